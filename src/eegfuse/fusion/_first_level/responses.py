"""The BOLD response to events in parts of the brain, without an assumed shape."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegfuse._errors import DataError
from eegfuse.fmri import prepare_run

from .model import MIN_DOF, RegressorRun, RunModel, without

_SPAN_S = (-6, 20)  # a spike's response can begin before it, and a late one has ended by then
_FINEST_STEP_S = 2  # finer steps add noise, and the response has nothing faster


@dataclass(frozen=True)
class EventResponse:
    """`percent` and its `standard_error` are regions × `times_s`, for one event."""

    times_s: np.ndarray
    percent: np.ndarray
    standard_error: np.ndarray


def event_response(
    runs: Sequence[RegressorRun], name: str, onsets_s: Sequence[np.ndarray], regions: np.ndarray
) -> EventResponse:
    """Estimate the response to events at each lag (a finite impulse response, FIR).

    The response is linear between lags that lie 2 s or one TR apart, so the events need not fall
    on volumes. The volumes, confounds and whitening are those of `fit_regressors`.

    Parameters
    ----------
    runs
        Those in which the regressor could be fitted.
    name
        The regressor of the events, whose place the lags take in the model.
    onsets_s
        For each run, from the start of its first volume.
    regions
        A volume of whole numbers on the runs' grid. Each number from 1 is a region, whose voxels
        are averaged.

    Returns
    -------
    EventResponse
    """
    step_s = max(_FINEST_STEP_S, *(run.bold.tr for run in runs))
    times_s = step_s * np.arange(np.floor(_SPAN_S[0] / step_s), np.ceil(_SPAN_S[1] / step_s) + 1)
    numbers = np.arange(1, regions.max() + 1)
    information = np.zeros((len(numbers), len(times_s), len(times_s)))
    scores = np.zeros((len(numbers), len(times_s), 1))
    for run, onsets in zip(runs, onsets_s, strict=True):
        regressor, prepared = run.regressors[name], prepare_run(run.bold, None)
        others = [run.regressors[o] for o in regressor.beside if o in run.regressors and o != name]
        usable = [r.usable for r in (regressor, *others) if r.usable is not None]
        model = RunModel(
            run, prepared, np.all([prepared.kept, *usable], axis=0), regressor.high_pass_s
        )
        basis = np.hstack([model.white, model.beside(others)])
        lags_s = run.bold.times_s[:, None] - onsets
        tents = [np.maximum(1 - np.abs(lags_s - at) / step_s, 0).sum(axis=1) for at in times_s]
        labels = regions[prepared.inside]
        means = [prepared.courses[:, labels == n].mean(axis=1, dtype=float) for n in numbers]
        design, data = (
            without(basis, model.whitened(np.column_stack(columns)[model.kept]))
            for columns in (tents, means)
        )
        solution, _, rank, _ = np.linalg.lstsq(design, data)
        if (dof := len(data) - basis.shape[1] - rank) >= MIN_DOF:
            precision = dof / np.sum((data - design @ solution) ** 2, axis=0)
            information += precision[:, None, None] * (design.T @ design)
            scores += (precision * (design.T @ data)).T[..., None]
    if (np.linalg.matrix_rank(information, hermitian=True, rtol=1e-8) < len(times_s)).any():
        raise DataError("The events are too few or too regular to tell the lags apart.")
    covariance = np.linalg.inv(information)
    errors = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    return EventResponse(times_s, (covariance @ scores)[..., 0], errors)
