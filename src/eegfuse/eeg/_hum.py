"""Mains hum, and vibrations that fill a narrow band without repeating."""

import numpy as np
from scipy import fft, ndimage

from ._spectrum import MAINS_HZ

_MAINS_ERROR = 0.01  # relative; of the grid and the amplifier's clock together
_WINDOW_S = 4  # of the spectrum
_MAX_WINDOWS = 60  # more would not change the spectrum
_LINE = 4.0  # power over that on both sides
_BESIDE_HZ, _SIDE_HZ = 1.75, 1.0  # the centre and half-width of a side: just clear of the line
_LEAKS_V = 10e-6  # RMS; stronger hum gets through a low-pass, above all at the ends of the run
_HIGHEST_LEAK_HZ = 120  # higher harmonics are weak
_FOLLOW_S = 0.6  # SD of the window in which a line's size and phase are fitted: a notch of ±0.5 Hz
_STEP_S = 0.1  # between those fits
_LINE_SEARCH_S = 30  # in less, chance alone makes lines of 6 dB
_LOWEST_LINE_HZ = 15  # below, alpha waves and spindles can be as narrow as a line
_LINE_SIDES_HZ = (0.5, 1.0)  # the half-width and centre of a side, between a pump's harmonics
_LOUD_WINDOW = 4  # times the median power; a louder window would hide the lines
_LOWEST_VIBRATION_HZ = 30  # below, a narrow peak may well be the brain's
_VIBRATION = 8.0  # power over the median within _AROUND_HZ
_COMB_HZ = 3  # smoothing that hides the harmonics of steady stimulation
_AROUND_HZ = 15  # several times a vibration's width
_SMALLEST_VIBRATION_V = 2e-6  # RMS over channels; steady-state responses are weaker
_SKIRT_HZ = 1.5  # added on both sides of a vibration's band
_CHANNELS_A_TOPOGRAPHY = 4  # so that most of the EEG in the band stays
_MAX_MAPS = 3  # a rigid body shakes in three directions
_STRONG_PATTERN = 10.0  # power over the median pattern's


