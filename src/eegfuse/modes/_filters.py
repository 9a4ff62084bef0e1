"""SciPy's filters and peaks, as the few-channel methods need them."""

import numpy as np
from scipy import fft, ndimage, signal


def filtered(x: np.ndarray, sfreq: float, low: float, high: float, order: int = 3) -> np.ndarray:
    """The last axis through a Butterworth filter run both ways. ``low=0`` is a low-pass.

    The filter is the analog one, so its shape does not depend on ``sfreq``, and ``high`` may lie
    beyond the Nyquist frequency.
    """
    n = x.shape[-1]
    pad = min(round(order * sfreq / (low or high)), n - 1)
    n_fft = fft.next_fast_len(n + 2 * pad, real=True)
    freqs, mean = fft.rfftfreq(n_fft, 1 / sfreq), x.mean(axis=-1, keepdims=True)
    gain = np.ones(len(freqs))
    for kind, edge in (("highpass", low), ("lowpass", high)):
        if 0 < edge < np.inf:
            design = signal.butter(order, edge, kind, analog=True, output="zpk")
            gain *= np.abs(signal.freqs_zpk(*design, freqs)[1]) ** 2
    padded = np.pad(x - mean, [(0, 0)] * (x.ndim - 1) + [(pad, n_fft - n - pad)], "reflect")
    return fft.irfft(fft.rfft(padded) * gain, n_fft)[..., pad : pad + n] + (0 if low else mean)


def analytic(x: np.ndarray) -> np.ndarray:
    """The analytic signal of the last axis. Padding keeps one end from reaching the other."""
    n = x.shape[-1]
    return signal.hilbert(x, fft.next_fast_len(2 * n, real=True))[..., :n]


def smoothed(x: np.ndarray, width: float) -> np.ndarray:
    """A running mean over about ``width`` samples, centred."""
    return ndimage.uniform_filter1d(x, 2 * round(width / 2) + 1)


def peaks(x: np.ndarray, distance: float) -> np.ndarray:
    """The places that are highest within ``distance`` samples to either side."""
    top = ndimage.maximum_filter1d(x, 2 * max(round(distance), 1) + 1)
    return 1 + np.flatnonzero((x == top)[1:-1] & (np.diff(x)[:-1] > 0))


def pieces(x: np.ndarray, centres: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """Centres × lags of ``x``; zero beyond its ends."""
    places = centres[:, None] + lags
    return np.where((places >= 0) & (places < len(x)), x[np.clip(places, 0, len(x) - 1)], 0.0)
