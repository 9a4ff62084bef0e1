# Remove the ECG from EMG in plain files. For a BIDS study, give bids_dir instead of signal_files.
signal_files: [back.edf, shoulder.txt]
signal_rate_hz: 1000  # of text files that do not state theirs
analyses: [separation]
separation:
  channels: [EMG]
  target: ecg
