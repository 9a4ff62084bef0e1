# A raw BIDS study, with the thesis's electrodes and window and most optional analyses.
bids_dir: my-study
task: oddball
conditions: [target, standard]
analyses: [across_conditions, covariates, regions, eeg_informed, cca, parallel_ica]
fmri:
  contrasts:
    oddball: {target: 1, standard: -1}
fusion:
  channels: [PO7, PO8, Oz]
  window: [0.05, 0.35]
covariates:
  groups: [sex]
  numbers: [age]
regions:
  localiser: oddball
eeg_informed:
  measures:
    P3: {window: [0.25, 0.45], channels: [Pz]}
