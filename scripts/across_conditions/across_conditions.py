"""One decomposition of all conditions, with paired tests on its loadings."""

import numpy as np

from eegfuse._analyses.across_conditions.files import write_across
from eegfuse._engine import logged
from eegfuse._results import AtlasChoice, collect_features
from eegfuse.fusion import joint_ica_across

with logged(snakemake) as (inputs, outputs, params):
    features = collect_features(
        params.pairs, inputs.selection, params.channels, inputs.mask or None
    )
    conditions = list(params.pairs)
    data = (np.split(values, len(conditions)) for values in (features.erps, features.maps.data))
    options = {"n_permutations": params.n_permutations, "n_threads": snakemake.threads}
    fit = joint_ica_across(*data, seed=params.seed, **options, **params.settings)
    atlas = AtlasChoice(inputs.atlas, inputs.atlas_labels, params.space).for_maps(features.maps)
    write_across(dict(outputs), features, conditions, fit, atlas)
