"""Test ERPs, spectra or time-frequency planes by clusters, or a table row by row."""

from eegfuse._engine import logged
from eegfuse._second_level.arrays import write_array_test
from eegfuse._second_level.sample import read_sample

with logged(snakemake) as (inputs, outputs, params):
    sample = read_sample(params.test, inputs.selection)
    write_array_test(dict(outputs), sample, params.n_permutations, params.seed)
