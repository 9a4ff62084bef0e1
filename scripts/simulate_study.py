"""Write the files at the top of the simulated study."""

from eegfuse.simulate._layout import write_study_files
from eegfuse.study._job import logged

with logged(snakemake) as (inputs, outputs, params):
    write_study_files(outputs, params.subjects)
