"""Single channels with known parts: spikes, muscle noise, blinks and cries."""

import numpy as np


def rms(x: np.ndarray) -> float:
    return float(np.sqrt(np.mean(x**2)))


def relative_error(truth: np.ndarray, estimate: np.ndarray) -> float:
    return rms(truth - estimate) / rms(truth)


def mixed(signal: np.ndarray, noise: np.ndarray, nsr: float) -> np.ndarray:
    """``signal`` plus ``noise`` at ``nsr`` times its RMS."""
    return signal + noise * nsr * rms(signal) / rms(noise)


def band_noise(
    n: int, sfreq: float, band: tuple[float, float], seed: int = 0, slope: float = 0.0
) -> np.ndarray:
    """Gaussian noise of RMS 1 in ``band`` (Hz), whose power falls as frequency ** -slope."""
    freqs = np.fft.rfftfreq(n, 1 / sfreq)
    gain = ((freqs >= band[0]) & (freqs <= band[1])) * np.maximum(freqs, band[0]) ** (-slope / 2)
    noise = np.fft.irfft(np.fft.rfft(np.random.default_rng(seed).standard_normal(n)) * gain, n)
    return noise / rms(noise)


def spikes(n: int, sfreq: float, times_s: np.ndarray, width_s: float = 0.012) -> np.ndarray:
    """A QRS-like wave (a Ricker wavelet of height 1) at each time."""
    total = np.zeros(n)
    for time in times_s:
        squares = ((np.arange(n) / sfreq - time) / width_s) ** 2
        total += (1 - squares) * np.exp(-np.minimum(squares, 200) / 2)
    return total


def blinks(n: int, sfreq: float, times_s: np.ndarray, seed: int = 0) -> np.ndarray:
    """Waves that rise faster than they fall, of height about 1, varying in size and width."""
    rng, total = np.random.default_rng(seed), np.zeros(n)
    for time in times_s:
        lags = (np.arange(n) / sfreq - time) / rng.uniform(0.8, 1.25)
        widths = np.where(lags < 0, 0.05, 0.09)
        total += rng.uniform(0.7, 1.3) * np.exp(-np.minimum((lags / widths) ** 2, 200) / 2)
    return total


def cry(
    correlation: float,
    sfreq: float = 8000,
    n_bouts: int = 3,
    *,
    pitch_hz: float = 480,
    harmonics: tuple[float, ...] = (1, 0.6, 0.3),
    noise: float = 0.02,
    seed: int = 0,
) -> np.ndarray:
    """Bouts of 1.2 s, 0.4 s apart, in each of which pitch and amplitude correlate as given."""
    n, parts = round(1.2 * sfreq), [np.zeros(round(0.4 * sfreq))]
    for bout in range(n_bouts):
        loud, other = (band_noise(n, sfreq, (0.8, 5), 1000 * seed + 2 * bout + k) for k in (0, 1))
        other -= loud * np.mean(loud * other)
        melody = correlation * loud + np.sqrt(1 - correlation**2) * other / rms(other)
        phase = 2 * np.pi * np.cumsum(pitch_hz * (1 + 0.06 * melody)) / sfreq
        voice = sum(size * np.sin(k * phase) for k, size in enumerate(harmonics, 1))
        parts += [(1 + 0.25 * loud) * voice, parts[0]]
    sound = np.concatenate(parts)
    return sound + noise * np.random.default_rng(seed).standard_normal(len(sound))
