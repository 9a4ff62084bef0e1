"""Decide which measures are taken of each condition's single trials."""

from eegfuse._analyses.eeg_informed.defining import define_measures
from eegfuse._analyses.eeg_informed.definitions import Definitions
from eegfuse._engine import logged

with logged(snakemake) as (inputs, outputs, params):
    sources = Definitions.load(inputs.sources) if inputs.sources else None
    definitions = define_measures(params.measures, params.files, inputs.selection, sources)
    definitions.save(outputs.definitions)
