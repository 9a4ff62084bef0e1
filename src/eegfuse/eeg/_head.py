"""What brain sources look like on the scalp: dipoles in a sphere of brain, skull and skin."""

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

# Rush and Driscoll's (1968) three shells.
_BRAIN_RADIUS, _SKULL_RADIUS = 0.87, 0.92  # of the head's radius
_SKULL_CONDUCTIVITY = 1 / 80  # of the brain's and the skin's
_N_TERMS = 30  # of the Legendre series; more change no topography by 0.1%
_ECCENTRICITIES = (0.4, 0.55, 0.7)  # of the head's radius: from deep sources to the cortex
_N_DIRECTIONS = 90  # at each depth, about 17° apart
_LOWEST = -0.3  # sine of the elevation below which there is no cortex
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def lead_field(electrodes: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Electrodes × dipoles × 3: the potential of each moment, up to one common factor.

    `electrodes` are unit vectors, and `places` are in units of the head's radius. MNE's sphere
    approximates this series, and takes longer to fit than a short run takes to clean.
    """
    n, ratio = np.arange(1, _N_TERMS + 1), _SKULL_CONDUCTIVITY
    inner, outer = _BRAIN_RADIUS ** (2 * n + 1), _SKULL_RADIUS ** (2 * n + 1)
    shells = ((n + 1) * ratio + n) * (n * ratio / (n + 1) + 1 + (1 - ratio) * (inner - outer))
    shells -= n * (1 - ratio) ** 2 * inner / outer
    depth = np.linalg.norm(places, axis=1, keepdims=True)
    weights = ratio * (2 * n + 1) ** 3 / (n * (n + 1) * shells) * depth ** (n - 1)
    series = np.vstack([np.zeros(len(places)), weights.T])
    outward = places / depth
    cosine = electrodes @ outward.T
    radial = legendre.legval(cosine, series * np.r_[0, n][:, None], tensor=False)
    tangential = legendre.legval(cosine, legendre.legder(series), tensor=False)
    sideways = electrodes[:, None] - cosine[:, :, None] * outward
    return radial[:, :, None] * outward + tangential[:, :, None] * sideways


def dipole_topographies(electrodes: np.ndarray) -> np.ndarray:
    """Electrodes × dipoles throughout the brain, average-referenced and of unit norm."""
    return _dipole_topographies(electrodes.astype(float).tobytes())


def brain_covariance(electrodes: np.ndarray) -> np.ndarray:
    """The covariance, with trace 1, of those dipoles if they are independent and equally seen."""
    topographies = dipole_topographies(electrodes)
    return topographies @ topographies.T / topographies.shape[1]


def share_kept(taken: np.ndarray, electrodes: np.ndarray) -> float:
    """The mean share of a dipole that is left by subtracting `taken @ data` (channels²).

    Where the `electrodes` are unknown (NaN), every topography counts as a possible source.
    """
    placed = np.isfinite(electrodes[:, 0])
    if placed.sum() < max(len(placed) / 2, 2):
        return float(1 - np.trace(taken) / len(taken))
    return float(1 - np.sum(taken[np.ix_(placed, placed)] * brain_covariance(electrodes[placed])))


@lru_cache(maxsize=4)
def _dipole_topographies(electrodes: bytes) -> np.ndarray:
    height = np.linspace(_LOWEST, 1, _N_DIRECTIONS, endpoint=False)
    angle, ring = _GOLDEN_ANGLE * np.arange(_N_DIRECTIONS), np.sqrt(1 - height**2)
    outward = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])
    places = np.vstack([eccentricity * outward for eccentricity in _ECCENTRICITIES])
    gains = lead_field(np.frombuffer(electrodes).reshape(-1, 3), places)
    topographies = (gains - gains.mean(axis=0)).reshape(len(gains), -1)
    topographies /= np.maximum(np.linalg.norm(topographies, axis=0), np.finfo(float).tiny)
    topographies.flags.writeable = False
    return topographies
