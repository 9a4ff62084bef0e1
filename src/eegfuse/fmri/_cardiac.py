"""Nuisance regressors from the times of heartbeats."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from .._conventions import volume_times
from .._errors import DataError
from ._threads import single_threaded
from ._timing import shift_matrix

_HARMONICS = {1: 1.0, 2: 0.5}  # of the cardiac phase, with their usual size in the signal
_EXPLAINED = 0.95  # of the variance of all slices' phase terms
_MAX_COLUMNS = 16
_VOLUMES_A_COLUMN = 12  # so that a short run keeps most of its degrees of freedom
_PLAUSIBLE = (0.6, 1.6)  # times the usual interval nearby; outside, a beat is extra or was missed
_MIN_COVERED = 0.8  # of the run
_STEP_S = 0.1
_RATE_WINDOW_S = 6
_RESPONSE_S = 28


def cardiac_response(lags_s: np.ndarray) -> np.ndarray:
    """The BOLD response to a brief rise of the heart rate (Chang, Cunningham and Glover 2009)."""
    dip = 16 / np.sqrt(18 * np.pi) * np.exp(-((lags_s - 12) ** 2) / 18)
    return 0.6 * lags_s**2.7 * np.exp(-lags_s / 1.6) - dip


def _phases(beats: np.ndarray, is_sound: np.ndarray, times: np.ndarray) -> np.ndarray:
    """From 0 to 2π between two beats; NaN where it is not known."""
    last = np.searchsorted(beats, times, side="right") - 1
    beat_index = np.clip(last, 0, len(is_sound) - 1)
    phases = 2 * np.pi * (times - beats[beat_index]) / np.diff(beats)[beat_index]
    return np.where((beat_index == last) & is_sound[beat_index], phases, np.nan)


def _rate_columns(
    beats: np.ndarray, is_sound: np.ndarray, times: np.ndarray
) -> dict[str, np.ndarray]:
    middles, rates = (beats[1:] + beats[:-1])[is_sound] / 2, 60 / np.diff(beats)[is_sound]
    grid = np.arange(times[0] - _RESPONSE_S, times[-1] + _RATE_WINDOW_S, _STEP_S)
    rate = np.interp(grid, middles, rates - rates.mean(), left=0, right=0)
    rate = ndimage.uniform_filter1d(rate, round(_RATE_WINDOW_S / _STEP_S))
    kernel = _STEP_S * cardiac_response(np.arange(0, _RESPONSE_S, _STEP_S))
    response = np.convolve(rate, kernel)[: len(grid)]
    return {
        "heart_rate": np.interp(times, grid, response),
        # The response comes earlier in some tissue than in other.
        "heart_rate_derivative1": np.interp(times, grid, np.gradient(response, _STEP_S)),
    }


@single_threaded
def cardiac_confounds(
    beats_s: Sequence[float] | np.ndarray,
    n_volumes: int,
    tr: float,
    *,
    reference_s: float | None = None,
    slice_times_s: Sequence[float] | np.ndarray | None = None,
    interpolated: bool = True,
) -> dict[str, np.ndarray]:
    """Regressors for the pulse of the brain and for slow changes of the heart rate.

    The pulse is modelled by sines and cosines of the cardiac phase and of twice that phase
    (Glover, Li and Ress 2000). Each slice meets another phase, and slice-timing correction mixes
    the phases of neighbouring volumes. So the terms are worked out for every slice, treated as
    the data were, and reduced to their principal components.

    Parameters
    ----------
    beats_s : array_like
        The times of the heartbeats, in seconds from the start of the first volume.
    n_volumes : int
        The length of the run.
    tr : float
        The repetition time in seconds.
    reference_s : float, optional
        The time within each TR that a volume stands for. The default is `tr` / 2.
    slice_times_s : array_like, optional
        When the slices were recorded within a TR. By default they are taken to be spread evenly
        around `reference_s`.
    interpolated : bool
        Whether the slices were corrected to `reference_s`. It needs `slice_times_s`.

    Returns
    -------
    dict
        ``cardiac_phase_00``, …, ``heart_rate`` and ``heart_rate_derivative1``, each with one
        value a volume. The rate is convolved with the cardiac response function.

    Examples
    --------
    >>> import numpy as np
    >>> beats_s = np.random.default_rng(0).normal(0.9, 0.05, 250).cumsum()
    >>> columns = cardiac_confounds(beats_s, 100, 2.0)
    >>> columns["cardiac_phase_00"].shape, columns["heart_rate"].shape
    ((100,), (100,))
    """
    reference_s = tr / 2 if reference_s is None else reference_s
    beats = np.unique(np.asarray(beats_s, float))
    if len(beats) < 3 or not np.isfinite(beats).all():
        raise DataError(f"There are {len(beats)} heartbeats. Give the finite times of at least 3.")
    intervals = np.diff(beats)
    ratios = intervals / ndimage.median_filter(intervals, 21, mode="mirror")
    is_sound = (ratios > _PLAUSIBLE[0]) & (ratios < _PLAUSIBLE[1])
    times_s = volume_times(n_volumes, tr, reference_s)
    covered = np.isfinite(_phases(beats, is_sound, times_s)).mean()
    if covered < _MIN_COVERED:
        raise DataError(
            f"Regular heartbeats cover only {covered:.0%} of the run. Check that their times are "
            "seconds from the first volume."
        )

    if slice_times_s is None:
        reach_s = min(reference_s, tr - reference_s)
        slice_times_s, interpolated = reference_s + np.linspace(-reach_s, reach_s, 20), False
    terms = []
    for time in np.unique(slice_times_s):
        phases = _phases(beats, is_sound, volume_times(n_volumes, tr, time))
        waves = [size * np.exp(1j * order * phases) for order, size in _HARMONICS.items()]
        phase_terms = np.nan_to_num(np.column_stack([*np.real(waves), *np.imag(waves)]))
        terms.append(
            shift_matrix(n_volumes, (reference_s - time) / tr) @ phase_terms
            if interpolated
            else phase_terms
        )
    stacked = np.hstack(terms)
    components, sizes, _ = np.linalg.svd(stacked - stacked.mean(axis=0), full_matrices=False)
    needed = 1 + np.searchsorted(np.cumsum(sizes**2), _EXPLAINED * np.sum(sizes**2))
    count = min(needed, _MAX_COLUMNS, max(n_volumes // _VOLUMES_A_COLUMN, 2))
    columns = {
        f"cardiac_phase_{k:02d}": component for k, component in enumerate(components.T[:count])
    }
    return columns | _rate_columns(beats, is_sound, times_s)
