"""Entry point of the rules that make figures, tables and pages: NAME JOB OUTPUT..."""

from lundweights.workflow.entry import run_job

run_job("lundweights.workflow.jobs.reports")
