"""Faults of single electrodes, found by what the other electrodes cannot predict.

The brain, the eyes and the pulse artifact reach many electrodes at once. What one electrode has
alone therefore stands out from that prediction, even under an artifact that is far larger.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, ndimage

from ._recording import stretches_of
from ._spectrum import band_passed, robust_covariance

MIN_CHANNELS = 8  # fewer do not predict each other
_BAND_HZ, _RATE_HZ = (1, 30), 80  # in which electrodes are judged, and a rate that holds it
_SENSOR_NOISE_V = 0.5e-6  # RMS that every electrode is allowed, even an interpolated one
_WINDOW_S = 0.5  # in which an electrode's noise is measured
_LASTING_WINDOWS = 7  # a fault fills most of so many; a spike, a blink or a pop does not
_NOISY_RATIO = 5.0  # times the median electrode's unshared noise
_NOISY_V = 12e-6  # RMS of unshared noise; less is no larger than the EEG
_FLAT_SHARE = 0.05  # of the median electrode's size, and of the electrode's own at its best
_AT_BEST = 0.9  # quantile of an electrode's size
_MOST_FAULTY = 0.25  # share of the electrodes; with more, the fault is not theirs
_FADE_S = 0.2  # between an electrode and its prediction
_POP_S = 0.04  # over which a pop's energy is averaged
_POP_SD = 5.0  # of the electrode's unshared noise
_POP_V = 15e-6  # a smaller pop makes no copy that shows in the EEG
_POP_SHARE = 0.3  # of all that is unusual at that moment; a muscle may be active as well
_COMPARED_BEATS = 100  # at most; they are enough for a median
_MEAN_A_MEDIAN = 2.2  # of the square of a normal variable
_AROUND_POP_S = 0.3  # in all, for its flanks


@dataclass(frozen=True)
class Faults:
    """Channels × windows of `width` samples, in which an electrode is `noisy` or `flat`."""

    noisy: np.ndarray
    flat: np.ndarray
    width: int
    precision: np.ndarray | None  # of the sound electrodes; None where they are too few

    @property
    def either(self) -> np.ndarray:
        return self.noisy | self.flat


def find_faults(data: np.ndarray, rows: list[int], sfreq: float) -> Faults:
    """When each of the `rows` of channels × samples is noisy or flat for two seconds or more."""
    step = max(int(sfreq / _RATE_HZ), 1)
    length = round(_WINDOW_S * sfreq / step)
    slow = np.array([band_passed(data[row], sfreq, *_BAND_HZ, step) for row in rows])
    windows = slow[:, : slow.shape[1] // length * length].reshape(len(rows), -1, length)
    flat = noisy = np.zeros(windows.shape[:2], bool)
    if windows.shape[1] < _LASTING_WINDOWS:
        return Faults(noisy, flat, length * step, None)
    sizes = np.diff(windows).std(axis=2)  # slopes, since the high-pass rings into a flat stretch
    usual = np.minimum(np.quantile(sizes, _AT_BEST, axis=1)[:, None], np.median(sizes, axis=0))
    flat = _lasting(sizes < _FLAT_SHARE * usual)
    if len(rows) < MIN_CHANNELS:
        return Faults(noisy, flat, length * step, None)
    for _ in range(2):  # the second time, the electrodes are known without their faults
        faulty = noisy | flat
        passing = faulty[faulty.mean(axis=1) <= 0.5].any(axis=0)
        sound = windows[:, ~passing] if passing.mean() < 0.8 else windows
        precision = precision_of(sound.reshape(len(rows), -1))
        noisy = _lasting(_noisy(windows, precision, flat))
        if not (noisy | flat).any():
            break
    return Faults(noisy & ~flat, flat, length * step, precision)


def precision_of(data: np.ndarray) -> np.ndarray:
    """The inverse covariance P of channels × samples, whatever their reference.

    `(P @ data)[i] / P[i, i]` is what channel i has beyond its prediction from the others.
    """
    basis = linalg.null_space(np.ones((1, len(data))))
    covariance = robust_covariance(basis.T @ data[:, :: data.shape[1] // 10_000 + 1])
    covariance += _SENSOR_NOISE_V**2 * np.eye(len(covariance))
    return basis @ np.linalg.solve(covariance, basis.T)


def _without(precision: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The precision of the other channels, with zeros at `rows`."""
    columns = precision[:, rows]
    return precision - columns @ np.linalg.solve(columns[rows], columns.T)


def _noisy(windows: np.ndarray, precision: np.ndarray, flat: np.ndarray) -> np.ndarray:
    """A bad electrode spoils its neighbours' predictions, so the likeliest is set aside first."""
    found = flat.copy()
    loudest = (np.tensordot(precision, windows, 1).std(axis=2).T / np.diag(precision)).max(axis=1)
    for number in np.flatnonzero(loudest >= _NOISY_V):
        faulty = found[:, number]
        while faulty.mean() < _MOST_FAULTY:
            rest = _without(precision, faulty) if faulty.any() else precision
            sound = np.flatnonzero(~faulty)
            diagonal = rest[sound, sound]
            unshared = (rest[sound] @ windows[:, number]).std(axis=1) / diagonal
            if unshared.max() < _NOISY_V:
                break
            # The median is taken without the suspect, whose noise raises all predictions.
            suspect = np.argmax((unshared > _NOISY_V) * unshared**2 * diagonal)
            limit = _NOISY_RATIO * np.median(unshared)
            if unshared[suspect] < limit:
                others = np.delete(sound, suspect)
                after = _without(rest, sound[[suspect]])
                left = (after[others] @ windows[:, number]).std(axis=1) / after[others, others]
                if unshared[suspect] < _NOISY_RATIO * np.median(left):
                    suspect = np.argmax(unshared)
                    if unshared[suspect] < limit:
                        break
            faulty[sound[suspect]] = True
    return found & ~flat


