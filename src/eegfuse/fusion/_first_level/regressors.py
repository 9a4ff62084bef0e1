"""From a signal or from events to a regressor of the BOLD signal, and the usual nuisances."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import gamma

from eegfuse._conventions import LAGS_S
from eegfuse._errors import DataError
from eegfuse.fmri import BoldRun, response

from .model import Regressor

FLEXIBLE_PEAKS_S = (5, 3, 7, 9)  # Bagshaw et al. (2004); the first is the usual one
_FLEXIBLE_FWHM_S = 5.2  # theirs too
_GRID_S = 0.1
_RESPONSE_S = 32
_MAX_BRIDGED = 0.3  # share of a volume's response that may come from bridged or missing EEG
_AFTER_MOVEMENT = 3  # volumes, beginning with its own, on which a displacement may act directly
_LATE_MOVEMENT_S = 4  # beyond the canonical peak: BOLD stays low for ten seconds after a movement
_JERK_SD = 4  # robust SDs above the median displacement; a still head seldom gets there by chance
_MIN_JERK_MM = 0.1  # above the median too, or a very still head's breathing would count
_HEART_DELAY_S = 7  # beyond the canonical peak: BOLD dips about 12 s after a rise in heart rate
_INTERVALS_S = (0.3, 2.0)  # between two beats; others are faults of the detection
_HEART_WINDOW_S = 6


def _convolved(times_s: np.ndarray, values: np.ndarray, at_s: np.ndarray) -> np.ndarray:
    """The response at `at_s` to a signal that keeps its first and last value outside `times_s`."""
    return _weighted(times_s, values, at_s, response(np.arange(0, _RESPONSE_S, _GRID_S), 0))


def _weighted(
    times_s: np.ndarray, values: np.ndarray, at_s: np.ndarray, kernel: np.ndarray
) -> np.ndarray:
    grid = np.arange(at_s[0] - _RESPONSE_S - 1, at_s[-1] + 1, _GRID_S)
    summed = np.convolve(np.interp(grid, times_s, values), kernel / kernel.sum())[: len(grid)]
    return np.interp(at_s, grid, summed)


def _padded(
    times_s: np.ndarray, values: np.ndarray, outside: float
) -> tuple[np.ndarray, np.ndarray]:
    step = np.median(np.diff(times_s))
    return np.r_[times_s[0] - step, times_s, times_s[-1] + step], np.r_[outside, values, outside]


def jerks(displacement_mm: ArrayLike) -> np.ndarray:
    """True for each volume at which the head moved suddenly. An unknown displacement is none."""
    moved_mm = np.asarray(displacement_mm, float)
    above_mm = moved_mm - np.nanmedian(moved_mm)
    robust_sd = 1.4826 * np.nanmedian(np.abs(above_mm))
    return above_mm > max(_JERK_SD * robust_sd, _MIN_JERK_MM)


def _movement(displacement_mm: np.ndarray, tr: float, times_s: np.ndarray) -> np.ndarray:
    """The EEG feels a movement at once, and the BOLD signal for some volumes."""
    moved = np.nan_to_num(np.asarray(displacement_mm, float))
    if moved.shape != times_s.shape:
        raise DataError(
            f"There are {moved.size} displacements for {len(times_s)} volumes. Give one each."
        )
    usual = np.median(moved)
    moved[0] = usual  # the first volume has no earlier one
    # A displacement is measured between two volumes, and may have happened during either.
    spans = [
        _padded(times_s + shift, movement, 0)
        for shift in (-tr, 0)
        for movement in (moved - usual, 1.0 * jerks(moved))
    ]
    slow = [_convolved(*span, times_s) for span in spans]
    padded = np.r_[np.zeros(_AFTER_MOVEMENT), moved - usual]
    direct = [padded[_AFTER_MOVEMENT - lag :][: len(moved)] for lag in range(_AFTER_MOVEMENT)]
    late = _convolved(*spans[2], times_s - _LATE_MOVEMENT_S)
    return np.column_stack([slow[0] + slow[2], slow[0] - slow[2], slow[1] + slow[3], late, *direct])


def _heart(beats_s: np.ndarray, times_s: np.ndarray) -> np.ndarray | None:
    intervals = np.diff(beats_s)
    sound = (intervals > _INTERVALS_S[0]) & (intervals < _INTERVALS_S[1])
    if sound.sum() < 2:
        return None
    at_s, rate = (beats_s[1:] - intervals / 2)[sound], 60 / intervals[sound]
    window = np.ones(round(_HEART_WINDOW_S / _GRID_S))
    return np.column_stack(
        [
            _convolved(at_s, rate, times_s),
            _convolved(at_s, rate, times_s - _HEART_DELAY_S),
            _weighted(at_s, rate, times_s + _HEART_WINDOW_S / 2, window),
        ]
    )


def physiological_nuisances(
    bold: BoldRun, displacement_mm: ArrayLike | None = None, beats_s: ArrayLike | None = None
) -> dict[str, np.ndarray]:
    """Columns for head movement and heart rate, which act on both the EEG and the BOLD signal.

    Parameters
    ----------
    bold
        The run.
    displacement_mm
        The framewise displacement of each volume.
    beats_s
        The heartbeats, in seconds from the start of the first volume.

    Returns
    -------
    dict of numpy.ndarray
        Volumes × columns, under "displacement" and "heart_rate", for `RegressorRun`.
    """
    times_s, nuisances = bold.times_s, {}
    if displacement_mm is not None:
        nuisances["displacement"] = _movement(np.asarray(displacement_mm), bold.tr, times_s)
    if beats_s is not None and (heart := _heart(np.sort(beats_s), times_s)) is not None:
        nuisances["heart_rate"] = heart
    return nuisances


def _flexible_response(lags_s: np.ndarray, durations_s: ArrayLike, peak_s: float) -> np.ndarray:
    """A single gamma function; an event without a duration has the area of one lasting a second."""
    order = 1 + 8 * np.log(2) * (peak_s / _FLEXIBLE_FWHM_S) ** 2
    shape = gamma(order, scale=peak_s / (order - 1))
    lasting = shape.cdf(lags_s) - shape.cdf(lags_s - durations_s) if np.any(durations_s) else 0
    return np.where(np.asarray(durations_s) > 0, lasting, shape.pdf(lags_s))


def _responses(lags_s: np.ndarray, durations_s: np.ndarray, kind: str) -> list[np.ndarray]:
    if kind == "canonical":
        return [response(lags_s, durations_s)]
    if kind == "flexible":
        return [_flexible_response(lags_s, durations_s, peak_s) for peak_s in FLEXIBLE_PEAKS_S]
    raise DataError(f"There is no response {kind!r} here. Use 'canonical' or 'flexible'.")


def _peaks(durations_s: np.ndarray, kind: str) -> list[float]:
    """Of each shape's response to one event of the median duration."""
    typical = np.sort(durations_s)[len(durations_s) // 2] if len(durations_s) else np.zeros(())
    return [shape.max() for shape in _responses(np.arange(0, _RESPONSE_S, 0.01), typical, kind)]


def event_responses(bold: BoldRun, onsets_s: np.ndarray, durations_s: np.ndarray) -> np.ndarray:
    """Volumes × events: the canonical response to each, which peaks near 1."""
    lags_s, responses = (
        bold.times_s[:, None] - onsets_s,
        np.zeros((bold.img.shape[3], len(onsets_s))),
    )
    near = (lags_s > 0) & (lags_s < _RESPONSE_S + durations_s)
    responses[near] = response(lags_s[near], np.broadcast_to(durations_s, near.shape)[near])
    return responses / _peaks(durations_s, "canonical")[0]


def event_regressor(
    bold: BoldRun,
    onsets_s: ArrayLike,
    durations_s: ArrayLike = 0,
    weights: ArrayLike = 1,
    *,
    response: str = "canonical",
) -> Regressor:
    """Convolve events, such as spikes or single trials, with the haemodynamic response (HRF).

    Parameters
    ----------
    bold
        The run.
    onsets_s, durations_s, weights
        Of each event. Times count from the start of the first volume.
    response : {"canonical", "flexible"}
        ``"flexible"`` gives four shapes, which peak at 5, 3, 7 and 9 s (Bagshaw et al. 2004).

    Returns
    -------
    Regressor
        Its effect is the peak response to one event of the median duration and of weight 1.
    """
    onsets, durations, heights = np.broadcast_arrays(np.ravel(onsets_s), durations_s, weights)
    peaks = _peaks(durations, response)
    times_s, columns = bold.times_s, np.zeros((bold.img.shape[3], len(peaks)))
    for part in np.array_split(np.arange(len(onsets)), 1 + len(onsets) // 256):
        shapes = _responses(times_s[:, None] - onsets[part], durations[part], response)
        columns += np.transpose([shape @ heights[part] for shape in shapes])
    return Regressor(columns / peaks, per_sd=False)


def series_regressor(
    bold: BoldRun,
    times_s: ArrayLike,
    values: ArrayLike,
    good: ArrayLike | None = None,
    *,
    response: str = "canonical",
) -> Regressor:
    """Convolve a signal, such as a rhythm's power or a rating, with the haemodynamic response.

    A volume is not usable where much of its response comes from times that are unknown.

    Parameters
    ----------
    bold
        The run.
    times_s, values
        The signal, at rising times from the start of the first volume. NaN is unknown.
    good
        False where a value is unknown too.
    response : {"canonical", "flexible", "none"}
        As in `event_regressor`. ``"none"`` is for a signal that has been convolved already.

    Returns
    -------
    Regressor
        Its effect is for one SD.
    """
    at_s, signal, volumes_s = (
        np.asarray(times_s, float),
        np.asarray(values, float),
        bold.times_s,
    )
    known = np.ones(len(signal), bool) if good is None else np.asarray(good, bool)
    if not (at_s.shape == signal.shape == known.shape and np.all(np.diff(at_s) > 0)):
        raise DataError(
            "The signal and its times do not match. Give one value for each rising time."
        )
    known = known & np.isfinite(signal)
    if known.sum() < 2:
        raise DataError("The signal has no usable value. Leave the run out.")
    signal, mean = np.interp(at_s, at_s[known], signal[known]), signal[known].mean()
    unknown = 1.0 * ~known
    if (step := round(_GRID_S / np.median(np.diff(at_s)))) > 1:  # or it would alias on the grid
        at_s, signal, unknown = (
            series[: len(series) // step * step].reshape(-1, step).mean(axis=1)
            for series in (at_s, signal, unknown)
        )

    def over_a_volume(lag_s: float) -> np.ndarray:
        around = volumes_s[:, None] - lag_s + np.linspace(-0.5, 0.5, 9) * bold.tr
        return np.interp(around, at_s, signal, mean, mean).mean(axis=1)

    lagged = np.column_stack([over_a_volume(lag_s) for lag_s in LAGS_S])
    if response == "none":
        is_fine = np.median(np.diff(at_s)) < bold.tr / 2
        columns = over_a_volume(0) if is_fine else np.interp(volumes_s, at_s, signal)
        bridged = np.interp(volumes_s, *_padded(at_s, unknown, 1))
        return Regressor(columns, bridged <= max(_MAX_BRIDGED, 0.5), lagged=lagged)
    kernels = _responses(np.arange(0, _RESPONSE_S, _GRID_S), np.zeros(()), response)
    shapes = [_weighted(*_padded(at_s, signal, mean), volumes_s, kernel) for kernel in kernels]
    bridged = _weighted(*_padded(at_s, unknown, 1), volumes_s, np.abs(kernels[0]))
    return Regressor(np.transpose(shapes), bridged <= _MAX_BRIDGED, lagged=lagged)


def ppi_regressor(seed: ArrayLike, context: Regressor) -> Regressor | None:
    """Make a psychophysiological interaction (PPI): a seed's signal times a context.

    The product is taken of the signals as BOLD shows them, without deconvolution.

    Parameters
    ----------
    seed
        A region's cleaned time course; NaN for a censored volume.
    context
        From `event_regressor` or `series_regressor`: a task, or a signal of the EEG.

    Returns
    -------
    Regressor or None
        None where one of the two does not vary. The effect is the change of a voxel's slope on the
        seed, each in SDs, with the context.
    """
    usable = np.isfinite(seed) & (True if context.usable is None else context.usable)
    columns = [np.nan_to_num(np.asarray(seed, float)), context.shapes[:, 0]]
    if not (usable.any() and all(np.ptp(column[usable]) for column in columns)):
        return None
    first, second = ((column - column[usable].mean()) / column[usable].std() for column in columns)
    return Regressor(first * second, usable, per_sd=False, interaction=(first, second))
