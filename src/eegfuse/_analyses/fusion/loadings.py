"""The loadings of the joint components, of each subject and in each of a subject's cells."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eegfuse._io import Erp, pick_channels, read_erp, stack_erps, weighted_sums
from eegfuse._results import Features, Measured, Record, component_names
from eegfuse.fusion import JointIca


def _cell_features(features: Features, files: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """One cell's ERP and map, on the channels, times and voxels of the fusion."""
    grid = ("the fused ERPs", Erp(features.erps[0], features.times, features.channels))
    erp = np.zeros(features.erps.shape[1:])
    for file, name, weight in files["erp"]:
        found = stack_erps([grid, grid, (str(file), read_erp(file, name))])[0]
        erp += weight * found.data[-1, pick_channels(features.channels, found.channels, str(file))]
    maps, _ = weighted_sums([files["map"]], like=features.maps)
    return erp, maps.data[0]


def cell_loadings(
    features: Features, fit: JointIca, cells: Mapping[str, Mapping[str, Any]]
) -> Measured:
    """By ``subject/cell``. A whole subject has the fit's own loadings.

    A cell's are those that explain its ERP and map best, by least squares. The components come from
    the pooled data, so they know nothing of which cell is which.
    """
    rows = {f"{label}/": row for label, row in zip(features.subjects, fit.loadings, strict=True)}
    sources = [fit.erps.reshape(len(fit.erps), -1), fit.maps]
    # Each modality gets the same say, as in the decomposition.
    scales = [np.linalg.norm(fit.loadings @ part) for part in sources]
    inverse = np.linalg.pinv(np.hstack([part / s for part, s in zip(sources, scales, strict=True)]))
    for key, files in cells.items():
        is_unfit = any(
            files["conditions"] and set(files["conditions"]) & Record.load(file).unfit.keys()
            for file in files["records"]
        )
        if key.partition("/")[0] in features.subjects and not is_unfit:
            parts = [part.ravel() for part in _cell_features(features, files)]
            if fit.scale_subjects:
                parts = [part / part.std() for part in parts]
            rows[key] = (
                np.hstack([part / s for part, s in zip(parts, scales, strict=True)]) @ inverse
            )
    return Measured(list(rows), np.array(list(rows.values())), component_names(len(fit.maps)))
