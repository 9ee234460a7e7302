"""Entry point of the rules of a tune: NAME JOB OUTPUT..."""

from lundweights.workflow.entry import run_job

run_job("lundweights.workflow.jobs.tunes")
