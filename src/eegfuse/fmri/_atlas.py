"""The anatomical names of places."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from nibabel.affines import apply_affine
from numpy.typing import ArrayLike

from .._errors import DataError

_NEAR_MM = 5


@dataclass(frozen=True)
class Atlas:
    """Numbered regions on any grid, with their names."""

    numbers: np.ndarray  # of the region at each voxel; 0 is none
    affine: np.ndarray
    names: Mapping[int, str]
    is_aal: bool = False

    def __post_init__(self) -> None:
        numbers = self.numbers
        if numbers.dtype.kind == "f" and np.abs(numbers - numbers.round()).max() > 0.01:
            raise DataError("The atlas holds fractions. Give one with a whole number a region.")

    def numbers_at(self, points: np.ndarray) -> np.ndarray:
        """The region of each of points × 3 (world mm); 0 beyond the grid."""
        voxels = apply_affine(np.linalg.inv(self.affine), points).round().astype(int)
        inside = ((voxels >= 0) & (voxels < self.numbers.shape)).all(axis=1)
        numbers = np.zeros(len(points), int)
        numbers[inside] = self.numbers[tuple(voxels[inside].T)].round()
        return numbers

    def name_at(self, place: ArrayLike) -> str:
        """The region at a place in world mm; else "near" the closest within 5 mm; else empty."""
        offsets = _offsets()
        numbers = self.numbers_at(np.asarray(place, dtype=float) + offsets)
        first = int(np.argmax(numbers != 0))
        name = self.names.get(numbers[first], str(numbers[first]))
        return "" if not numbers[first] else f"near {name}" if first else name

    def shares(self, points: np.ndarray) -> dict[str, float]:
        """The share of points × 3 (world mm) that lies in each region, largest first."""
        numbers, counts = np.unique(self.numbers_at(points), return_counts=True)
        return {
            self.names.get(numbers[row], str(numbers[row])): counts[row] / len(points)
            for row in np.argsort(-counts, kind="stable")
            if numbers[row]
        }


@cache
def _offsets() -> np.ndarray:
    """The whole millimetres around a place, nearest first."""
    offsets = np.indices([2 * _NEAR_MM + 1] * 3).reshape(3, -1).T - _NEAR_MM
    distances = np.linalg.norm(offsets, axis=1)
    return offsets[np.argsort(distances, kind="stable")][: np.sum(distances <= _NEAR_MM)]
