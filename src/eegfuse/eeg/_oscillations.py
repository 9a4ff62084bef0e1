"""Event-related power and phase locking, and spectra, through MNE."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from mne.io import BaseRaw
from mne.time_frequency import psd_array_welch, tfr_array_morlet
from numpy.typing import ArrayLike

from eegfuse._conventions import time_mask
from eegfuse._errors import DataError

from ._epochs import average_epochs

_MIN_CYCLES, _CYCLES_PER_HZ = 3, 0.5  # above 6 Hz every wavelet has an SD of 80 ms
_EDGE_SDS = 3  # of a wavelet, beyond which a trial's edge no longer shows
_WAVELET_SDS = 10  # the length of MNE's wavelets
_STEP_S = 0.04
_MIN_TRIALS = 2
_SAMPLES_AT_A_TIME = 1_200_000  # above 10 MB, MNE takes each row alone, which is far slower


@dataclass(frozen=True)
class TimeFrequency:
    """Arrays are channels × frequencies × times."""

    power_db: np.ndarray  # against the baseline: negative for ERD, positive for ERS
    itc: np.ndarray  # inter-trial coherence, from 0 to 1; it is larger with fewer trials
    ppc: np.ndarray  # pairwise phase consistency: its square without that bias
    times: np.ndarray


def _cycles(frequencies_hz: np.ndarray) -> np.ndarray:
    return np.maximum(_MIN_CYCLES, _CYCLES_PER_HZ * frequencies_hz)


def padded_epoch(epoch: Sequence[float], frequencies_hz: ArrayLike) -> tuple[float, float]:
    """Find the stretch to cut, so that a time-frequency epoch is free of edge effects.

    Parameters
    ----------
    epoch
        The start and end of the result, in seconds.
    frequencies_hz
        Of the wavelets.

    Returns
    -------
    tuple of float
        The start and end of the trials that `time_frequency` needs.
    """
    frequencies = np.asarray(frequencies_hz, float)
    sd_s = float(np.max(_cycles(frequencies) / (2 * np.pi * frequencies)))
    pad_s = max(_EDGE_SDS * sd_s, (_WAVELET_SDS * sd_s - (epoch[1] - epoch[0])) / 2 + _STEP_S)
    return epoch[0] - pad_s, epoch[1] + pad_s


def time_frequency(
    trials: ArrayLike,
    times: ArrayLike,
    frequencies_hz: ArrayLike,
    epoch: Sequence[float],
    baseline: Sequence[float],
) -> TimeFrequency:
    """Event-related power (ERD and ERS) and phase locking, by MNE's Morlet wavelets.

    A wavelet has 3 cycles up to 6 Hz, and half as many as its frequency above that. Power is
    averaged over trials, and holds the ERP's power too.

    Parameters
    ----------
    trials
        Trials × channels × times, over `padded_epoch`.
    times
        Of the samples, in seconds.
    frequencies_hz
        Of the wavelets.
    epoch, baseline
        Each a start and an end in seconds. The baseline lies within the epoch.

    Returns
    -------
    TimeFrequency
        About every 40 ms.

    Examples
    --------
    >>> import numpy as np
    >>> times = np.arange(-250, 375) / 250
    >>> phases = np.random.default_rng(0).uniform(0, 7, (40, 1, 1))
    >>> trials = np.sin(2 * np.pi * 10 * times + phases) * np.where(times > 0, 0.5, 1)
    >>> found = time_frequency(trials, times, [10], (-0.5, 1), (-0.5, -0.3))
    >>> round(float(found.power_db[0, 0, -1]))
    -6
    """
    data, seconds = np.asarray(trials, float), np.asarray(times, float)
    frequencies, step_s = np.asarray(frequencies_hz, float), seconds[1] - seconds[0]
    if len(data) < _MIN_TRIALS:
        raise DataError(f"Time-frequency needs {_MIN_TRIALS} trials, and {len(data)} were kept.")
    inside = np.flatnonzero(time_mask(seconds, *epoch))
    chosen = slice(inside[0], inside[-1] + 1, max(round(_STEP_S / step_s), 1))
    kept_s = seconds[chosen]
    before = time_mask(kept_s, *baseline)
    if not before.any():
        raise DataError(f"The baseline {list(baseline)} holds no time of the epoch. Widen it.")
    both = tfr_array_morlet(
        data,
        1 / step_s,
        frequencies,
        _cycles(frequencies),
        decim=chosen,
        output="avg_power_itc",
        verbose="error",
    )
    # The mean of logarithms, unlike the logarithm of the mean, leaves no false ERD in noise.
    decibels, itc = 10 * np.log10(np.maximum(both.real, 1e-300)), np.nan_to_num(both.imag)
    power_db = decibels - decibels[..., before].mean(axis=-1, keepdims=True)
    return TimeFrequency(power_db, itc, (len(data) * itc**2 - 1) / (len(data) - 1), kept_s)


@dataclass(frozen=True)
class Spectrogram:
    power: np.ndarray  # windows × channels × frequencies, µV²/Hz; NaN for a window that is bad
    times_s: np.ndarray  # the windows' middles, from the recording's first sample
    frequencies_hz: np.ndarray
    channels: list[str]


def spectrogram(raw: BaseRaw, band: Sequence[float], window_s: float = 2) -> Spectrogram:
    """Take the spectrum of each of a run's windows, which overlap by half (Welch's method).

    A window that touches a stretch that is marked bad, or a break, has none. None is rejected for
    its size, since the slow waves of sleep are large.

    Parameters
    ----------
    raw
        Cleaned EEG, which need not be loaded.
    band
        The lowest and the highest frequency, in Hz.
    window_s
        The length of a window. The frequencies lie 1 ÷ `window_s` apart.

    Returns
    -------
    Spectrogram
    """
    sfreq = raw.info["sfreq"]
    n = round(window_s * sfreq)
    starts_s, parts, found = np.arange(0, raw.n_times - n + 1, n // 2) / sfreq, [], None
    step = max(_SAMPLES_AT_A_TIME // (n * len(raw.ch_names)), 1)
    for first in range(0, len(starts_s), step):
        onsets = {"": starts_s[first : first + step]}
        cut = average_epochs(
            [(raw, onsets)], epoch=(0, (n - 1) / sfreq), reject_uv=None, baseline=False
        )
        if cut.trials:
            power, frequencies = psd_array_welch(
                1e6 * cut.trials[""].data, sfreq, *band, n_fft=n, window="hann", verbose="error"
            )
            parts.append((first + cut.trials[""].index, power.astype(np.float32)))
            found = frequencies, cut.evokeds[0].ch_names
    if not found:
        raise DataError(f"The run has no good stretch of {window_s:g} s. Leave it out.")
    every = np.full((len(starts_s), *parts[0][1].shape[1:]), np.nan, np.float32)
    for rows, power in parts:
        every[rows] = power
    return Spectrogram(every, starts_s + window_s / 2, *found)
