# Ready ERPs and maps whose size differs widely between people, such as epileptic spikes.
features: my-study/features.tsv
fusion:
  scale_subjects: true
