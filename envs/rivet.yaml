# The Rivet that `make rivet` and `snakemake --sdm conda` install. The compiler is for your own
# analyses.
channels:
  - conda-forge
dependencies:
  - rivet =4.1
  - yoda
  - cxx-compiler
  - make
