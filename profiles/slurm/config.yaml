# snakemake --profile profiles/slurm, or: eegfuse run ... -- --profile slurm
# To name an account or a partition, see docs/cluster.md.
executor: slurm
jobs: 200         # submitted at a time
cores: 4          # the most that one job asks for
retries: 2        # memory and time double on each
latency-wait: 60  # seconds for a shared file system to show new files
slurm-status-command: squeue  # sacct hangs on clusters without accounting

# A job costs seconds to start, so the connected steps of one subject, or of the
# fusion, are submitted together. collect_features stays apart: its file sizes the fusion's job.
groups:
  simulate_subject: subject
  remove_gradient: subject
  filter_eeg: subject
  detect_heartbeats: subject
  remove_pulse: subject
  remove_components: subject
  rereference: subject
  average_epochs: subject
  cut_trials: subject
  seifa: subject
  gaussian_sources: subject
  pool_components: subject
  align_events: subject
  import_fmriprep: subject
  correct_slice_timing: subject
  realign: subject
  correct_distortion: subject
  normalise: subject
  coregister: subject
  resample_bold: subject
  choose_confounds: subject
  smooth: subject
  fit_glm: subject
  match_clocks: subject
  measure_eeg_signals: subject
  fit_coupling: subject
  resample_to_t1w: subject
  smooth_on_t1w: subject
  fit_on_t1w: subject
  average_marks: subject
  lock_erps: subject
  time_frequency: subject
  spectra: subject
  extract_regions: subject
  follow_spectrum: subject
  relate_regions: subject
  export_eeg: subject
  export_bold: subject
  checksum_inputs: subject
  write_subject_page: subject
  # These wait for define_measures, which needs every subject, so they make a second job.
  measure_trials: trials
  fit_informed_glm: trials
  reduce_trials: trials
  joint_ica: fusion
  test_link: fusion
  check_robustness: fusion
  judge_components: fusion
