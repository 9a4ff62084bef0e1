"""Record the checksums of a subject's input files."""

from eegfuse.study._job import logged
from eegfuse.study._provenance import checksums
from eegfuse.study._writing import write_json

with logged(snakemake) as (inputs, outputs, params):
    write_json(outputs.record, {"files": checksums(inputs.files)})
