"""Entry point of the rules that make and merge samples: NAME JOB OUTPUT..."""

from lundweights.studies.entry import run_job

run_job("lundweights.jobs.samples")
