"""The Snakemake workflow's config and plan of samples, each job's shell line, and the `jobs`."""
