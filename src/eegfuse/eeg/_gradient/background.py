"""Telling artifact from EEG, frequency by frequency, in an average over volumes."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .slices import SliceTemplate

_PULSE_BAND_HZ = 13  # the heart's harmonics lie below this
_FEW_BINS = 3  # over which the EEG's power is smoothed
_MORE_BINS = 7  # the same in a short scan, whose estimate is rough
_SHORT_SCAN = 6  # degrees of freedom
_SLOW_LINE = 20.0  # power over the EEG's at which a line is no EEG, in the heart's band
_LINE = 3.0  # the same above that band
_BAND_BINS = 21  # over which a band is judged as a whole
_BAND = 1.5  # median power over the EEG's, from which a band is artifact


def running_median(values: np.ndarray, width: int) -> np.ndarray:
    """Along the last axis. The rows are joined, since SciPy is far faster in one dimension."""
    half = width // 2
    padded = values.take(np.arange(-half, values.shape[-1] + half), axis=-1, mode="clip")
    medians = ndimage.median_filter(padded.ravel(), width, mode="nearest").reshape(padded.shape)
    return medians[..., half : half + values.shape[-1]]


def total_power(spectra: np.ndarray) -> np.ndarray:
    """Of each bin of volumes × bins, summed over the volumes."""
    parts = spectra.view(float)
    squares = np.einsum("vb,vb->b", parts, parts)
    return squares[::2] + squares[1::2]


@dataclass(frozen=True)
class Background:
    """The EEG's power in each low bin of one volume, and the ratio at which a line is no EEG."""

    power: np.ndarray
    threshold: np.ndarray

    @classmethod
    def of(cls, residual: np.ndarray, freedom: int, period_s: float) -> "Background":
        """From the spectra (volumes × bins) that the templates leave."""
        power = total_power(residual) / freedom
        power[0] = power[1]
        width = _FEW_BINS if freedom > _SHORT_SCAN else _MORE_BINS
        power = ndimage.convolve1d(power, np.ones(width) / width, mode="nearest") + 1e-30
        # A harmonic of the heart rate can keep step with the volumes for a while.
        slow = np.arange(len(power)) < _PULSE_BAND_HZ * period_s
        return cls(power, np.where(slow, _SLOW_LINE, _LINE))

    def artifact_share(self, spectrum: np.ndarray) -> np.ndarray:
        """A Wiener gain: near 1 for a line that stands out, or in a band that does as a whole."""
        ratio = np.maximum(np.abs(spectrum) ** 2 / self.power, 1e-12)
        band = running_median(ratio, _BAND_BINS) / np.log(2)
        return np.clip(np.maximum(1 - (self.threshold / ratio) ** 2, 1 - _BAND / band), 0, 1)

    def not_in_slices(self, spectrum: np.ndarray, slices: SliceTemplate | None) -> np.ndarray:
        """The low bins, less their slice-wise template where that promises the smaller error."""
        rest = spectrum[..., : len(self.power)]
        if slices is None:
            return rest
        other = slices.remainder(spectrum)[..., : len(self.power)].astype(complex)
        return np.where(self._risk(other, slices.taken) < self._risk(rest, 0), other, rest)

    def without_size_and_delay(self, spectra: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """Rows × bins less the multiples of the mean and its derivative that fit the low bins."""
        low, mean = slice(len(self.power)), mean[: spectra.shape[1]]
        for shape in (mean, 1j * np.arange(len(mean)) * mean):
            weighted = shape[low].conj() / self.power
            if (energy := (shape[low] @ weighted).real) > 0:
                spectra = spectra - np.outer((spectra[:, low] @ weighted).real / energy, shape)
        return spectra

    def _risk(self, spectrum: np.ndarray, taken: float) -> np.ndarray:
        """Stein's estimate of the error, where a share of the EEG is `taken` beforehand."""
        gain = self.artifact_share(spectrum)
        removed = taken + (1 - taken) * gain
        by_bin = np.abs((1 - gain) * spectrum) ** 2 + 2 * removed * self.power
        return by_bin[..., 1:].sum(axis=-1, keepdims=True)
