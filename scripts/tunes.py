"""Entry point of the rules of a tune: NAME JOB OUTPUT..."""

from lundweights.studies.entry import run_job

run_job("lundweights.jobs.tunes")
