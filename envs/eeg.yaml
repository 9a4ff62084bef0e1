channels:
  - conda-forge
dependencies:
  - python=3.11
  - chardet=7.4.3
  - lazy-loader=0.6
  - llvmlite=0.50.0
  - mne-base=1.13.2
  - nibabel=5.4.2
  - numba=0.68.0
  - numpy=2.4.6
  - pymatreader=1.3.2
  - pywavelets=1.9.0
  - scipy=1.17.1
  - threadpoolctl=3.7.0