def _lasting(found: np.ndarray) -> np.ndarray:
    """Without brief findings and brief gaps, and a window wider on both sides."""
    steady = ndimage.median_filter(found, (1, _LASTING_WINDOWS), mode="mirror")
    return ndimage.maximum_filter1d(steady, 3, axis=1)


def repair(
    data: np.ndarray, rows: list[int], faults: Faults, precision: np.ndarray, sfreq: float
) -> None:
    """Replace faulty stretches of `rows` by their prediction from the sound rows, in place."""
    faulty, fade = faults.either, round(_FADE_S * sfreq)
    levels = np.array([np.median(data[row, :: faults.width]) for row in rows])[:, None]
    changes = np.flatnonzero(np.any(np.diff(faulty, axis=1), axis=0)) + 1
    starts = np.r_[0, changes]
    bounds = np.r_[starts * faults.width, data.shape[1]]
    for window, first, last in zip(starts, bounds[:-1], bounds[1:], strict=True):
        if not (bad := faulty[:, window]).any():
            continue
        piece = data[rows, first:last] - levels
        unshared = np.linalg.solve(precision[np.ix_(bad, bad)], precision[bad] @ piece)
        ramp = np.minimum(np.arange(last - first) / fade, 1)
        following = last // faults.width
        for index, wrong in zip(np.flatnonzero(bad), unshared, strict=True):
            if window and not faulty[index, window - 1]:
                wrong *= ramp
            if following < faulty.shape[1] and not faulty[index, following]:
                wrong *= ramp[::-1]
            data[rows[index], first:last] -= wrong


def fault_times(faults: Faults, index: int, n_samples: int) -> np.ndarray:
    """Stretches × (start, stop) in samples, for one channel."""
    windows = stretches_of(np.flatnonzero(faults.either[index]))
    return np.where(windows == faults.flat.shape[1], n_samples, windows * faults.width)


def find_pops(data: np.ndarray, beats: np.ndarray, sfreq: float) -> np.ndarray | None:
    """Channels × samples of brief events at one electrode alone; None where there are none.

    What an electrode has alone at every heartbeat (`beats`, in samples) is no pop, and neither is
    the way in which that varies from beat to beat.
    """
    if len(data) < MIN_CHANNELS:
        return None
    precision = precision_of(data).astype(np.float32)
    diagonal, width = np.diag(precision)[:, None], max(round(_POP_S * sfreq), 1)
    rest = _less_locked_average(data.astype(np.float32), beats)
    pops = None
    for _ in range(2):
        weighted = precision @ rest
        energy = ndimage.uniform_filter1d(weighted**2 / diagonal, width)
        total = ndimage.uniform_filter1d(np.einsum("ct,ct->t", weighted, rest), width)
        strongest = energy.max(axis=0)
        times = np.flatnonzero(strongest > np.maximum(_POP_SD**2, _POP_SHARE * total))
        channels = energy[:, times].argmax(axis=0)
        large = strongest[times] > _POP_V**2 * diagonal[channels, 0]
        times, channels = times[large], channels[large]
        large = strongest[times] > _POP_SD**2 * _usual_at_phase(energy, beats, channels, times)
        if not large.any():
            break
        pops = np.zeros(data.shape) if pops is None else pops
        for channel in np.unique(channels[large]):
            gate = np.zeros(data.shape[1], np.float32)
            gate[times[large & (channels == channel)]] = 1
            gate = ndimage.maximum_filter1d(gate, round(_AROUND_POP_S * sfreq))
            pop = ndimage.uniform_filter1d(gate, 2 * width) * weighted[channel] / diagonal[channel]
            pops[channel] += pop
            rest[channel] -= pop
    return pops


def _usual_at_phase(
    energy: np.ndarray, beats: np.ndarray, channels: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """For each of the `channels` and `times`, its usual energy as long after the other beats."""
    starts = np.round(beats).astype(int)
    lags = times - starts[np.maximum(np.searchsorted(starts, times, "right") - 1, 0)]
    alike = (lags[:, None] + starts[:: len(starts) // _COMPARED_BEATS + 1]) % energy.shape[1]
    return _MEAN_A_MEDIAN * np.median(energy[channels[:, None], alike], axis=1)


def _less_locked_average(data: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Subtract from each sample the mean of those that lie as long after a beat, in place."""
    starts = np.unique(np.clip(np.round(beats).astype(int), 0, data.shape[1]))
    lengths = np.minimum(np.diff(starts, append=data.shape[1]), 2 * int(np.median(np.diff(starts))))
    total, count = np.zeros((len(data), lengths.max()), data.dtype), np.zeros(lengths.max())
    for start, length in zip(starts, lengths, strict=True):
        total[:, :length] += data[:, start : start + length]
        count[:length] += 1
    total /= np.maximum(count, len(starts) / 4)  # a lag that few beats reach is mostly EEG
    for start, length in zip(starts, lengths, strict=True):
        data[:, start : start + length] -= total[:, :length]
    return data
