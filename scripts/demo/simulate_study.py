"""Write the files at the top of the simulated study."""

from eegfuse._engine import logged
from eegfuse.simulate import write_study_files

with logged(snakemake) as (inputs, outputs, params):
    write_study_files(outputs, params.subjects, params.rest)
