"""ERPs and maps of a study with planted joint sources, without the raw data behind them."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d


@dataclass(frozen=True)
class SimulatedFeatures:
    erps: np.ndarray  # subjects × [channels ×] times
    maps: np.ndarray  # subjects × voxels
    times: np.ndarray
    source_erps: np.ndarray  # sources × [channels ×] times
    source_maps: np.ndarray  # sources × voxels
    erp_loadings: np.ndarray  # subjects × sources
    map_loadings: np.ndarray  # the same as erp_loadings for a linked source


def simulate_features(
    n_subjects: int = 14,
    *,
    strengths: tuple[float, ...] = (1.0, 0.8, 0.6),
    linked: bool | tuple[bool, ...] = True,
    noise: float = 0.05,
    n_channels: int | None = None,
    side: int = 16,
    seed: int = 0,
) -> SimulatedFeatures:
    """Plant one ERP wave and one blob (in a cube of ``side``³ voxels) for each strength.

    ``noise`` is the SD of the smooth noise in both modalities; a source of strength 1 peaks at 1.
    """
    rng = np.random.default_rng(seed)
    n, times = len(strengths), np.arange(-25, 126) / 250
    latencies = np.linspace(0.09, 0.38, n) + rng.uniform(-0.01, 0.01, n)
    waves = np.exp(-(((times - latencies[:, None]) / rng.uniform(0.015, 0.025, (n, 1))) ** 2) / 2)
    waves *= (np.array(strengths) * (-1) ** np.arange(n))[:, None]
    if n_channels is not None:
        patterns = rng.standard_normal((n, n_channels, 1))
        waves = waves[:, None] * patterns / np.abs(patterns).max(axis=1, keepdims=True)
    corners = np.indices((2, 2, 2)).reshape(3, -1).T[rng.permutation(8)[:n]]
    centres = side * (0.25 + 0.5 * corners + rng.uniform(-0.05, 0.05, (n, 3)))
    offsets = np.indices((side,) * 3).reshape(3, -1) - centres[:, :, None]
    blobs = np.exp(-np.sum(offsets**2, axis=1) / (2 * (side / 10) ** 2))
    blobs *= np.array(strengths)[:, None]
    map_loadings, other = 1 + 0.4 * rng.standard_normal((2, n_subjects, n))
    erp_loadings = np.where(linked, map_loadings, other)
    erp_noise = gaussian_filter1d(rng.standard_normal((n_subjects, *waves.shape[1:])), 2)
    map_noise = gaussian_filter(rng.standard_normal((n_subjects, side, side, side)), (0, 1, 1, 1))
    return SimulatedFeatures(
        erps=np.tensordot(erp_loadings, waves, 1) + noise * erp_noise / erp_noise.std(),
        maps=map_loadings @ blobs + noise * map_noise.reshape(n_subjects, -1) / map_noise.std(),
        times=times,
        source_erps=waves,
        source_maps=blobs,
        erp_loadings=erp_loadings,
        map_loadings=map_loadings,
    )
