# Laid over the defaults when the simulated study runs, to keep it quick.
fmri:
  normalisation: affine
  resolution_mm: 4
fusion:
  channels: [all]