def _spectra(data: np.ndarray, rows: list[int], sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and windows × rows × frequencies whose squares add up to the variance."""
    length = min(round(_WINDOW_S * sfreq), data.shape[1])
    count = min(2 * data.shape[1] // length - 1, _MAX_WINDOWS)
    window = np.hanning(length)
    window *= np.sqrt(2 / (length * np.sum(window**2)))
    spectra = []
    for start in np.linspace(0, data.shape[1] - length, count).astype(int):
        piece = data[rows, start : start + length]
        spectra.append(fft.rfft((piece - piece.mean(axis=1, keepdims=True)) * window))
    return fft.rfftfreq(length, 1 / sfreq), np.array(spectra, np.complex64)


def find_lines(data: np.ndarray, rows: list[int], sfreq: float, top_hz: float) -> list[float]:
    """The harmonics of 50 or 60 Hz that stand out on a row, and pass a filter up to `top_hz`."""
    highest = max(top_hz, _HIGHEST_LEAK_HZ)
    harmonics = {k * mains for mains in MAINS_HZ for k in range(1, int(highest / mains) + 1)}
    harmonics = {hz for hz in harmonics if hz * (1 + _MAINS_ERROR) < sfreq / 2}
    if not harmonics or data.shape[1] < _WINDOW_S * sfreq:
        return []
    freqs, spectra = _spectra(data, rows, sfreq)
    power, lines = np.mean(np.abs(spectra) ** 2, axis=0, dtype=float), []
    least = _LINE * (1 + _LINE / len(spectra))  # a short run's spectrum has higher chance peaks
    for hz in sorted(harmonics):
        near = np.flatnonzero(np.abs(freqs - hz) <= _MAINS_ERROR * hz)
        # The higher side counts, or the flank of a slice harmonic would pass for a line.
        sides = [np.abs(freqs - hz - way * _BESIDE_HZ) < _SIDE_HZ for way in (-1, 1)]
        levels = [np.median(power[:, side], axis=1) for side in sides if side.any()]
        beside = np.max(levels, axis=0)[:, None]
        reaches = hz <= top_hz or np.median(power[:, near].sum(axis=1)) > _LEAKS_V**2
        if reaches and np.any(power[:, near] > least * beside):
            total = power[:, near].sum(axis=0)
            lines.append(float(freqs[near] @ total / total.sum()))
    return lines


def highest_line(
    data: np.ndarray, rows: list[int], sfreq: float, top_hz: float
) -> tuple[float, float] | None:
    """The frequency of the narrow line that stands highest, and its dB over both its sides.

    A quarter of the `rows` have it at least that high. None where the run or band is too short.
    """
    if data.shape[1] < _LINE_SEARCH_S * sfreq:
        return None
    freqs, spectra = _spectra(data, rows, sfreq)
    power = np.abs(spectra) ** 2
    loudness = power.sum(axis=(1, 2))
    power = power[loudness <= _LOUD_WINDOW * np.median(loudness)].mean(axis=0, dtype=float)
    side, centre = (round(hz / freqs[1]) for hz in _LINE_SIDES_HZ)
    level = ndimage.median_filter(power, (1, 2 * side + 1), mode="nearest")
    beside = np.maximum(np.roll(level, centre, axis=1), np.roll(level, -centre, axis=1))
    ratios = np.quantile(power / np.maximum(beside, np.finfo(float).tiny), 0.75, axis=0)
    judged = np.flatnonzero((freqs >= _LOWEST_LINE_HZ) & (freqs <= min(top_hz, 0.45 * sfreq)))
    if not len(judged) or not ratios[judged].max() > 0:
        return None
    highest = judged[np.argmax(ratios[judged])]
    return float(freqs[highest]), float(10 * np.log10(ratios[highest]))


def subtract_line(data: np.ndarray, rows: list[int], sfreq: float, hz: float) -> None:
    """Subtract a sine of slowly changing size and phase from each row, in place.

    Unlike a notch filter, this does not ring at the ends of the recording.
    """
    samples = np.arange(data.shape[1])
    starts = samples[:: max(round(_STEP_S * sfreq), 1)]
    wave = np.exp(2j * np.pi * hz / sfreq * samples)

    def smoothed(values: np.ndarray) -> np.ndarray:
        sums = np.add.reduceat(values, starts)
        return ndimage.gaussian_filter1d(sums, _FOLLOW_S / _STEP_S, mode="constant")

    weight, centres = smoothed(np.ones(len(samples))), starts + (starts[1] - 1) / 2
    gain = 1 - np.exp(-2j * np.pi * hz / sfreq)
    for row in rows:
        for _ in range(2):  # the second pass takes what a wandering frequency left
            # The first difference keeps offsets and drift out of the fit.
            change = np.diff(data[row], prepend=data[row, 0])
            size = 2 * smoothed(change * wave.conj()) / weight / gain
            data[row] -= (np.interp(samples, centres, size) * wave).real


def subtract_vibrations(
    data: np.ndarray, rows: list[int], sfreq: float, top_hz: float
) -> list[tuple[float, float]]:
    """Project the strongest patterns out of each loud band, in place; return the bands."""
    most = min(len(rows) // _CHANNELS_A_TOPOGRAPHY, _MAX_MAPS)
    if top_hz <= _LOWEST_VIBRATION_HZ or not most or data.shape[1] < 2 * _WINDOW_S * sfreq:
        return []
    freqs, spectra = _spectra(data, rows, sfreq)
    power = np.median(np.mean(np.abs(spectra) ** 2, axis=1, dtype=float), axis=0)
    power = ndimage.uniform_filter1d(power, _COMB_HZ * _WINDOW_S, mode="nearest")
    around = ndimage.median_filter(power, 2 * _AROUND_HZ * _WINDOW_S + 1, mode="nearest")
    high = (power > _VIBRATION * around) & (freqs > _LOWEST_VIBRATION_HZ)
    wide = ndimage.maximum_filter1d(high, 2 * round(_SKIRT_HZ * _WINDOW_S) + 1)
    bands = []
    for (bins,) in ndimage.find_objects(ndimage.label(wide)[0]):
        low, top = freqs[bins][[0, -1]]
        if low > top_hz or power[bins].sum() < _SMALLEST_VIBRATION_V**2:
            continue
        inside = spectra[:, :, bins].astype(complex)
        values, vectors = np.linalg.eigh(np.einsum("wcf,wdf->cd", inside, inside.conj()).real)
        patterns = vectors[:, -most:][:, values[-most:] > _STRONG_PATTERN * np.median(values)]
        for pattern in patterns.T:
            course = sum(weight * data[row] for weight, row in zip(pattern, rows, strict=True))
            course = _within(np.asarray(course), sfreq, low, top)
            for weight, row in zip(pattern, rows, strict=True):
                data[row] -= weight * course
        if patterns.size:
            bands.append((float(low), float(top)))
    return bands


def _within(course: np.ndarray, sfreq: float, low: float, top: float) -> np.ndarray:
    """The part between two frequencies, fading out over another skirt on both sides."""
    pad = round(_WINDOW_S * sfreq)
    padded = np.pad(course - course.mean(), pad, "reflect")
    n_fft = fft.next_fast_len(len(padded), real=True)
    freqs = fft.rfftfreq(n_fft, 1 / sfreq)
    outside = np.clip(np.maximum(low - freqs, freqs - top) / _SKIRT_HZ, 0, 1)
    return fft.irfft(fft.rfft(padded, n_fft) * np.cos(np.pi / 2 * outside) ** 2, n_fft)[
        pad : pad + len(course)
    ]
