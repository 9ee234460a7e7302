"""Entry point of the rules that make and merge samples: NAME JOB OUTPUT..."""

from lundweights.workflow.entry import run_job

run_job("lundweights.workflow.jobs.samples")
