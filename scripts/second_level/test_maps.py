"""Test the subjects' maps against zero, or by a comparison."""

from pathlib import Path

from eegfuse._analyses import read_sample, write_map_test
from eegfuse._engine import logged

with logged(snakemake) as (inputs, outputs, params):
    sample = read_sample(params.test, inputs.selection)
    write_map_test(Path(outputs.summary).parent, sample, inputs, params)
