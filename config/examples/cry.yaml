# How closely pitch follows loudness in each infant's cries, and how that relates to a pain score.
signal_files: [cries/a1.wav, cries/a2.wav, cries/b1.wav, cries/c1.wav]
analyses: [cry]
cry:
  table: cries/infants.tsv  # columns: file, infant, pain
  score: pain
