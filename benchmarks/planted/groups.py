"""ERPs and maps of a group with the troubles that real groups have."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from .features import SimulatedFeatures

_STRENGTHS = np.array([1.0, 0.8, 0.6])  # peaks of the three sources, in both modalities
_STRENGTH_SD = 0.3  # between subjects, as a share of the strength
_ERP_NOISE, _MAP_NOISE = 0.12, 0.15  # SDs in a typical subject
_BLOB_SD = 1.6  # voxels of 4 mm


@dataclass(frozen=True)
class Scenario:
    """What makes a group hard. A spread is the SD of a logarithm over subjects."""

    noise_spread: float = 0.0
    noise_correlation: float = 0.0  # of a subject's two noise levels
    trial_spread: float = 0.0  # of the trial count, which sets the noise of both modalities
    outlier: float = 1.0  # how many times as noisy the first subject is
    erp_gain_spread: float = 0.0
    map_gain_spread: float = 0.0
    shared_gain_spread: float = 0.0  # of a gain that scales every source in both modalities
    site_gain: float = 0.0  # added to both log gains of every second subject
    age_gain: float = 0.0  # added to both log gains for each SD of age
    latency_sd_s: float = 0.0  # of each wave by itself
    shift_sd_voxels: float = 0.0  # of each blob along each axis
    overlapping: bool = False  # broad waves that run into each other, two of them of one sign
    n_channels: int | None = None
    extended: bool = False  # each map has two positive blobs and a negative one


_REALISTIC = Scenario(
    noise_spread=0.3,
    noise_correlation=0.7,
    trial_spread=0.3,
    erp_gain_spread=0.3,
    map_gain_spread=0.2,
    latency_sd_s=0.015,
    shift_sd_voxels=0.6,
)
SCENARIOS = {
    "plain": Scenario(),
    "movers": Scenario(noise_spread=0.5, noise_correlation=0.9, trial_spread=0.3),
    "outlier": Scenario(outlier=4.0),
    "realistic": _REALISTIC,
    "sites": replace(_REALISTIC, site_gain=0.5),
    "ages": replace(_REALISTIC, age_gain=0.25),
    "gain": replace(_REALISTIC, shared_gain_spread=0.4),
    "overlapping": replace(_REALISTIC, overlapping=True),
    "channels": replace(_REALISTIC, n_channels=16),
    "extended": replace(_REALISTIC, extended=True),
    "hardest": replace(_REALISTIC, overlapping=True, n_channels=16, extended=True),
}


@dataclass(frozen=True)
class SimulatedGroup(SimulatedFeatures):
    """The sources are those of a subject without any shift; the loadings include the gains."""

    mask: np.ndarray  # the cube whose voxels, in C order, are the maps' columns
    sites: np.ndarray  # 0 or 1 for each subject
    ages: np.ndarray  # years; skewed, as in a sample of students
    erp_halves: np.ndarray  # 2 × like erps: two halves of the trials, whose mean is erps
    map_halves: np.ndarray


def _correlated(r: float | np.ndarray, shape: tuple[int, ...], rng: np.random.Generator) -> tuple:
    first, other = rng.standard_normal((2, *shape))
    return first, r * first + np.sqrt(1 - np.square(r)) * other


def _waves(scenario: Scenario, times: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    """(1 + subjects) × sources × [channels ×] times; the first row has no shift."""
    latencies, widths, signs = [0.09, 0.235, 0.38], rng.uniform(0.015, 0.025, 3), [1, -1, 1]
    if scenario.overlapping:
        latencies, widths, signs = [0.16, 0.22, 0.33], np.array([0.022, 0.026, 0.045]), [-1, 1, 1]
    centres = np.tile(latencies + rng.uniform(-0.01, 0.01, 3), (n + 1, 1))
    centres[1:] += scenario.latency_sd_s * rng.standard_normal((n, 3))
    waves = np.exp(-(((times - centres[..., None]) / widths[:, None]) ** 2) / 2)
    waves *= (_STRENGTHS * signs)[:, None]
    if scenario.n_channels is None:
        return waves
    patterns = gaussian_filter1d(rng.standard_normal((3, scenario.n_channels)), 1.5)
    return waves[:, :, None] * (patterns / np.abs(patterns).max(axis=1, keepdims=True))[..., None]


def _blobs(scenario: Scenario, side: int, n: int, rng: np.random.Generator) -> np.ndarray:
    """(1 + subjects) × sources × voxels; the first row has no shift."""
    corners = np.indices((2, 2, 2)).reshape(3, -1).T[rng.permutation(8)]
    places = side * (
        0.25 + 0.5 * np.vstack([corners, [0.5] * 3]) + rng.uniform(-0.05, 0.05, (9, 3))
    )
    parts = [(1.0, 1.0), (0.7, 1.3), (-0.5, 1.3)] if scenario.extended else [(1.0, 1.0)]
    maps = np.zeros((n + 1, 3, side, side, side))
    for index, (height, width) in enumerate(parts):
        centres = np.tile(places[3 * index : 3 * index + 3], (n + 1, 1, 1))
        centres[1:] += scenario.shift_sd_voxels * rng.standard_normal((n, 3, 3))
        along = np.exp(-(((np.arange(side) - centres[..., None]) / (width * _BLOB_SD)) ** 2) / 2)
        x, y, z = np.moveaxis(along, 2, 0)
        maps += height * x[..., None, None] * y[..., None, :, None] * z[..., None, None, :]
    return maps.reshape(n + 1, 3, -1) * _STRENGTHS[:, None]


def _noise(
    levels: np.ndarray, shape: tuple[int, ...], sds: tuple[float, ...], rng: np.random.Generator
) -> np.ndarray:
    """Subjects × ``shape``, smoothed by ``sds`` samples, with each subject's SD in ``levels``."""
    smooth = gaussian_filter(rng.standard_normal((len(levels), *shape), np.float32), (0, *sds))
    return (smooth.T * (levels / smooth.std())).T


