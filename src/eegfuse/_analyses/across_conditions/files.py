"""The files of one decomposition of all conditions."""

import numpy as np

from eegfuse._analyses.fusion.joint_records import size_columns
from eegfuse._io import write_columns, write_json, write_rows
from eegfuse._results import (
    Features,
    Files,
    component_names,
    locate_components,
    write_condition_sources,
    write_loadings,
    write_sources,
)
from eegfuse.fmri import Atlas
from eegfuse.fusion import AcrossConditions
from eegfuse.stats import judge


def write_across(
    outputs: Files,
    features: Features,
    conditions: list[str],
    fit: AcrossConditions,
    atlas: Atlas | None,
) -> None:
    subjects = features.subjects
    shared, names = fit.shared, component_names(len(fit.shared.maps))
    write_sources(outputs, features, shared.erps, shared.maps)
    labels = {
        "subject": subjects * len(conditions),
        "condition": np.repeat(conditions, len(subjects)).tolist(),
    }
    write_loadings(outputs["loadings"], shared.loadings, **labels)
    columns = locate_components(
        features, shared.erps, shared.maps, atlas, stability=shared.stability
    )
    write_columns(outputs["components"], columns | size_columns(shared))
    volume_names = write_condition_sources(outputs, features, conditions, fit.erps, fit.maps)
    rows = [
        {"component": name, "first": conditions[a], "second": conditions[b], "t": t, "p": p}
        | {"significant": judge(p).found}
        for (a, b), *tests in zip(fit.pairs, fit.t_values, fit.p_values, strict=True)
        for name, t, p in zip(names, *tests, strict=True)
    ]
    write_rows(outputs["tests"], rows)
    summary = {
        "conditions": conditions,
        "underdetermined": fit.underdetermined,
        "volumes": volume_names,
    }
    write_json(outputs["summary"], features.summary() | summary)
