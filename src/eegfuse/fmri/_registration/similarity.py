"""How well one image explains another, block by block: the cost of all registration."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._images import Volume, move

_FLAT = 0.02  # variation below this share of a typical intensity says nothing about alignment


@dataclass(frozen=True)
class Pattern:
    """The fixed side of a registration, sampled on a regular grid and sorted into cubic blocks.

    `features` (features × points, of the order of 1) predict the moving image within each block.
    A single feature must correlate positively; several may combine in any way, which lets the
    contrast differ. `axes` are the voxel indices of the grid and `cells` the points' flat
    indices in it.
    """

    points: np.ndarray
    features: np.ndarray
    blocks: np.ndarray
    axes: tuple[np.ndarray, ...]
    cells: np.ndarray


def sample_pattern(
    maps: Sequence[np.ndarray],
    brain: Volume,
    *,
    spacing_mm: float,
    fwhm_mm: float,
    block_mm: float,
    min_brain: float,
) -> Pattern:
    """Smooth `maps`, which share the grid of `brain`, and sample them around the brain.

    Points are kept where the equally smoothed brain fraction exceeds `min_brain`: values below
    one half reach beyond the brain's surface, values above it stay within.
    """
    steps = np.maximum(1, np.round(spacing_mm / brain.voxel_mm)).astype(int)
    axes = tuple(np.arange(0, n, step) for n, step in zip(brain.data.shape, steps, strict=True))
    sampled = np.ix_(*axes)
    inside = brain.blurred(fwhm_mm).data[sampled] > min_brain
    voxels = np.argwhere(inside) * steps
    corners = (voxels * brain.voxel_mm / block_mm + 1e-6).astype(int)
    blocks = corners @ [1_000_000, 1000, 1]
    order = np.argsort(blocks, kind="stable")
    cells = np.flatnonzero(inside)[order]
    blurred = (Volume(data, brain.affine).blurred(fwhm_mm).data for data in maps)
    features = np.array([data[sampled].ravel()[cells] for data in blurred], float)
    return Pattern(move(brain.affine, voxels[order]), features, blocks[order], axes, cells)


class LocalMatch:
    """The mean over blocks of the correlation (one feature) or explained variance (several).

    Each block has its own gain and offset, so shading does not matter. Only the points marked
    `valid` take part, but the mean is over all, so that leaving the field of view never pays.
    """

    def __init__(self, pattern: Pattern, valid: np.ndarray) -> None:
        self.points = pattern.points[valid]
        _, self._starts, self._counts = np.unique(
            pattern.blocks[valid], return_index=True, return_counts=True
        )
        self._weights = self._counts / len(valid)
        features = self._centred(pattern.features[:, valid])
        scatter = self._sums(features[:, None] * features).transpose(2, 0, 1)
        ridge = (self._counts * _FLAT**2)[:, None, None] * np.eye(len(features))
        whitening = np.linalg.inv(np.linalg.cholesky(scatter + ridge)).transpose(1, 2, 0)
        self._basis = (self._spread(whitening) * features).sum(axis=1)

    def _sums(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._starts, axis=-1)

    def _spread(self, values: np.ndarray) -> np.ndarray:
        return np.repeat(values, self._counts, axis=-1)

    def _centred(self, values: np.ndarray) -> np.ndarray:
        return values - self._spread(self._sums(values) / self._counts)

    def __call__(self, values: np.ndarray) -> tuple[float, np.ndarray]:
        """The match (at most 1) of the moving image's values at `points`, and its derivatives."""
        centred = self._centred(values)
        power = self._sums(centred**2) + self._counts * _FLAT**2
        projections = self._sums(self._basis * centred)
        if len(projections) == 1:
            scores = projections[0] / np.sqrt(power)
            towards, away = 1 / np.sqrt(power)[None], scores / power
        else:
            scores = (projections**2).sum(axis=0) / power
            towards, away = 2 * projections / power, 2 * scores / power
        slopes = (self._spread(self._weights * towards) * self._basis).sum(axis=0)
        slopes -= self._spread(self._weights * away) * centred
        return float(self._weights @ scores), slopes
