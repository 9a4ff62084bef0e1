"""Cutting the grand average into waves, and measuring each wave in each subject."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import find_peaks

from eegfuse import DataError
from eegfuse._conventions import time_mask

from ._features import calm_weights

MAX_WAVES = 6  # each further one costs power, and few ERPs have more
MIN_HEIGHT = 0.15  # of the grand average's largest value; lower bumps are not worth a test
_WIDTHS_S = (0.006, 0.15)  # SDs, from a spike to a slow wave
_MAX_WIDENING = 1.5  # of a peak's own width; a wider bell would swallow its neighbours
_RIDGE = 0.001  # keeps two bells from growing large in order to cancel each other
_MAX_OVERLAP = 0.8  # the cosine at which the sizes of two waves can no longer be told apart
_SHIFTS_S = np.arange(-20, 21) * 0.002  # searched in each subject
_SHIFT_SCALE_S = 0.08  # a shift of 40 ms must fit 13% better than none
_N_SWEEPS = 3


@dataclass(frozen=True)
class Waves:
    """Each wave is a bell in time with a fixed pattern over the channels."""

    centres_s: np.ndarray
    widths_s: np.ndarray  # SDs
    patterns: np.ndarray  # waves × channels: the values at the peak

    def courses(self, times: np.ndarray, shifts_s: np.ndarray | float = 0.0) -> np.ndarray:
        """[… ×] waves × times, for shifts of shape [… ×] waves."""
        return _bells(times, self.centres_s + shifts_s, self.widths_s)


def by_channel(erps: np.ndarray) -> np.ndarray:
    return erps.reshape(len(erps), -1, erps.shape[-1])


def _bells(times: np.ndarray, centres: np.ndarray, widths: np.ndarray) -> np.ndarray:
    return np.exp(-(((times - centres[..., None]) / widths[:, None]) ** 2) / 2)


def _patterns(mean: np.ndarray, bells: np.ndarray, ridge: float) -> np.ndarray:
    products = bells @ bells.T
    return np.linalg.solve(products + ridge * np.diag(np.diag(products)), bells @ mean.T)


def _start(curve: np.ndarray, times: np.ndarray, peak: int) -> tuple[float, float]:
    """The time of a peak of channels × times, and its SD as judged by its steeper side."""
    along = curve[:, peak] @ curve
    low = along < along[peak] * np.exp(-0.5)
    return times[peak], np.abs(times[low] - times[peak]).min(initial=_WIDTHS_S[1])


def _fitted(mean: np.ndarray, times: np.ndarray, starts: list[tuple[float, float]]) -> Waves:
    """The bells that fit best; each stays near the time and the width that it starts from."""
    (centres, widths), n, scale = np.transpose(starts), len(starts), np.linalg.norm(mean) or 1

    def misfit(values: np.ndarray) -> np.ndarray:
        bells = _bells(times, values[:n], values[n:])
        patterns = _patterns(mean, bells, _RIDGE)
        penalty = np.sqrt(_RIDGE) * patterns.T * np.linalg.norm(bells, axis=1)
        return np.hstack([mean - patterns.T @ bells, penalty]).ravel() / scale

    narrowest = max(_WIDTHS_S[0], np.diff(times).max() / 2)
    widest = np.clip(_MAX_WIDENING * widths, 2 * narrowest, _WIDTHS_S[1])
    low = np.r_[np.maximum(centres - widths, times[0]), np.full(n, narrowest)]
    high = np.r_[np.minimum(centres + widths, times[-1]), widest]
    start = np.clip(np.r_[centres, widths], low, high)
    best = least_squares(misfit, start, bounds=(low, high), x_scale=0.01, ftol=1e-4).x
    order = np.argsort(best[:n])
    centres, widths = best[:n][order], best[n:][order]
    return Waves(centres, widths, _patterns(mean, _bells(times, centres, widths), 1e-9))


def _noise_bound(erps: np.ndarray, mean: np.ndarray, weights: np.ndarray) -> float:
    """A length over channels that the noise of the grand average rarely reaches."""
    errors = (erps - mean) * weights[:, None, None]
    power = np.sum(errors**2, axis=(0, 1))
    quiet = errors[:, :, power <= np.median(power)]  # where subjects differ least in their signal
    variances = np.linalg.eigvalsh(np.einsum("sct,sdt->cd", quiet, quiet, optimize=True))
    variances = np.maximum(variances, 0) / quiet.shape[-1]
    return float(np.sqrt(variances.sum()) + 3 * np.sqrt(variances[-1]))


def _are_distinct(waves: Waves, mean: np.ndarray, times: np.ndarray) -> bool:
    """Whether no two waves are nearly one, and each has the sign of the grand average."""
    courses = waves.courses(times)
    products = (courses @ courses.T) * (waves.patterns @ waves.patterns.T)
    lengths = np.sqrt(np.diag(products)) + 1e-300
    overlap = np.abs(np.triu(products / np.outer(lengths, lengths), 1)).max()
    agreement = np.sum(waves.patterns * (courses @ mean.T), axis=1)
    return bool(overlap <= _MAX_OVERLAP and (agreement > 0).all())


def find_waves(erps: np.ndarray, times: np.ndarray) -> Waves:
    """Explain the grand average by as few bells as its shape needs; at least by one.

    Each clear peak gets a bell, and all are fitted together, so they may overlap. A bell is then
    added wherever much is left, so a shoulder becomes a wave of its own.
    """
    erps, weights = by_channel(erps), calm_weights(erps)
    mean = np.tensordot(weights, erps, 1)
    noise = _noise_bound(erps, mean, weights)
    axes = np.linalg.svd(mean, full_matrices=False)[0][:, :MAX_WAVES]  # fewer values to fit
    mean = axes.T @ mean
    heights = np.linalg.norm(mean, axis=0)
    floor, most = max(MIN_HEIGHT * heights.max(), noise), min(MAX_WAVES, len(times) // 3)
    peaks = find_peaks(heights, height=floor, prominence=floor / 2)[0]
    peaks = peaks[np.argsort(-heights[peaks])][:most] if len(peaks) else [heights.argmax()]
    starts = [_start(mean, times, peak) for peak in peaks]
    waves = _fitted(mean, times, starts)
    while len(starts) > 1 and not _are_distinct(waves, mean, times):
        starts.pop()
        waves = _fitted(mean, times, starts)
    untried = np.ones(len(times), dtype=bool)
    while len(starts) < most:
        rest = mean - waves.patterns.T @ waves.courses(times)
        heights = np.linalg.norm(rest, axis=0) * (np.sum(rest * mean, axis=0) > 0) * untried
        if heights.max() <= floor:
            break
        centre, width = _start(rest, times, heights.argmax())
        untried &= np.abs(times - centre) > width
        more = _fitted(mean, times, [*starts, (centre, width)])
        # A bell that stood for two waves may have far to go, so the fit starts once more.
        moved = list(zip(more.centres_s, more.widths_s, strict=True))
        more = _fitted(mean, times, moved)
        if _are_distinct(more, mean, times):
            waves, starts = more, moved
    return Waves(waves.centres_s, waves.widths_s, waves.patterns @ axes.T)


def measure_waves(
    erps: np.ndarray, times: np.ndarray, waves: Waves
) -> tuple[np.ndarray, np.ndarray]:
    """The size (1 is the grand average's) and the shift in s of each wave: subjects × waves.

    Each wave in turn is moved to where it best fits what the others leave, and all sizes are
    then fitted together, so that a wave does not borrow from its neighbour.
    """
    seen = waves.patterns @ by_channel(erps)  # subjects × waves × times
    alike = waves.patterns @ waves.patterns.T
    moved = waves.courses(times, _SHIFTS_S[:, None])
    favoured = np.exp(-((_SHIFTS_S / _SHIFT_SCALE_S) ** 2) / 2)[:, None, None] * moved
    favoured /= np.maximum(np.linalg.norm(moved, axis=2, keepdims=True), 1)
    shifts = np.zeros(seen.shape[:2])

    def fit() -> tuple[np.ndarray, np.ndarray]:
        courses = waves.courses(times, shifts)
        products = courses @ courses.swapaxes(1, 2) * alike + 1e-3 * np.diag(energies)
        return np.linalg.solve(products, np.sum(seen * courses, axis=2)[..., None])[..., 0], courses

    energies = np.diag(alike) * np.sum(waves.courses(times) ** 2, axis=1) + 1e-300
    sizes, courses = fit()
    for k in np.tile(np.argsort(-energies), _N_SWEEPS):
        others = sizes * alike[k] * (np.arange(len(alike)) != k)
        remainder = seen[:, k] - np.einsum("sk,skt->st", others, courses)
        fits = remainder @ favoured[:, k].T
        shifts[:, k] = _SHIFTS_S[fits.argmax(axis=1)] * (fits.max(axis=1) > 0)
        sizes, courses = fit()
    return sizes, shifts


def window_filters(
    erps: np.ndarray, times: np.ndarray, windows: Sequence[Sequence[float]]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For windows in s: the grand average's peak times, its patterns, and averaging weights."""
    mean = np.tensordot(calm_weights(erps), by_channel(erps), 1)
    inside = np.array([time_mask(times, start, end) for start, end in windows])
    for window, samples in zip(windows, inside, strict=True):
        if not samples.any():
            raise DataError(
                f"The window {list(window)} holds no sample of the epoch, which runs from "
                f"{times[0]:g} to {times[-1]:g} s. Give its start and end in seconds."
            )
    averaging = inside / inside.sum(axis=1, keepdims=True)
    patterns = averaging @ mean.T
    return times[np.where(inside, patterns @ mean, -np.inf).argmax(axis=1)], patterns, averaging
