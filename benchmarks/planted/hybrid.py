"""Subjects made of real noise, with waves and responses that are planted trial by trial."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from eegfuse.simulate._eeg import electrode_positions
from eegfuse.simulate._eeg_brain import dipole_maps
from eegfuse.simulate._mri import Region, time_course

SIDE, TR, N_VOLUMES = 12, 2.1, 228  # eight minutes
WAVES = ((0.17, 0.022, -7.0), (0.35, 0.05, 8.0))  # latency and SD in s, and µV at the largest
CENTRES = np.array([[3, 3, 3], [8, 8, 3], [3, 8, 8]])  # voxels: of each wave's region, and a third
TROUBLES = ("fading", "movements", "response_time", "rejected")
_DIPOLES = np.array([[0.45, -0.5, 0.05], [0.0, -0.25, 0.5]])  # in radii of the head
_SIZE_SD, _LATENCY_SD_S, _RESPONSE_PERCENT = 0.4, 0.008, 0.5
_PARCEL_PERCENT, _WHITE_PERCENT = 0.3, 0.2


@dataclass(frozen=True)
class HybridSubject:
    trials: np.ndarray  # trials × channels × times, µV; NaN for a rejected one
    times: np.ndarray
    onsets_s: np.ndarray
    sizes: np.ndarray  # trials × waves, as planted
    bold: np.ndarray  # x × y × z × volumes, around 1000
    displacement_mm: np.ndarray
    response_times_s: np.ndarray


def region_shapes() -> np.ndarray:
    """Regions × x × y × z, each 1 at its centre."""
    places = np.moveaxis(np.indices((SIDE,) * 3), 0, -1)
    return np.array([np.exp(-np.sum((places - centre) ** 2, axis=-1) / 4.5) for centre in CENTRES])


def bold_noise(parcels: np.ndarray, n_volumes: int, rng: np.random.Generator) -> np.ndarray:
    """x × y × z × volumes in percent: 64 of the real volumes × parcels, and smooth noise."""
    start = rng.integers(len(parcels) - n_volumes + 1)
    blocks = parcels[start : start + n_volumes, rng.permutation(64)].T.reshape(4, 4, 4, -1)
    real = np.kron(blocks, np.ones((SIDE // 4,) * 3 + (1,)))
    white = rng.standard_normal(real.shape, np.float32)
    white = ndimage.gaussian_filter(white, (1, 1, 1, 0), mode="wrap")
    return _PARCEL_PERCENT * real + _WHITE_PERCENT * white / white.std()


def wave_topographies(channels: Sequence[str], rng: np.random.Generator) -> np.ndarray:
    """Waves × channels in µV, against the average. Each call moves and turns the dipoles."""
    nearby = _DIPOLES[:, None] + 0.06 * np.random.default_rng(0).standard_normal((2, 40, 3))
    moments = nearby / np.linalg.norm(nearby, axis=-1, keepdims=True)
    moments += 0.25 * rng.standard_normal(moments.shape)
    maps = dipole_maps(electrode_positions(channels), nearby.reshape(-1, 3), moments.reshape(-1, 3))
    chosen = maps.T.reshape(2, 40, -1)[[0, 1], rng.integers(40, size=2)]
    chosen -= chosen.mean(axis=1, keepdims=True)
    return chosen / np.abs(chosen).max(axis=1, keepdims=True) * np.c_[[uv for *_, uv in WAVES]]


def hybrid_subject(
    eeg_uv: np.ndarray,
    channels: Sequence[str],
    sfreq: float,
    parcels: np.ndarray,
    rng: np.random.Generator,
    *,
    link: float = 0.7,
    trouble: str | None = None,
) -> HybridSubject:
    """``link`` is the correlation of each wave's size with the response of its own region.

    Each of ``TROUBLES`` ties the waves to all regions without any link between them.
    """
    onsets = 6 + np.cumsum(rng.uniform(2, 5.6, 140))
    onsets = onsets[onsets < N_VOLUMES * TR - 15]
    n, offsets = len(onsets), np.arange(round(-0.6 * sfreq), round(0.6 * sfreq) + 1)
    of_waves, of_regions = rng.standard_normal((2, n, 3))
    of_regions[:, :2] = link * of_waves[:, :2] + np.sqrt(1 - link**2) * of_regions[:, :2]
    sizes, responses = 1 + _SIZE_SD * of_waves[:, :2], 1 + _SIZE_SD * of_regions
    slowness, moves = rng.standard_normal(n), rng.random(n) < 0.12
    moves &= trouble in ("movements", "rejected")
    if trouble == "fading":
        fading = 0.4 + 1.6 * np.exp(-np.arange(n) / n / rng.uniform(0.15, 0.6))[:, None]
        sizes, responses = sizes * fading, responses * fading
    elif trouble == "response_time":
        sizes, responses = (values + _SIZE_SD * slowness[:, None] for values in (sizes, responses))

    samples = rng.integers(eeg_uv.shape[1]) + np.round(onsets * sfreq).astype(int)
    trials = eeg_uv[:, (samples[:, None] + offsets) % eeg_uv.shape[1]].swapaxes(0, 1).copy()
    times, gain = offsets / sfreq, rng.lognormal(0, 0.2)
    topographies = wave_topographies(channels, rng)
    moved_mm = moves * rng.uniform(0.3, 1.2, n)
    for (latency, width, _), topography, size in zip(WAVES, topographies, sizes.T, strict=True):
        peaks = latency + 0.01 * rng.standard_normal() + _LATENCY_SD_S * rng.standard_normal(n)
        courses = np.exp(-(((times - peaks[:, None]) / width) ** 2) / 2)
        # The worst case of a movement's artifact is one that looks like the wave.
        trials += (
            (gain * size + 2 * moved_mm)[:, None, None] * topography[:, None] * courses[:, None]
        )
    trials -= trials[..., (times >= -0.1) & (times < 0)].mean(axis=-1, keepdims=True)
    if trouble == "rejected":
        trials[moved_mm > 0.55] = np.nan

    volumes_s = TR * np.arange(N_VOLUMES)
    in_regions = [time_course(Region((0, 0, 0), 0, onsets, r), volumes_s) for r in responses.T]
    percent = np.tensordot(region_shapes(), _RESPONSE_PERCENT * np.array(in_regions), (0, 0))
    percent += bold_noise(parcels, N_VOLUMES, rng)
    displacement = rng.uniform(0.03, 0.12, N_VOLUMES)
    np.add.at(displacement, np.ceil(onsets / TR).astype(int), moved_mm * rng.lognormal(0, 0.2, n))
    percent -= time_course(Region((0, 0, 0), 0, onsets, 0.6 * moved_mm), volumes_s)
    bold = (1000 + 10 * percent).astype(np.float32)
    return HybridSubject(trials, times, onsets, sizes, bold, displacement, 0.5 + 0.08 * slowness)
