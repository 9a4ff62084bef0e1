"""Average the subjects' locked ERPs."""

from eegfuse._analyses.locked_erps.averages import locked_averages
from eegfuse._engine import logged
from eegfuse._io import write_json

with logged(snakemake) as (inputs, outputs, params):
    write_json(outputs.summary, {"conditions": locked_averages(params.files)})
