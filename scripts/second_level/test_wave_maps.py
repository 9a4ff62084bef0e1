"""Test the maps of the waves that were cut from the grand average."""

from pathlib import Path

from eegfuse._analyses import read_sample, write_map_tests
from eegfuse._engine import logged
from eegfuse._results import AtlasChoice

with logged(snakemake) as (inputs, outputs, params):
    sample = read_sample(params.test, inputs.selection)
    atlas = AtlasChoice(inputs.atlas, inputs.atlas_labels, params.space)
    write_map_tests(Path(outputs.index), sample, atlas, settings=params.settings, seed=params.seed)
