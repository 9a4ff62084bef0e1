# A simulated resting study, in which alpha lowers the BOLD signal of the visual cortex:
#     eegfuse demo results --config config/examples/rest.yaml
# For your own study, give bids_dir in place of the demo's section.
demo:
  design: rest
  n_subjects: 8
analyses: [coupling]
coupling:
  regressors:
    alpha: {band: [8, 12], channels: [PO7, Oz, PO8]}
