"""The BOLD response to events in parts of the brain, without an assumed shape."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eegfuse._conventions import volume_times
from eegfuse._errors import DataError
from eegfuse.fmri import noise_groups, prepare_run

from .model import RegressorRun, RunModel, basis_of, orthonormal, residualize

_SPIKE_SPAN_S = (-6, 20)  # a spike's response can begin before it, and a late one has ended by then
_FINEST_STEP_S = 2  # finer steps add noise, and the response has nothing faster
_MIN_DOF = 5  # with fewer, a run's noise is too uncertain to weight it by
_LOCKED = 0.5  # length of the mean phase vector, above which events keep step with the volumes
_RANK_TOLERANCE = 1e-10  # of the largest eigenvalue; below it there is only rounding


@dataclass(frozen=True)
class RegionRun:
    """One run's regional time courses with its events.

    Attributes
    ----------
    percent : ndarray, volumes × regions
        NaN for a volume that does not count.
    tr, reference_s : float
        Volume k stands for the time k · `tr` + `reference_s`.
    onsets_s : mapping
        For each kind of event, from the start of the first volume.
    confounds : sequence of ndarray
        Each has a value for every volume. Include the drifts; a constant is added.
    """

    percent: np.ndarray
    tr: float
    reference_s: float
    onsets_s: Mapping[str, np.ndarray]
    confounds: Sequence[np.ndarray] = ()

    def lags_s(self, name: str) -> np.ndarray:
        """Volumes × the events of one kind."""
        times_s = volume_times(len(self.percent), self.tr, self.reference_s)
        return times_s[:, None] - np.asarray(self.onsets_s.get(name, ()), float)


@dataclass(frozen=True)
class EventResponse:
    """`percent` and its `standard_error` are regions × `times_s`, for one event."""

    times_s: np.ndarray
    percent: np.ndarray
    standard_error: np.ndarray


def _knots(runs: Sequence[RegionRun], name: str, span_s: tuple[float, float]) -> np.ndarray:
    """The lags at which the response is estimated.

    Events that keep step with the volumes are seen at some lags only. Knots between those would
    be told apart so badly that the response would zigzag, so the knots are moved onto them.
    """
    step_s = max(_FINEST_STEP_S, *(run.tr for run in runs))
    lags_s = np.concatenate([run.lags_s(name).ravel() for run in runs])
    lags_s = lags_s[(lags_s >= span_s[0]) & (lags_s <= span_s[1])]
    phase = np.exp(2j * np.pi * lags_s / step_s).sum() / max(len(lags_s), 1)
    offset = np.round(np.angle(phase) / (2 * np.pi), 3) if abs(phase) > _LOCKED else 0
    first = np.floor(span_s[0] / step_s - offset)
    last = np.ceil(span_s[1] / step_s - offset)
    return step_s * (np.arange(first, last + 1) + offset)


def _tents(lags_s: np.ndarray, knots_s: np.ndarray) -> list[np.ndarray]:
    """A column for each knot, so that the response is linear between the knots."""
    step_s = knots_s[1] - knots_s[0]
    return [np.maximum(1 - np.abs(lags_s - at_s) / step_s, 0).sum(axis=1) for at_s in knots_s]


def _normal_equations(
    run: RegionRun, knots_s: Mapping[str, np.ndarray], noise_model: str
) -> tuple[np.ndarray, np.ndarray]:
    """Regions × knots × knots and regions × knots, each weighted by the precision of its noise."""
    kept = np.isfinite(run.percent).all(axis=1)
    courses = np.nan_to_num(np.asarray(run.percent, float))
    confounds = basis_of(np.column_stack([np.ones(len(kept)), *run.confounds])[kept])
    columns = [tent for name, at_s in knots_s.items() for tent in _tents(run.lags_s(name), at_s)]
    tents = np.transpose(columns)[kept]
    basis = basis_of(np.hstack([confounds, tents]))
    dof = len(basis) - basis.shape[1]
    information = np.zeros((courses.shape[1], len(columns), len(columns)))
    scores = np.zeros(information.shape[:2])
    if dof < _MIN_DOF:
        return information, scores
    groups = noise_groups(courses, basis, run.tr, noise_model, kept=kept, open_ends=True)
    for regions, whiten in groups:
        design = residualize(whiten(tents), orthonormal(whiten(confounds)))
        data = whiten(courses[kept][:, regions])
        residuals = residualize(data, orthonormal(whiten(basis)))
        precisions = dof / np.maximum(np.sum(residuals**2, axis=0), 1e-10)
        information[regions] = precisions[:, None, None] * (design.T @ design)
        scores[regions] = precisions[:, None] * (data.T @ design)
    return information, scores


def fit_responses(
    runs: Sequence[RegionRun], span_s: tuple[float, float] = (0, 20), *, noise_model: str = "ar1"
) -> dict[str, EventResponse]:
    """Estimate the response to events at each lag (a finite impulse response, FIR).

    All kinds of event are fitted together, and runs are pooled by their precision. The response is
    linear between lags that lie 2 s or one TR apart, so the events need not fall on volumes.

    Parameters
    ----------
    runs
        One subject's, with the same regions.
    span_s
        The first and the last lag that the responses must cover, in seconds after an event.
    noise_model : {"ar1", "long_memory", "ols"}
        As in `fmri.fit_glm`.

    Returns
    -------
    dict of EventResponse
        By kind of event. A kind is absent if it is too rare or too regular to tell the lags apart.
    """
    if not span_s[0] < span_s[1]:
        raise DataError(f"The span {span_s} holds no lag. Give its start and its end in seconds.")
    names = sorted({name for run in runs for name, onsets in run.onsets_s.items() if len(onsets)})
    if not names:
        return {}
    knots_s = {name: _knots(runs, name, span_s) for name in names}
    information, scores = _normal_equations(runs[0], knots_s, noise_model)
    for run in runs[1:]:
        added_information, added_scores = _normal_equations(run, knots_s, noise_model)
        information += added_information
        scores += added_scores
    covariance = np.linalg.pinv(information, _RANK_TOLERANCE, hermitian=True)
    percent = np.einsum("rjk,rk->rj", covariance, scores)
    variances = np.diagonal(covariance, axis1=1, axis2=2)
    is_known = np.einsum("rjk,rkj->rj", covariance, information) > 0.999
    kinds = np.repeat(names, [len(knots_s[name]) for name in names])
    responses = {}
    for name in names:
        own = kinds == name
        if is_known[:, own].all():
            errors = np.sqrt(variances[:, own])
            responses[name] = EventResponse(knots_s[name], percent[:, own], errors)
    return responses


def event_response(
    runs: Sequence[RegressorRun],
    name: str,
    onsets_s: Sequence[np.ndarray],
    regions: np.ndarray,
    *,
    noise_model: str = "ar1",
) -> EventResponse:
    """Estimate the response to a regressor's events in regions of voxels, by `fit_responses`.

    The lags run from 6 s before an event to 20 s after it. The volumes and the confounds are those
    of `fit_regressors`.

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
    noise_model : {"ar1", "long_memory", "ols"}
        As in `fmri.fit_glm`.

    Returns
    -------
    EventResponse
    """
    numbers = np.arange(1, regions.max() + 1)
    region_runs = []
    for run, onsets in zip(runs, onsets_s, strict=True):
        prepared = prepare_run(run.bold, None)
        kept = prepared.kept & run.usable(name)
        model = RunModel(run, prepared, kept, run.regressors[name].high_pass_s)
        confounds = np.hstack([model.design, *(other.shapes for other in run.beside(name))])
        labels = regions[prepared.inside]
        means = [prepared.courses[:, labels == n].mean(axis=1, dtype=float) for n in numbers]
        percent = np.where(kept, means, np.nan).T
        region_runs.append(
            RegionRun(percent, run.bold.tr, run.bold.reference_s, {name: onsets}, list(confounds.T))
        )
        del prepared, model  # before the next run is loaded
    responses = fit_responses(region_runs, _SPIKE_SPAN_S, noise_model=noise_model)
    if name not in responses:
        raise DataError("The events are too few or too regular to tell the lags apart.")
    return responses[name]
