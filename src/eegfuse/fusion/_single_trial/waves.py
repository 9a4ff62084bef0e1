"""A wave's size and latency in single trials, by a matched filter in space and time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage, signal

from eegfuse._conventions import time_mask

from .checked import checked_trials, spread_out, z_scores

_HIGHEST_HZ = 40  # an ERP has nothing above, unless its window is brief
_MIN_CYCLES = 2  # in the window, that the filter must be able to follow
_SENSOR_NOISE = 1e-3  # of the mean power over channels
_BANDWIDTH_HZ = 1.5  # SD over which neighbouring frequencies share their spatial covariance
_MIN_SHRINKAGE = 0.15  # of each frequency's covariance, towards that of all frequencies
_TRIALS_PER_CHANNEL = 0.35  # a covariance from fewer is all shrinkage
_EMPTY_BAND = 0.01  # of the strongest frequency's power; what a filter has emptied counts as this
_TAPER = 0.45  # share of the window in which the wave fades in and out
_SMOOTHING_S = 0.008  # SD; it takes the noise out of the average's time course
_N_ROUNDS = 3  # of estimating the time course and the topography in turn
_LAG_SHARE = 0.25  # of the window: the SD of the latencies that are expected


@dataclass(frozen=True)
class WaveFilter:
    """A filter for one wave of one subject, and what it gives for that subject's trials."""

    weights: np.ndarray  # channels × times; their sum with a trial is the wave's size in it
    spatial: np.ndarray  # by channel; applied to a trial, it gives the wave's time course
    topography: np.ndarray  # by channel: the average wave at its peak, in the unit of the trials
    latency_s: float  # of that peak
    sizes: np.ndarray  # each trial's, by the other trials' topography; NaN for a rejected one

    def apply(self, trials: ArrayLike) -> np.ndarray:
        """The size in other trials, which have the same channels and number of samples."""
        return np.tensordot(np.asarray(trials, dtype=float), self.weights, 2)

    def latencies(
        self, trials: np.ndarray, times: np.ndarray, window: Sequence[float]
    ) -> np.ndarray:
        """Of trials without NaN: where the filter fits best, between samples."""
        step_s = float(np.median(np.diff(times)))
        fits = signal.fftconvolve(trials, self.weights[None, :, ::-1], axes=2).sum(axis=1)
        lags_s = (np.arange(fits.shape[1]) - len(times) + 1) * step_s
        # As a log likelihood, beside a prior that keeps a noisy trial near the average's latency.
        noise = np.median(fits.var(axis=0)[np.abs(lags_s) <= np.ptp(window) / 2]) + 1e-300
        scores = fits / noise - (lags_s / (_LAG_SHARE * np.ptp(window) + step_s)) ** 2 / 2
        peaks_s = self.latency_s + lags_s
        best = np.where(time_mask(peaks_s, *window), scores, -np.inf).argmax(axis=1)
        before, at, after = (scores[np.arange(len(scores)), best + side] for side in (-1, 0, 1))
        between = (before - after) / np.minimum(2 * (before - 2 * at + after), -1e-300)
        return peaks_s[best] + step_s * np.clip(between, -0.5, 0.5)


def _whitener(residuals: np.ndarray) -> np.ndarray:
    """Components × channels. The empty direction that a reference makes is left out."""
    powers, axes = np.linalg.eigh(np.einsum("nct,ndt->cd", residuals, residuals, optimize=True))
    powers, real = powers / residuals[:, 0].size, powers > 1e-9 * powers[-1]
    return (axes[:, real] / np.sqrt(powers[real] + _SENSOR_NOISE * powers.mean())).T


def _precisions(spectra: np.ndarray, frequencies_hz: np.ndarray) -> np.ndarray:
    """For each frequency of frequencies × trials × components, the noise's inverse covariance."""
    residuals, (n_trials, n) = spectra - spectra.mean(axis=1, keepdims=True), spectra.shape[1:]
    covariances = residuals.swapaxes(1, 2) @ residuals / n_trials
    levels = np.trace(covariances, axis1=1, axis2=2)[:, None, None] / n + 1e-300
    sharing = np.exp(-(((frequencies_hz[:, None] - frequencies_hz) / _BANDWIDTH_HZ) ** 2) / 2)
    sharing[0, 1:] = sharing[1:, 0] = 0  # the mean holds the baseline's noise, which is its own
    shapes = np.tensordot(sharing / sharing.sum(axis=1, keepdims=True), covariances / levels, 1)
    shrinkage = np.clip(_TRIALS_PER_CHANNEL * n / n_trials, _MIN_SHRINKAGE, 1)
    shapes = (1 - shrinkage) * shapes + shrinkage * np.eye(n)
    return np.linalg.inv(shapes * levels + _EMPTY_BAND * levels.max() * np.eye(n))


