"""Decompose each modality alone, and pair the components by their loadings."""

from functools import partial

from eegfuse._analyses.shared.paired import write_paired
from eegfuse._engine import logged
from eegfuse._results import AtlasChoice
from eegfuse.fusion import parallel_ica

with logged(snakemake) as (inputs, outputs, params):
    write_paired(
        dict(outputs),
        inputs.features,
        partial(
            parallel_ica, n_permutations=params.n_permutations, seed=params.seed, **params.settings
        ),
        AtlasChoice(inputs.atlas, inputs.atlas_labels, params.space),
        participants=inputs.participants,
        nuisances=params.nuisances,
        n_conditions=params.n_fused,
    )
