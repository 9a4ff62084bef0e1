"""Test the subjects' maps against zero, or by a comparison."""

from pathlib import Path

from eegfuse._engine import logged
from eegfuse._results import AtlasChoice
from eegfuse._second_level.maps import write_map_test
from eegfuse._second_level.sample import read_sample

with logged(snakemake) as (inputs, outputs, params):
    sample = read_sample(params.test, inputs.selection)
    atlas = AtlasChoice(inputs.atlas, inputs.atlas_labels, params.space)
    folder = Path(outputs.summary).parent
    write_map_test(folder, sample, atlas, settings=params.settings, seed=params.seed)
