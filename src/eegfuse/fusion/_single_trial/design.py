"""From values of single trials to regressors, with what must be taken out beside them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from eegfuse import DataError
from eegfuse.fmri import BoldRun

from .._first_level.model import Regressor
from .._first_level.regressors import event_responses, jerks
from .checked import MIN_TRIALS

_CLIP_SD = 3  # robust SDs; an artifact that passed the rejection must not decide a subject's map
_MOVEMENT_S = 0.5  # after a trial's onset, at which its displacement is read


def _centred(values: np.ndarray, trial_types: np.ndarray) -> np.ndarray:
    """Within each trial type, so that it takes nothing from the task; 0 where it is NaN."""
    centred = np.zeros(len(values))
    for name in np.unique(trial_types):
        known = (trial_types == name) & np.isfinite(values)
        centred[known] = values[known] - (values[known].mean() if known.any() else 0)
    return centred


def _per_trial(bold: BoldRun, values: ArrayLike) -> np.ndarray:
    if np.shape(values) != np.shape(bold.onsets_s):
        raise DataError(f"Give a value or NaN for each of the run's {len(bold.onsets_s)} events.")
    return np.asarray(values, dtype=float)


def _at_trials(bold: BoldRun, by_volume: ArrayLike) -> np.ndarray:
    """2 × events. A displacement lies between two volumes, so a movement shows in either of two."""
    values = np.nan_to_num(np.asarray(by_volume, dtype=float))
    first = np.clip((np.asarray(bold.onsets_s) + _MOVEMENT_S) // bold.tr, 0, len(values) - 2)
    return values[first.astype(int) + np.c_[[0, 1]]]


def moved_trials(bold: BoldRun, displacement_mm: ArrayLike) -> np.ndarray:
    """Find the trials during which the head jerked, so that their measures can be set to NaN.

    A jerk leaves its trace in the EEG and in the BOLD signal. Adjusting for it is not enough, since
    the displacement measures it only roughly.

    Parameters
    ----------
    bold
        The run, whose events are the trials.
    displacement_mm
        The framewise displacement of each volume.

    Returns
    -------
    numpy.ndarray
        True for each event at which it is 4 robust SDs, and 0.1 mm, above its median.
    """
    return _at_trials(bold, jerks(displacement_mm)).max(axis=0) > 0


def trial_regressor(
    bold: BoldRun, values: ArrayLike, *, with_shifts: bool = False
) -> Regressor | None:
    """Make a parametric regressor of one measure of single trials.

    Parameters
    ----------
    bold
        The run, whose events are the trials.
    values
        One for each event, such as z scores; NaN where it was rejected or is of another condition.
        Values beyond 3 robust SDs are drawn in to that.
    with_shifts
        Prepare for a subject's p, which comes from passing the values on to other trials.

    Returns
    -------
    Regressor or None
        None where the run has too few such trials. The effect is the change of one trial's peak
        response for one unit.
    """
    measured, types = _per_trial(bold, values), np.asarray(bold.trial_types)
    rows = np.flatnonzero(np.isfinite(measured) & (bold.onsets_s < bold.img.shape[3] * bold.tr))
    if len(rows) < MIN_TRIALS or not np.ptp(measured[rows]):
        return None
    rows = rows[np.argsort(np.asarray(bold.onsets_s)[rows], kind="stable")]
    middle = np.median(measured[rows])
    reach = _CLIP_SD * 1.4826 * np.median(np.abs(measured[rows] - middle)) or np.inf
    weights = _centred(np.clip(measured[rows], middle - reach, middle + reach), types[rows])
    durations_s = np.nan_to_num(np.broadcast_to(bold.durations_s, types.shape))[rows]
    responses = event_responses(bold, np.asarray(bold.onsets_s)[rows], durations_s)
    regressor = Regressor(responses @ weights, per_sd=False)
    return replace(regressor, trials=(responses, weights)) if with_shifts else regressor


def trial_nuisances(
    bold: BoldRun,
    rejected: ArrayLike | None = None,
    displacement_mm: ArrayLike | None = None,
    columns: Mapping[str, ArrayLike] | None = None,
) -> np.ndarray:
    """Make the modulators that keep a measure of single trials from a false link.

    For each trial type they are the trial's place in the run (a parabola and a logarithm), since
    both the EEG and BOLD fade; the head's displacement at the trial; whether it was rejected; and
    any further columns, such as the response time.

    Parameters
    ----------
    bold
        The run, whose events are the trials.
    rejected
        For each event, whether its EEG was rejected.
    displacement_mm
        The framewise displacement of each volume.
    columns
        By name, a value or NaN for each event.

    Returns
    -------
    numpy.ndarray
        Volumes × columns, for `RegressorRun.nuisances`.
    """
    onsets_s, types = np.asarray(bold.onsets_s, dtype=float), np.asarray(bold.trial_types)
    order = np.argsort(np.argsort(onsets_s, kind="stable")) + 1.0
    by_type = [order, order**2, np.log(order)]
    for values in (columns or {}).values():
        by_type += [_per_trial(bold, values), 1.0 * np.isnan(_per_trial(bold, values))]
    shared = [] if rejected is None else [_per_trial(bold, rejected)]
    if displacement_mm is not None:
        shared += list(_at_trials(bold, displacement_mm))
    names, counts = np.unique(types, return_counts=True)
    frequent = [types == name for name in names[counts >= 2 * MIN_TRIALS]]
    modulators = [np.where(rows, values, np.nan) for rows in frequent for values in by_type]
    rare = ~np.any(frequent, axis=0) if frequent else np.ones(len(types), bool)
    modulators += [np.where(rare, values, np.nan) for values in [by_type[0], *by_type[3:]]]
    durations_s = np.nan_to_num(np.broadcast_to(bold.durations_s, types.shape))
    weights = np.transpose([_centred(values, types) for values in modulators + shared])
    return event_responses(bold, onsets_s, durations_s) @ weights
