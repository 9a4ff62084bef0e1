"""Write the quality table."""

from eegfuse.study._job import logged
from eegfuse.study._quality import QUALITY_COLUMNS, quality_rows
from eegfuse.study._writing import write_rows

with logged(snakemake) as (inputs, outputs, params):
    write_rows(outputs.table, quality_rows(params.recordings, params.left_out), QUALITY_COLUMNS)
