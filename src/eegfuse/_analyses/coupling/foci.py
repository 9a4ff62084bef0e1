"""The clusters of a subject's own maps, and the response at each."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from nibabel import Nifti1Image
from nibabel.affines import apply_affine

from eegfuse import DataError
from eegfuse._io import write_rows
from eegfuse._results import Files
from eegfuse.fmri import cluster_table
from eegfuse.fusion import FLEXIBLE_PEAKS_S, FirstLevel, RegressorMap, event_response
from eegfuse.stats import find_clusters, judge

from .fitting import CouplingModel
from .runs import ScannedRun

Row = dict[str, Any]
_CLUSTERS = "regressor cluster kind x y z size_mm3 peak_t effect p_value peak_time_s".split()
_RESPONSES = "regressor cluster time percent standard_error r".split()


def passing_t(found: RegressorMap) -> np.ndarray:
    """t in the voxels whose own family-wise p passes, and 0 elsewhere."""
    return np.asarray(found.t.dataobj) * judge(np.asarray(found.p.dataobj)).found


def _clusters(found: RegressorMap, is_flexible: bool) -> tuple[list[Row], np.ndarray]:
    """The rows, and a volume that holds each voxel's cluster number."""
    p, affine = np.asarray(found.p.dataobj), found.t.affine
    passing = passing_t(found)
    rows = []
    for row in cluster_table(Nifti1Image(passing, affine), 0):
        place = [row[axis] for axis in "xyz"]
        voxel = tuple(apply_affine(np.linalg.inv(affine), place).round().astype(int))
        shape = int(np.asarray(found.shape.dataobj)[voxel]) if is_flexible and found.shape else 0
        rows.append(
            {
                "cluster": row["cluster"],
                "kind": "activation" if row["peak"] > 0 else "deactivation",
                **dict(zip("xyz", place, strict=True)),
                "size_mm3": row["size_mm3"],
                "peak_t": row["peak"],
                "effect": np.asarray(found.effect.dataobj)[voxel],
                "p_value": p[voxel],
                "peak_time_s": FLEXIBLE_PEAKS_S[shape - 1] if shape else None,
            }
        )
    return rows, find_clusters(passing, 0)


def _by_lag(found: RegressorMap, numbers: np.ndarray) -> Iterator[Row]:
    """A series has no events to follow, so its correlation by lag stands for the response."""
    by_lag = np.asarray(found.by_lag.dataobj)
    for number in range(1, numbers.max() + 1):
        for lag_s, r in zip(found.lags_s, by_lag[numbers == number].mean(axis=0), strict=True):
            yield {"cluster": number, "time": lag_s, "r": r}


def _after_events(
    name: str, runs: Sequence[ScannedRun], numbers: np.ndarray, model: CouplingModel
) -> Iterator[Row]:
    label = model.regressors[name]["events"]
    onsets_s = [np.array([mark.onset_s for mark in run.marks(label)]) for run in runs]
    try:
        found = event_response(
            list(map(model.of_run, runs)), name, onsets_s, numbers, noise_model=model.noise_model
        )
    except DataError:  # the page says that these events allow no estimate
        return
    for (region, lag), percent in np.ndenumerate(found.percent):
        yield {
            "cluster": region + 1,
            "time": found.times_s[lag],
            "percent": percent,
            "standard_error": found.standard_error[region, lag],
        }


def write_foci(
    outputs: Files,
    runs: Sequence[ScannedRun],
    fit: FirstLevel,
    model: CouplingModel,
    names: Sequence[str],
) -> None:
    """Of the regressors ``names``. A cluster is made of voxels that each pass."""
    clusters: list[Row] = []
    responses: list[Row] = []
    for name in (name for name in names if name in fit.maps):
        found, settings = fit.maps[name], model.regressors[name]
        rows, numbers = _clusters(found, settings.get("response") == "flexible")
        clusters += [{"regressor": name} | row for row in rows]
        if not rows:
            continue
        fitted = [runs[regressor.run] for regressor in found.regressors]
        curves = (
            _after_events(name, fitted, numbers, model)
            if "events" in settings
            else _by_lag(found, numbers)
        )
        responses += [{"regressor": name} | row for row in curves]
    write_rows(outputs["clusters"], clusters, _CLUSTERS)
    write_rows(outputs["responses"], responses, _RESPONSES)
