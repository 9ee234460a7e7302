# For `backend: rivet` under `snakemake --sdm conda`. The compiler is for your own plugins.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - rivet =4.1
  - yoda
  - cxx-compiler
  - make
