# Slurm: snakemake --profile workflow/profiles/slurm. See docs/clusters.md.
executor: slurm
jobs: 100 # in the queue at once
cores: 4 # the most that one job or group asks for
local-cores: 1
retries: 2 # each with twice the memory and time of the last
keep-going: true
rerun-incomplete: true
latency-wait: 60 # seconds for a file to show up on a shared file system

# Where Slurm keeps no accounts, this has the executor watch the queue instead.
__use_yte__: true
__definitions__:
  - from mqgm.cli.slurm_site import adapt_to_site
<: ?adapt_to_site()

# If your site has no defaults:
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition

# Short jobs travel together, since a place in the queue costs more than they do.
groups:
  ring_fit: ring
  ring_families: ring
  ring_tables: ring
  ring_figures: ring
  recovery_tables: recovery_summary
  recovery_figures: recovery_summary
  sensitivity_tables: sensitivity_summary
  sensitivity_figures: sensitivity_summary
  theory_tables: theory_summary
  theory_figures: theory_summary
  flu_tables: flu_summary
  flu_figures: flu_summary
  tables_fit: table_fits
  tables_compare: tables_summary
  tables_figures: tables_summary
group-components:
  table_fits: 4
