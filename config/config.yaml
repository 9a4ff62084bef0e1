# The defaults. config/README.md explains every key.
bids_dir: null
features: null
fmriprep_dir: null
recording: null
signal_files: []
signal_rate_hz: null
results_dir: results
task: null
reconstruction: null
subjects: []
sessions: []
exclude: {}
on_subject_error: stop
conditions: []
seed: 0
analyses: []
export: []
comparisons: {}

events:
  column: auto
  unit: s
  clock: auto
  marks_dir: null
  source: auto
  conditions: {}
  ignore: []
  bad: []
  only: {}
  delay_s: 0
  discarded_volumes: auto

eeg:
  scanner: auto
  volume_marker: auto
  spans_runs: auto
  bad_channels: {}
  gradient:
    n_volumes: 30
    adaptive: false
  band: [1, 30]
  line_noise: true
  pump_noise: true
  loops: auto
  resample: 250
  pulse:
    method: auto
    n_components: null
    delay_s: null
    spatial: true
  ica: true
  few_channel_blinks: false
  reference: auto
  epoch: [-0.1, 0.5]
  reject_uv: 150

fmri:
  repetition_time: null
  slice_timing: true
  distortion_correction: false
  link_fieldmaps: sidecars
  phase_max: null
  normalisation: nonlinear
  accept_registration: []
  resolution_mm: 3
  space: auto
  smoothing_mm: 8
  confounds: motion
  censor_fd_mm: null
  tissue_components: 0
  cardiac: false
  high_pass_s: 128
  noise_model: ar1
  response_derivatives: none
  modulators: {}
  contrasts: {}
  correction: fdr
  cluster_forming_p: 0.001
  alpha: 0.05
  n_permutations: 999
  atlas: null
  atlas_labels: null

fusion:
  erp_source: electrode
  channels: []
  mask: null
  algorithm: infomax
  n_components: auto
  scale_subjects: false
  prepare: false
  contrasts: []
  n_runs: 30
  resampling: restart
  window: null
  n_permutations: 999
  n_bootstraps: 100
  leave_out: 3
  compare: true

wave_regions:
  windows: {}
  masks: {}
  atlas: []

nuisances:
  groups: []
  numbers: []

variants:
  channels: []
  masks: {}
  recordings: {}

covariates:
  table: null
  groups: []
  numbers: []

regions:
  masks: {}
  atlas: []
  localiser: null
  own_localiser: false
  n_voxels: 100
  bin_s: 0.004

trial_ica:
  n_eeg: 8
  n_bold: 15

locked_erps:
  to: response_time
  epoch: [-0.5, 0.2]

eeg_informed:
  measures: {}
  adjust: []
  n_shifts: auto

coupling:
  regressors: {}
  together: false
  n_shifts: 499

timecourses:
  atlas: []
  masks: {}
  spheres: {}
  radius_mm: 8
  connectivity: correlation
  state: null
  with_eeg: true
  channels: []

time_frequency:
  band: null
  step_hz: 1
  epoch: [-0.5, 1.0]
  baseline: [-0.5, -0.2]
  windows: {}

spectra:
  band: null
  window_s: 2
  bands: {}
  states: []

cca:
  n_components: null

parallel_ica:
  n_components: null

separation:
  channels: []
  target: null
  method: eemd_ica
  reference: null
  band: null
  n_components: 5
  noise: 0.2
  window_s: 10

cry:
  band: [250, 900]
  min_bout_s: 0.25
  table: null
  score: null

seifa:
  n_evoked: null
  n_interference: null
  interference: trials
  prewhiten: true

gaussian_sources:
  n_components: auto
  rank_method: eigenvector
  order: mee
  detrend: false
  by_condition: false
  behaviour: null
  n_permutations: 999

bubbles:
  masks_dir: null
  response: null
  channels: []
  n_permutations: 199

channel_pools:
  window: [0.12, 0.22]
  polarity: negative
  channels: []
  n_components: null
  n_clusters: null
  leave_one_out: false
  suppress_overlap: false

erp_statistics:
  window: null
  polarity: null
  measure: mean
  pools: {}
  hemispheres: {}
  n_permutations: 999

demo:
  n_subjects: 12
  design: task