def simulate_group(
    n_subjects: int = 20,
    scenario: str | Scenario = "realistic",
    *,
    link: float | tuple[float, float, float] = 0.8,
    side: int = 16,
    seed: int = 0,
    halves: bool = False,
) -> SimulatedGroup:
    """Plant three sources, each a wave and a map, in a group as hard as ``scenario``.

    Parameters
    ----------
    n_subjects
        The size of the group.
    scenario
        A name in ``SCENARIOS``, or the troubles themselves.
    link
        The correlation over subjects between a source's two strengths; one value, or one for
        each source. With 0 the sources are unrelated.
    side
        The maps fill a cube of ``side``³ voxels.
    seed
        Of the random numbers.
    halves
        Whether to fill ``erp_halves`` and ``map_halves``, which are otherwise empty.

    Returns
    -------
    SimulatedGroup
        The strongest source peaks at 1 in both modalities.
    """
    rng, n = np.random.default_rng(seed), n_subjects
    trouble = SCENARIOS[scenario] if isinstance(scenario, str) else scenario
    times, sites, ages = np.arange(-25, 126) / 250, np.arange(n) % 2, 18 + rng.gamma(2, 4, n)
    waves, blobs = _waves(trouble, times, n, rng), _blobs(trouble, side, n, rng)
    shared = trouble.site_gain * sites + trouble.age_gain * (ages - ages.mean()) / ages.std()
    shared = shared + trouble.shared_gain_spread * rng.standard_normal(n)
    erp_loadings, map_loadings = (
        (1 + _STRENGTH_SD * deviations) * np.exp(shared + spread * rng.standard_normal(n))[:, None]
        for deviations, spread in zip(
            _correlated(np.asarray(link), (n, 3), rng),
            (trouble.erp_gain_spread, trouble.map_gain_spread),
            strict=True,
        )
    )
    levels = np.exp(
        trouble.noise_spread * np.array(_correlated(trouble.noise_correlation, (n,), rng))
    )
    levels /= np.sqrt(np.exp(trouble.trial_spread * rng.standard_normal(n)))
    levels[:, 0] *= trouble.outlier

    def noises() -> tuple[np.ndarray, np.ndarray]:
        along_erp = (2.0,) if trouble.n_channels is None else (1.0, 2.0)
        in_maps = _noise(_MAP_NOISE * levels[1], (side,) * 3, (1.0,) * 3, rng)
        return _noise(_ERP_NOISE * levels[0], waves.shape[2:], along_erp, rng), in_maps.reshape(
            n, -1
        )

    erp_noise, map_noise = noises()
    erps = np.einsum("sk,sk...->s...", erp_loadings, waves[1:]) + erp_noise
    maps = np.einsum("sk,skv->sv", map_loadings, blobs[1:]) + map_noise
    erp_halves = map_halves = np.empty(0)
    if halves:  # half the difference of two halves is as noisy as their mean, and independent of it
        erp_halves, map_halves = (
            np.array([mean + half, mean - half])
            for mean, half in zip((erps, maps), noises(), strict=True)
        )
    return SimulatedGroup(
        erps=erps,
        maps=maps,
        times=times,
        source_erps=waves[0],
        source_maps=blobs[0],
        erp_loadings=erp_loadings,
        map_loadings=map_loadings,
        mask=np.ones((side,) * 3, dtype=bool),
        sites=sites,
        ages=ages,
        erp_halves=erp_halves,
        map_halves=map_halves,
    )
