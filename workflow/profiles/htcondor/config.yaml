# snakemake --profile workflow/profiles/htcondor
# This needs a file system that the submit and execute nodes share.
executor: htcondor
jobs: 500
retries: 2
latency-wait: 60
rerun-incomplete: true
keep-going: true
default-resources:
  # This executor does not read the rules' mem_mb, so ask for the most that any rule needs.
  htcondor_request_mem_mb: 2000
  htcondor_request_disk_mb: 2000
