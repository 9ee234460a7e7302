"""Entry point of the rules that make figures, tables and pages: NAME JOB OUTPUT..."""

from lundweights.studies.entry import run_job

run_job("lundweights.jobs.reports")
