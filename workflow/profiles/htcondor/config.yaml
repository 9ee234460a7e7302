# snakemake --profile workflow/profiles/htcondor
# This needs a file system that the submit and execute nodes share.
# The rules ask for their own memory.
executor: htcondor
jobs: 500
retries: 2
latency-wait: 60
rerun-incomplete: true
keep-going: true
# HTCondor holds a job that outgrows its memory. Retry it with more at once, not after four hours.
htcondor-held-timeout: 0
default-resources:
  # Jobs need your PATH, and whatever else finds Rivet.
  getenv: true
  htcondor_request_disk_mb: 2000
