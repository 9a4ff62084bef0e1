# SEIFA, Gaussian sources with Bubbles, and channel pools on the simulated study:
#   eegfuse demo results --config config/examples/evoked.yaml
analyses: [seifa, gaussian_sources, bubbles, channel_pools, erp_statistics]
gaussian_sources:
  behaviour: trial_type  # the simulated subjects press no key, so the picture is predicted
channel_pools:
  window: [0.12, 0.22]
  polarity: negative
erp_statistics:
  pools:
    PO7+PO8: [PO7, PO8]
  hemispheres:
    PO7 and PO8: [PO7, PO8]
