"""What troubles an MRI scan: the heart, slow noise and the coil's shading."""

import nibabel
import numpy as np
from nibabel import Nifti1Image
from scipy import fft, ndimage, signal, stats


def heartbeats(duration_s: float, rng: np.random.Generator, rate_bpm: float = 66) -> np.ndarray:
    """Beats from 30 s before a run until after it, whose rate wanders and follows the breath."""
    count = int(1.3 * (duration_s + 40) * rate_bpm / 60)
    slow = signal.lfilter([0.014], [1, -0.95], rng.standard_normal(count))
    breath = 0.03 * np.sin(2 * np.pi * np.cumsum(rng.normal(0.23, 0.03, count)))
    return np.cumsum(60 / rate_bpm * (1 + slow + breath)) - 30


def long_memory_noise(
    shape: tuple[int, ...],
    n_volumes: int,
    tr: float,
    rng: np.random.Generator,
    *,
    fwhm_voxels: float = 2.5,
) -> np.ndarray:
    """Smooth noise (x × y × z × time) like that of a resting brain, of SD about 1.

    White noise lies under fluctuations whose power falls as 1/f and, above 0.08 Hz, as fast as
    the BOLD response's. Their share varies over space, as between grey and white matter.
    """

    def smooth(size: tuple[int, ...], fwhm: float) -> np.ndarray:
        noise = rng.standard_normal(size, np.float32)
        noise = ndimage.gaussian_filter(noise, fwhm / 2.355, mode="wrap", axes=(0, 1, 2))
        return noise / noise.std()

    length = 2 * n_volumes  # so that the run's end is not tied to its start
    frequencies = np.maximum(fft.rfftfreq(length, tr), 0.003)
    gains = np.sqrt(1 / frequencies / (1 + (frequencies / 0.08) ** 4)).astype(np.float32)
    slow = fft.irfft(fft.rfft(smooth((*shape, length), fwhm_voxels)) * gains)[..., :n_volumes]
    share = stats.norm.cdf(smooth(shape, 2 * fwhm_voxels))[..., None].astype(np.float32)
    share = 0.1 + 0.7 * share
    white = smooth((*shape, n_volumes), fwhm_voxels)
    return np.sqrt(share) * slow / slow.std() + np.sqrt(1 - share) * white


def coil_shading(img: Nifti1Image, centre_mm: np.ndarray, seed: int = 0) -> Nifti1Image:
    """A head as a coil of many channels sees it: 0.6 times as bright at the brain's centre, 3.3
    times at its surface, and brighter still at the scalp."""
    directions = np.random.default_rng([seed, 4]).standard_normal((90, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    elements = directions[directions[:, 2] > -0.4] * [100, 118, 105]
    axes = [np.linspace(0, n - 1, 48) for n in img.shape]  # the gain is smooth
    voxels = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    places = nibabel.affines.apply_affine(img.affine, voxels) - centre_mm
    power = np.zeros(places.shape[:3])
    for element in elements:
        power += (1 + ((places - element) ** 2).sum(axis=-1) / 35**2) ** -3
    low, high = np.percentile(power[np.linalg.norm(places / [75, 92, 70], axis=-1) < 1], [1, 99])
    gain = 0.6 * (power / low) ** (np.log(3.3 / 0.6) / np.log(high / low))
    gain = ndimage.zoom(gain, np.divide(img.shape, gain.shape), order=1, mode="nearest")
    return Nifti1Image((img.get_fdata() * gain).astype(np.float32), img.affine)
