"""Entry point of the rules of a tune: NAME JSON OUTPUT..."""

from lundweights.studies.entry import run_job

run_job("lundweights.studies.tune_jobs")
