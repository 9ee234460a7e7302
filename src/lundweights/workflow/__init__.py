"""The Snakemake workflow's config and plan of samples, each job's shell line, and the `jobs`."""

from lundweights.support.resources import project_folder

# Users' Snakefiles import this name, so it must stay.
RULES = str(project_folder() / "workflow" / "main.smk")
