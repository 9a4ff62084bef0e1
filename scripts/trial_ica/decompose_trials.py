"""Decompose the group's trials, and its BOLD runs, each on their own."""

from eegfuse._analyses.trial_ica.sources import decompose_group
from eegfuse._engine import logged
from eegfuse._results import Selection

with logged(snakemake) as (inputs, outputs, params):
    selection = Selection.load(inputs.selection)
    decompose_group(
        dict(outputs),
        params.files,
        selection,
        params.conditions,
        seed=params.seed,
        **params.settings,
    )
