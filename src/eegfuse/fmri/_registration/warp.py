"""Nonlinear registration: a smooth displacement field made of cosines."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from .._images import Volume, along_axes
from .._spline import Spline
from .similarity import LocalMatch, Pattern

_STORED_EVERY = 2  # voxels of the template's working grid


class _Cosines:
    """Fields whose parameters all cost the same, which also lets smooth ones converge first.

    A cosine's amplitude falls with the square of its frequency, so the sum of squared parameters
    is, for all but the slowest cosines, the field's bending energy.
    """

    def __init__(self, grid: Volume, detail_mm: float) -> None:
        extents = grid.voxel_mm * grid.data.shape
        orders = [np.arange(round(extent / detail_mm)) for extent in extents]
        self._bases = [
            np.cos(np.pi * np.outer(np.arange(n) + 0.5, order) / n) * np.where(order, 2**0.5, 1)
            for n, order in zip(grid.data.shape, orders, strict=True)
        ]
        x, y, z = np.ix_(*(np.pi * o / extent for o, extent in zip(orders, extents, strict=True)))
        self._amplitudes = 1 / (1 + (x**2 + y**2 + z**2) * 12.0**2)
        self.size = 3 * self._amplitudes.size

    def field(self, parameters: np.ndarray, axes: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Displacements in mm along each axis, as x × y × z, at the given voxel indices."""
        bases = [basis[axis] for basis, axis in zip(self._bases, axes, strict=True)]
        weights = parameters.reshape(3, *self._amplitudes.shape) * self._amplitudes
        return [along_axes(component, bases) for component in weights]

    def gradient(self, by_field: np.ndarray, axes: Sequence[np.ndarray]) -> np.ndarray:
        """Derivatives by the parameters, from those by the result of `field`."""
        bases = [basis[axis].T for basis, axis in zip(self._bases, axes, strict=True)]
        return np.ravel([along_axes(part, bases) * self._amplitudes for part in by_field])


def fit_warp(
    levels: Sequence[tuple[Pattern, Spline]],
    affine: np.ndarray,
    brain: Volume,
    *,
    detail_mm: float,
    stiffness: float,
) -> tuple[Volume, float] | None:
    """The displacement (x × y × z × 3, mm) to add before `affine`, and its least Jacobian.

    The patterns were sampled from the grid of `brain`. `detail_mm` is half the shortest wavelength.
    A field that squeezes any part of the brain to under a fifth of its volume is fitted again more
    stiffly; None means that this did not help.
    """
    cosines = _Cosines(brain, detail_mm)
    axes = [np.arange(0, n, _STORED_EVERY) for n in brain.data.shape]
    inside = brain.data[np.ix_(*axes)] > 0.5
    for attempt in range(4):
        parameters = np.zeros(cosines.size)
        for pattern, moving in levels:
            parameters = _descend(
                cosines, parameters, pattern, moving, affine, stiffness * 3**attempt
            )
        field = np.array(cosines.field(parameters, axes))
        slopes = np.array(np.gradient(field, *(_STORED_EVERY * brain.voxel_mm), axis=(1, 2, 3)))
        least = float(np.linalg.det(slopes[:, :, inside].T + np.eye(3)).min())
        if least > 0.2:
            grid = brain.affine @ np.diag([_STORED_EVERY] * 3 + [1.0])
            return Volume(np.moveaxis(field, 0, -1), grid), least
    return None


def _descend(
    cosines: _Cosines,
    start: np.ndarray,
    pattern: Pattern,
    moving: Spline,
    affine: np.ndarray,
    stiffness: float,
) -> np.ndarray:
    valid = moving.depth(pattern.points, affine) >= 0.5
    if not valid.any():
        return start
    match = LocalMatch(pattern, valid)
    cells, points = pattern.cells[valid], np.empty(match.points.shape)
    by_field = np.zeros((3, *map(len, pattern.axes)), np.float32)

    def cost(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        for axis, shifts in enumerate(cosines.field(parameters, pattern.axes)):
            np.add(match.points[:, axis], shifts.take(cells), out=points[:, axis])
        values, gradients = moving.values_and_gradients(points, affine)
        score, slopes = match(values)
        for axis, part in enumerate(by_field):
            part.ravel()[cells] = gradients[:, axis] * slopes
        by_parameters = 2 * stiffness * parameters - cosines.gradient(by_field, pattern.axes)
        return stiffness * (parameters @ parameters) - score, by_parameters

    options = {"maxiter": 40, "ftol": 1e-6, "gtol": 0}
    return minimize(cost, start, jac=True, method="L-BFGS-B", options=options).x
