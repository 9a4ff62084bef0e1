"""Average the subjects' planes, and gather their named windows."""

from eegfuse._analyses.shared.oscillation_files import write_oscillations
from eegfuse._engine import logged

with logged(snakemake) as (inputs, outputs, params):
    write_oscillations(dict(outputs), params.subjects, inputs.selection, params.settings)
