"""Components that are paired by their loadings, as in CCA and parallel ICA, and their files."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from eegfuse._io import read_result, write_columns, write_json
from eegfuse._plan import nuisance_columns
from eegfuse._results import (
    AtlasChoice,
    Features,
    Files,
    locate_components,
    write_loadings,
    write_sources,
)
from eegfuse.fusion import PairedComponents
from eegfuse.stats import judge


def link_columns(pairs: PairedComponents, n_conditions: int) -> dict[str, Any]:
    """What components.tsv says on the link of each pair."""
    verdict = judge(pairs.p_values, n_conditions)
    return {"link_r": pairs.correlations, "link_p": verdict.p_values, "significant": verdict.found}


def write_paired(
    outputs: Files,
    features_file: str,
    method: Callable[..., PairedComponents],
    atlas: AtlasChoice,
    *,
    participants: Sequence[str],
    nuisances: Mapping[str, Any],
    n_conditions: int,
) -> None:
    """Fit ``method``, which has its settings already, to the stored features."""
    features = read_result(features_file, Features)
    covariates = nuisance_columns(participants, features.subjects, **nuisances)
    pairs = method(features.erps, features.maps.data, covariates=covariates)
    write_sources(outputs, features, pairs.erps, pairs.maps)
    write_loadings(
        outputs["loadings"],
        np.vstack([pairs.erp_loadings, pairs.map_loadings]),
        subject=2 * features.subjects,
        modality=np.repeat(["eeg", "bold"], len(features.subjects)).tolist(),
    )
    links = link_columns(pairs, n_conditions)
    columns = locate_components(
        features, pairs.erps, pairs.maps, atlas.for_maps(features.maps), **links
    )
    write_columns(outputs["components"], columns)
    write_json(outputs["summary"], features.summary())
