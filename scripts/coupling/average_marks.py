"""Average a subject's cleaned EEG around its spikes, or any other marks."""

from eegfuse._analyses.coupling.averages import write_mark_averages
from eegfuse._engine import logged

with logged(snakemake) as (inputs, outputs, params):
    write_mark_averages(outputs.averages, inputs.raws, inputs.events, params.labels)
