# snakemake --profile profiles/slurm, or: eegfuse run ... -- --profile slurm
# To name an account or a partition, see docs/cluster.md.
executor: slurm
jobs: 200         # submitted at a time
cores: 4          # the most that one job asks for
retries: 2        # memory and time double on each
latency-wait: 60  # seconds for a shared file system to show new files
slurm-status-command: squeue  # sacct hangs on clusters without accounting
slurm-init-seconds-before-status-checks: 5
