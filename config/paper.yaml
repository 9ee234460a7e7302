# The studies of config/default.yaml, at the paper's size.
format_version: 1
events: 1e6
outdir: results/paper
