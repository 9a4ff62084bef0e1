"""Zero-phase filters for finding things in a signal (not for the data that are handed back)."""

import numpy as np
from scipy import fft


def band_passed(data: np.ndarray, sfreq: float, low: float, high: float = np.inf) -> np.ndarray:
    """Filter the last axis with the gain of a third-order Butterworth run in both directions."""
    n_samples = data.shape[-1]
    pad = min(round(3 * sfreq / low), n_samples - 1)
    n_fft = fft.next_fast_len(n_samples + 2 * pad, real=True)
    freqs = fft.rfftfreq(n_fft, 1 / sfreq)
    gain = (1 - 1 / (1 + (freqs / low) ** 6)) / (1 + (freqs / high) ** 6)
    result = np.empty(data.shape)
    for row in np.ndindex(data.shape[:-1]):
        padded = np.pad(data[row] - data[row].mean(), (pad, n_fft - n_samples - pad), "reflect")
        result[row] = fft.irfft(fft.rfft(padded) * gain, n_fft)[pad : pad + n_samples]
    return result


def probe_signal(n_samples: int, sfreq: float, seed: int = 0) -> np.ndarray:
    """A test signal in volts: ERP-like waves of 5 µV at random times, about one a second."""
    times = np.arange(round(0.5 * sfreq)) / sfreq
    wave = 5e-6 * np.sin(2 * np.pi * 6 * times) * np.sin(2 * np.pi * times) ** 2
    signal = np.zeros(n_samples + len(wave))
    for start in np.random.default_rng(seed).random(int(n_samples / sfreq) + 1) * n_samples:
        signal[int(start) : int(start) + len(wave)] += wave
    return signal[:n_samples]
