"""The files of components that are paired by their loadings, as in CCA and parallel ICA."""

from typing import Any

import numpy as np

from eegfuse._io import write_columns, write_json
from eegfuse._results import Features, Files, locate_components, write_loadings, write_sources
from eegfuse.fmri import Atlas
from eegfuse.fusion import PairedComponents
from eegfuse.stats import judge


def link_columns(pairs: PairedComponents, n_conditions: int) -> dict[str, Any]:
    """What components.tsv says on the link of each pair."""
    verdict = judge(pairs.p_values, n_conditions)
    return {"link_r": pairs.correlations, "link_p": verdict.p_values, "significant": verdict.found}


def write_paired(
    outputs: Files,
    features: Features,
    pairs: PairedComponents,
    n_conditions: int,
    atlas: Atlas | None,
) -> None:
    write_sources(outputs, features, pairs.erps, pairs.maps)
    write_loadings(
        outputs["loadings"],
        np.vstack([pairs.erp_loadings, pairs.map_loadings]),
        subject=2 * features.subjects,
        modality=np.repeat(["eeg", "bold"], len(features.subjects)).tolist(),
    )
    links = link_columns(pairs, n_conditions)
    columns = locate_components(features, pairs.erps, pairs.maps, atlas, **links)
    write_columns(outputs["components"], columns)
    write_json(outputs["summary"], features.summary())
