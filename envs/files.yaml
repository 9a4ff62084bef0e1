channels:
  - conda-forge
dependencies:
  - python=3.11
  - chardet=7.4.3
  - lazy-loader=0.6
  - numpy=2.4.6
  - threadpoolctl=3.7.0
