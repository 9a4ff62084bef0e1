"""Test the maps of the waves that were cut from the grand average."""

from pathlib import Path

from eegfuse._engine import logged
from eegfuse._results import AtlasChoice
from eegfuse._second_level.maps import write_map_tests
from eegfuse._second_level.sample import read_sample

with logged(snakemake) as (inputs, outputs, params):
    sample = read_sample(params.test, inputs.selection)
    atlas = AtlasChoice(inputs.atlas, inputs.atlas_labels, params.space)
    write_map_tests(Path(outputs.index), sample, atlas, settings=params.settings, seed=params.seed)
