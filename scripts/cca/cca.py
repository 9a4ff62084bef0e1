"""Pair ERPs and maps by their canonical correlation."""

from functools import partial

from eegfuse._analyses.shared.paired import write_paired
from eegfuse._engine import logged
from eegfuse._results import AtlasChoice
from eegfuse.fusion import cca_fusion

with logged(snakemake) as (inputs, outputs, params):
    write_paired(
        dict(outputs),
        inputs.features,
        partial(
            cca_fusion, n_permutations=params.n_permutations, seed=params.seed, **params.settings
        ),
        AtlasChoice(inputs.atlas, inputs.atlas_labels, params.space),
        participants=inputs.participants,
        nuisances=params.nuisances,
        n_conditions=params.n_fused,
    )
