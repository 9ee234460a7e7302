"""What the Snakemake workflow runs: its config, its plan of samples, and its jobs."""
