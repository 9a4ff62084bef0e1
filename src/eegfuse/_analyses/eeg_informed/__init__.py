"""EEG-informed fMRI: measures of single trials as regressors, and the link across trials."""
