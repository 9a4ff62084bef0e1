"""The analysis `trial_ica`."""
