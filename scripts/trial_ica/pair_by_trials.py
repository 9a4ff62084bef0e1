"""Pair the EEG's sources with those of fMRI by their fluctuation from trial to trial."""

from eegfuse._analyses.eeg_informed.definitions import Definitions
from eegfuse._analyses.trial_ica.sources import pair_rows
from eegfuse._engine import logged
from eegfuse._io import read_record, write_json, write_rows
from eegfuse._results import AtlasChoice, Selection

with logged(snakemake) as (inputs, outputs, params):
    rows = pair_rows(
        Definitions.load(inputs.definitions),
        params.conditions,
        Selection.load(inputs.selection),
        inputs.sources,
        AtlasChoice(inputs.atlas, inputs.atlas_labels, params.space),
        n_permutations=params.n_permutations,
        seed=params.seed,
    )
    write_rows(outputs.pairs, rows, ["condition"])
    write_json(outputs.summary, read_record(inputs.described))
