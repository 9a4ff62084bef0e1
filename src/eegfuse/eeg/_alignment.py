"""Comparing and shifting stretches of gradient artifact, to a fraction of a sample."""

import numpy as np
from scipy import fft

_SHARP_HZ = 1250  # one over the lag of `sharpen`, which then peaks near the readout's frequency
_SLOPE_HZ = 1000  # one over the lag of `slope`
_STEPS_A_SAMPLE = 4  # in the first search for a lag
_HIGH_RATE_HZ = 2500  # above it the artifact is far from Nyquist, and a short sinc is exact enough
_FEW_TAPS = 16  # on each side, at high rates
_MANY_TAPS = 32  # on each side, at low rates
_AT_ONCE = 50_000  # values; more would leave the cache
_NO_SHIFT = 3e-4  # samples; a smaller shift changes the artifact by less than the EEG's noise
_KAISER_BETA = 9  # side lobes near −90 dB, since the artifact is a thousand times the EEG
_AS_GOOD = 2e-5  # of the artifact's energy; starts that differ by less cannot be told apart
_N_STRONG = 4  # channels are enough to time a volume
_PASSED_OVER = 5  # one channel in this many, the loudest, may be broken


def sharpen(data: np.ndarray, sfreq: float) -> np.ndarray:
    """A third difference along the last axis, which keeps the artifact and little of the EEG.

    Whatever is fitted on this cannot follow the brain's signal. The shape is kept: the first
    and last milliseconds are zero.
    """
    lag = _sharp_lag(sfreq)
    result = np.zeros_like(data)
    if data.shape[-1] > 3 * lag:
        inner = result[..., 3 * lag // 2 :][..., : data.shape[-1] - 3 * lag]
        np.subtract(data[..., lag : -2 * lag], data[..., 2 * lag : -lag], out=inner)
        inner *= 3
        inner += data[..., 3 * lag :]
        inner -= data[..., : -3 * lag]
    return result


def sharp_deviations(epochs: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Sharpened volumes × samples less their mean, and that mean."""
    features = sharpen(epochs, sfreq)
    mean = np.full(len(features), 1 / len(features), features.dtype) @ features
    features -= mean
    return features, mean


def sharp_part(span: slice, sfreq: float) -> slice:
    """The samples of a sharpened signal that come from within `span` alone."""
    reach = 3 * _sharp_lag(sfreq)
    return slice(span.start + reach // 2, span.stop - reach + reach // 2)


def _sharp_lag(sfreq: float) -> int:
    return max(round(sfreq / _SHARP_HZ), 1)


def slope(data: np.ndarray, sfreq: float) -> np.ndarray:
    """The change over a millisecond: unlike `sharpen`, it shows the artifact's slower parts too."""
    lag = max(round(sfreq / _SLOPE_HZ), 1)
    result = np.zeros_like(data)
    if data.shape[-1] > lag:
        result[..., lag // 2 :][..., : data.shape[-1] - lag] = data[..., lag:] - data[..., :-lag]
    return result


def best_lag(reference: np.ndarray, data: np.ndarray, reach: float) -> tuple[float, float]:
    """How many samples (at most `reach`) `data` lags `reference`, and their correlation then.

    Both are channels × samples, of one shape.
    """
    energy = float(np.linalg.norm(reference)) * float(np.linalg.norm(data))
    if not energy:
        return 0.0, 0.0
    n_fft = fft.next_fast_len(data.shape[1] + int(reach) + 2, real=True)
    cross = np.sum(fft.rfft(data, n_fft) * fft.rfft(reference, n_fft).conj(), axis=0, dtype=complex)
    # The readout's oscillation gives peaks of nearly one height, which whole samples would miss.
    steps = np.arange(-int(_STEPS_A_SAMPLE * reach), int(_STEPS_A_SAMPLE * reach) + 1)
    start = lag = (
        steps[np.argmax(fft.irfft(cross, _STEPS_A_SAMPLE * n_fft)[steps])] / _STEPS_A_SAMPLE
    )
    omega = 2 * np.pi * fft.rfftfreq(n_fft)
    for _ in range(2):
        turned = cross * np.exp(1j * omega * lag)
        curvature = omega**2 @ turned.real
        if curvature > 0:
            lag = np.clip(lag - omega @ turned.imag / curvature, start - 0.25, start + 0.25)
    return float(lag), float(2 * turned.real.sum() / n_fft / energy)


def half_taps(sfreq: float) -> int:
    """Samples that `shifted` needs on each side. At low rates the artifact nears Nyquist."""
    return _FEW_TAPS if sfreq > _HIGH_RATE_HZ else _MANY_TAPS


def shifted(data: np.ndarray, start: float, length: int, half: int) -> np.ndarray:
    """`length` samples of channels × samples from a fractional `start`, by windowed sinc."""
    if abs(start - round(start)) < _NO_SHIFT:
        return data[:, round(start) : round(start) + length]
    whole = int(np.floor(start))
    fraction = start - whole
    width = 2 * half
    distance = np.arange(width) - (half - 1) - fraction
    taps = np.sinc(distance) * np.i0(_KAISER_BETA * np.sqrt(1 - (distance / half) ** 2))
    # As a banded matrix, the convolution runs several times faster than any filter routine.
    band = np.zeros((2 * width, width), data.dtype)
    band[np.arange(width)[:, None] + np.arange(width), np.arange(width)] = (
        taps[:, None] / taps.sum()
    )
    n_rows = length // width + 2
    step = min(max(_AT_ONCE // length, 1), len(data))
    source = np.zeros((step, n_rows * width), data.dtype)
    result = np.empty((len(data), n_rows * width), data.dtype)
    for first in range(0, len(data), step):
        part = data[first : first + step, whole - half + 1 : whole + length + half]
        source[: len(part), : length + width - 1] = part
        rows = source[: len(part)].reshape(-1, width)
        shifted_rows = result[first : first + step].reshape(-1, width)
        np.matmul(rows, band[:width], out=shifted_rows)
        shifted_rows[:-1] += rows[1:] @ band[width:]
    return result[:, :length]


def switch_on(data: np.ndarray, expected: np.ndarray, preferred: int | None = None) -> int:
    """The sample from which subtracting `expected` helps (both slopes, channels × samples).

    In a silence any sample would do: then it is `preferred`, or else the last such sample.
    """
    gain = np.sum(expected * (2 * data - expected), axis=0, dtype=float)
    from_here = np.append(np.cumsum(gain[::-1])[::-1], 0)
    good = from_here >= from_here.max() - _AS_GOOD * np.sum(expected**2, dtype=float)
    if preferred is None:
        return int(np.flatnonzero(good)[-1])
    return preferred if good[preferred] else int(np.argmax(from_here))


def strong_channels(sharpened: np.ndarray, count: int = _N_STRONG) -> np.ndarray:
    """Rows with a large artifact; the very largest are passed over, as they may be broken."""
    order = np.argsort(-np.einsum("ct,ct->c", sharpened, sharpened), kind="stable")
    return np.sort(order[len(order) // _PASSED_OVER :][:count])
