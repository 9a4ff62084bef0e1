"""Pair ERPs and maps by their canonical correlation."""

from eegfuse._analyses.shared.paired import write_paired
from eegfuse._engine import logged
from eegfuse._io import read_result
from eegfuse._plan import nuisance_columns
from eegfuse._results import AtlasChoice, Features
from eegfuse.fusion import cca_fusion

with logged(snakemake) as (inputs, outputs, params):
    features = read_result(inputs.features, Features)
    pairs = cca_fusion(
        features.erps,
        features.maps.data,
        n_permutations=params.n_permutations,
        seed=params.seed,
        covariates=nuisance_columns(inputs.participants, features.subjects, **params.nuisances),
        **params.settings,
    )
    atlas = AtlasChoice(inputs.atlas, inputs.atlas_labels, params.space).for_maps(features.maps)
    write_paired(dict(dict(outputs)), features, pairs, params.n_fused, atlas)
