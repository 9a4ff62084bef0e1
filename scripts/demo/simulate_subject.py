"""Write one simulated subject."""

from eegfuse._engine import logged
from eegfuse.simulate import write_resting_subject, write_subject

with logged(snakemake) as (inputs, outputs, params):
    write = write_resting_subject if params.rest else write_subject
    write(outputs, snakemake.wildcards.subject, params.seed)
