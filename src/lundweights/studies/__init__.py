"""The plan of the Snakemake workflow: its config, its samples, and each job's shell line."""
