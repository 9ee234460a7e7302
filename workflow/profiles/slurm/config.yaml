# snakemake --profile workflow/profiles/slurm
# The rules ask for their own memory and time. Add your site's account and partition here.
executor: slurm
jobs: 500
retries: 2
latency-wait: 60
rerun-incomplete: true
keep-going: true
# default-resources:
#   slurm_account: myaccount
#   slurm_partition: short
# On a cluster without accounting, Snakemake waits for ever unless it asks squeue:
# slurm-status-command: squeue