def wave_filter(
    trials: ArrayLike,
    times: ArrayLike,
    window: Sequence[float],
    *,
    course: ArrayLike | None = None,
    topography: ArrayLike | None = None,
) -> WaveFilter:
    """Learn the filter that best measures the wave in a window, from the EEG alone.

    The wave is the topography and the time course that explain most of the average in the window.
    The noise is what the trials do not share. Its covariance over channels is estimated for each
    frequency, so the filter avoids alpha where alpha is, and slow waves where those are.

    Parameters
    ----------
    trials
        Trials × channels × times, in µV. A trial with NaN is rejected. One channel will do.
    times
        Of the samples, in seconds.
    window
        Its start and end, in seconds.
    course, topography
        The wave's time course at `times`, and its values at the channels, if they are known.

    Returns
    -------
    WaveFilter
    """
    data, kept, seconds, inside = checked_trials(trials, times, window)
    mean, step_s = data.mean(axis=0), float(np.median(np.diff(seconds)))
    whitener = _whitener(data - mean)
    frequencies_hz = np.arange(len(seconds)) / (2 * len(seconds) * step_s)
    used = frequencies_hz <= max(_HIGHEST_HZ, _MIN_CYCLES / (inside.sum() * step_s))
    cosines = fft.idct(np.eye(used.sum(), len(seconds)), norm="ortho")
    spectra = (whitener @ np.tensordot(data, cosines.T, 1)).transpose(2, 0, 1)
    precisions, white_mean = _precisions(spectra, frequencies_hz[used]), whitener @ mean
    weighted, taper = spectra @ precisions, np.zeros(len(seconds))
    taper[inside] = signal.windows.tukey(inside.sum() + 2, _TAPER)[1:-1]
    pattern = np.linalg.svd(white_mean * taper, full_matrices=False)[0][:, 0]
    smoothing = min(_SMOOTHING_S / step_s, inside.sum() / 10)
    for _ in range(_N_ROUNDS if course is None else 1):
        shape = ndimage.gaussian_filter1d(pattern @ white_mean, smoothing) * taper
        shape = shape if course is None else np.asarray(course, dtype=float) * inside
        shape /= np.abs(shape).max() or 1
        spectrum = fft.dct(shape, norm="ortho")[used]
        evidence = np.tensordot(spectrum, weighted, 1)  # trials × components
        information = np.tensordot(spectrum**2, precisions, 1) + 1e-300 * np.eye(len(pattern))
        patterns = np.linalg.solve(information, evidence.T).T
        pattern = patterns.mean(axis=0)
    # A trial's own noise in the topography would raise its size.
    others = (patterns.sum(axis=0) - patterns) / (len(patterns) - 1)
    if topography is not None:
        others = pattern = whitener @ np.asarray(topography, dtype=float)
    scale = pattern @ information @ pattern or 1
    by_frequency = (precisions @ pattern * spectrum[:, None]).T
    weights = whitener.T @ fft.idct(by_frequency, n=len(seconds), norm="ortho") / scale
    peak = np.abs(shape).argmax()
    return WaveFilter(
        weights,
        whitener.T @ information @ pattern / scale * shape[peak],
        np.linalg.pinv(whitener) @ pattern * shape[peak],
        float(seconds[peak]),
        spread_out(np.sum(evidence * others, axis=1) / scale, kept),
    )


def trial_amplitudes(trials: ArrayLike, times: ArrayLike, window: Sequence[float]) -> np.ndarray:
    """Measure a wave's amplitude in each single trial, from all channels; see `wave_filter`.

    Parameters
    ----------
    trials
        Trials × channels × times, in µV. A trial with NaN is rejected.
    times
        Of the samples, in seconds.
    window
        Its start and end, in seconds.

    Returns
    -------
    numpy.ndarray
        A z score for each trial, larger where the wave is larger, whatever its polarity. It is NaN
        for a rejected trial.

    Examples
    --------
    >>> import numpy as np
    >>> from eegfuse import fusion
    >>> rng, times = np.random.default_rng(0), np.arange(-25, 125) / 250
    >>> sizes, wave = rng.normal(1, 0.4, 80), np.exp(-(((times - 0.17) / 0.03) ** 2))
    >>> trials = np.einsum("n,c,t->nct", sizes, [-5, -3, 2], wave) + rng.normal(size=(80, 3, 150))
    >>> bool(np.corrcoef(fusion.trial_amplitudes(trials, times, (0.12, 0.22)), sizes)[0, 1] > 0.95)
    True
    """
    return z_scores(wave_filter(trials, times, window).sizes)


def trial_latencies(trials: ArrayLike, times: ArrayLike, window: Sequence[float]) -> np.ndarray:
    """Measure a wave's latency in each single trial, by sliding its filter in time (after Woody).

    Parameters
    ----------
    trials, times, window
        As in `trial_amplitudes`. The wave's peak is sought within the window.

    Returns
    -------
    numpy.ndarray
        Seconds; NaN for a rejected trial. In noise they are drawn towards the average's latency.
    """
    data, kept, seconds, _ = checked_trials(trials, times, window)
    return spread_out(wave_filter(data, seconds, window).latencies(data, seconds, window), kept)
