"""One decomposition of all conditions, with paired tests on its loadings."""

import numpy as np

from eegfuse._analyses.fusion.joint_records import size_columns
from eegfuse._engine import logged
from eegfuse._io import write_columns, write_json, write_rows
from eegfuse._results import (
    AtlasChoice,
    collect_features,
    component_names,
    locate_components,
    write_condition_sources,
    write_loadings,
    write_sources,
)
from eegfuse.fusion import joint_ica_across
from eegfuse.stats import judge

with logged(snakemake) as (inputs, outputs, params):
    features = collect_features(
        params.pairs, inputs.selection, params.channels, inputs.mask or None
    )
    conditions, subjects = list(params.pairs), features.subjects
    data = (np.split(values, len(conditions)) for values in (features.erps, features.maps.data))
    options = {"n_permutations": params.n_permutations, "n_threads": snakemake.threads}
    fit = joint_ica_across(*data, seed=params.seed, **options, **params.settings)
    shared, names = fit.shared, component_names(len(fit.shared.maps))
    write_sources(dict(outputs), features, shared.erps, shared.maps)
    labels = {
        "subject": subjects * len(conditions),
        "condition": np.repeat(conditions, len(subjects)).tolist(),
    }
    write_loadings(outputs.loadings, shared.loadings, **labels)
    atlas = AtlasChoice(inputs.atlas, inputs.atlas_labels, params.space).for_maps(features.maps)
    columns = locate_components(
        features, shared.erps, shared.maps, atlas, stability=shared.stability
    )
    write_columns(outputs.components, columns | size_columns(shared))
    volume_names = write_condition_sources(dict(outputs), features, conditions, fit.erps, fit.maps)
    rows = [
        {"component": name, "first": conditions[a], "second": conditions[b], "t": t, "p": p}
        | {"significant": judge(p).found}
        for (a, b), *tests in zip(fit.pairs, fit.t_values, fit.p_values, strict=True)
        for name, t, p in zip(names, *tests, strict=True)
    ]
    write_rows(outputs.tests, rows)
    summary = {
        "conditions": conditions,
        "underdetermined": fit.underdetermined,
        "volumes": volume_names,
    }
    write_json(outputs.summary, features.summary() | summary)
