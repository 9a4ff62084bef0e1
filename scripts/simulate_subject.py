"""Write one simulated subject."""

from eegfuse.simulate._study import write_subject
from eegfuse.study._job import logged

with logged(snakemake) as (inputs, outputs, params):
    write_subject(outputs, snakemake.wildcards.subject, params.seed)
