"""Cubic B-spline interpolation with gradients: the inner loop of all registration."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending
from numba.core import cgutils

from ._images import Volume, along_axes, blur_axis, move

# Six times the four weights of the spline, by powers of the distance from a knot.
_CUBICS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]], np.float32)
_BY_POWER = tuple(tuple(row / 6) for row in _CUBICS)
_SLOPES_BY_POWER = tuple(tuple(power * _CUBICS[power] / 6) for power in (1, 2, 3))
_ZEROS = (np.float32(0),) * 4


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(cache=True, fastmath=True)(function)
    except RuntimeError:  # neither the installation nor the user's cache folder is writable
        return numba.njit(fastmath=True)(function)


# Numba computes with one number at a time. These two work on four float32 as one vector, which
# halves the time. Each stays in this file, since numba's cache would miss an edit elsewhere.
intrinsic: Callable[..., Callable[..., Any]] = extending.intrinsic
_FOUR, _VECTOR = numba.types.UniTuple(numba.float32, 4), ir.VectorType(ir.FloatType(), 4)
_LANES = [ir.Constant(ir.IntType(32), lane) for lane in range(4)]


def _packed(builder: Any, numbers: list[Any]) -> Any:
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for lane, number in zip(_LANES, numbers, strict=True):
        vector = builder.insert_element(vector, number, lane)
    return vector


def _unpacked(builder: Any, vector: Any) -> Any:
    return cgutils.pack_array(builder, [builder.extract_element(vector, lane) for lane in _LANES])


@intrinsic
def _four(_: Any, array: Any, index: Any) -> tuple[Any, Any]:
    """The value at `index` of a C-ordered array, and the three that follow it."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0])
        place = cgutils.unpack_tuple(builder, arguments[1])
        first = cgutils.get_item_pointer(context, builder, array, data, place)
        vector = builder.load(builder.bitcast(first, _VECTOR.as_pointer()), align=4)
        return _unpacked(builder, vector)

    fits = array.dtype == numba.float32 and array.layout == "C"
    return _FOUR(array, index) if fits else None, generate


@intrinsic
def _add_scaled(_: Any, total: Any, weight: Any, four: Any) -> tuple[Any, Any]:
    """`total + weight * four`."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        start, added = (_packed(builder, cgutils.unpack_tuple(builder, x)) for x in arguments[::2])
        scaled = builder.fmul(_packed(builder, [arguments[1]] * 4), added, flags=["fast"])
        return _unpacked(builder, builder.fadd(start, scaled, flags=["fast"]))

    return _FOUR(_FOUR, numba.float32, _FOUR), generate


@compiled
def _dot(first: Any, second: Any) -> float:
    return float(
        first[0] * second[0] + first[1] * second[1] + first[2] * second[2] + first[3] * second[3]
    )


@compiled
def _taps(position: float, length: int) -> tuple[Any, Any, Any]:
    """First coefficient, four weights and their slopes. Beyond the ends the image is constant."""
    clamped = min(max(position, 0.0), length - 1.0)
    first = min(max(int(clamped), 0), length - 1)
    t = np.float32(clamped - first)
    w, s = _BY_POWER, _SLOPES_BY_POWER
    weights = _add_scaled(w[0], t, _add_scaled(w[1], t, _add_scaled(w[2], t, w[3])))
    slopes = _add_scaled(s[0], t, _add_scaled(s[1], t, s[2]))
    return first, weights, slopes if clamped == position else _ZEROS


@compiled
def _values(coefficients: np.ndarray, matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The spline at `matrix` applied to `points`."""
    values, (nx, ny, nz), m = np.empty(len(points)), coefficients.shape, matrix
    for p in range(len(points)):
        x, y, z = points[p, 0], points[p, 1], points[p, 2]
        i, wx, _ = _taps(m[0, 0] * x + m[0, 1] * y + m[0, 2] * z + m[0, 3], nx - 3)
        j, wy, _ = _taps(m[1, 0] * x + m[1, 1] * y + m[1, 2] * z + m[1, 3], ny - 3)
        k, wz, _ = _taps(m[2, 0] * x + m[2, 1] * y + m[2, 2] * z + m[2, 3], nz - 3)
        line = _ZEROS  # four places along z, which are summed last
        for a in range(4):
            plane = _ZEROS
            for b in range(4):
                plane = _add_scaled(plane, wy[b], _four(coefficients, (i + a, j + b, k)))
            line = _add_scaled(line, wx[a], plane)
        values[p] = _dot(line, wz)
    return values


@compiled
def _values_and_gradients(
    coefficients: np.ndarray, matrix: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Like `_values`, with the gradients with respect to `points`."""
    values, gradients = np.empty(len(points)), np.empty((len(points), 3))
    (nx, ny, nz), m = coefficients.shape, matrix
    for p in range(len(points)):
        x, y, z = points[p, 0], points[p, 1], points[p, 2]
        i, wx, sx = _taps(m[0, 0] * x + m[0, 1] * y + m[0, 2] * z + m[0, 3], nx - 3)
        j, wy, sy = _taps(m[1, 0] * x + m[1, 1] * y + m[1, 2] * z + m[1, 3], ny - 3)
        k, wz, sz = _taps(m[2, 0] * x + m[2, 1] * y + m[2, 2] * z + m[2, 3], nz - 3)
        line = line_x = line_y = _ZEROS
        for a in range(4):
            plane = plane_y = _ZEROS
            for b in range(4):
                four = _four(coefficients, (i + a, j + b, k))
                plane, plane_y = _add_scaled(plane, wy[b], four), _add_scaled(plane_y, sy[b], four)
            line = _add_scaled(line, wx[a], plane)
            line_x, line_y = _add_scaled(line_x, sx[a], plane), _add_scaled(line_y, wx[a], plane_y)
        values[p] = _dot(line, wz)
        gx, gy, gz = _dot(line_x, wz), _dot(line_y, wz), _dot(line, sz)
        for axis in range(3):
            gradients[p, axis] = gx * m[0, axis] + gy * m[1, axis] + gz * m[2, axis]
    return values, gradients


@lru_cache(maxsize=32)
def _filters(
    shape: tuple[int, ...], voxel_mm: tuple[float, ...], fwhm_mm: float
) -> list[np.ndarray]:
    """For each axis, the matrix from samples to smoothed coefficients, mirrored at the ends."""
    filters = []
    for n, size_mm in zip(shape, voxel_mm, strict=True):
        blur = blur_axis(np.eye(n), 0, fwhm_mm / size_mm)
        padding = np.pad(np.eye(n), ((1, 2), (0, 0)), mode="reflect")
        sampling = (padding[:n] + 4 * padding[1 : n + 1] + padding[2 : n + 2]) / 6
        matrix = padding @ np.linalg.solve(sampling, blur)
        matrix[np.abs(matrix) < 1e-9] = 0  # subnormal products are slow
        filters.append(matrix.astype(np.float32))
    return filters


class Spline:
    """A volume, optionally smoothed, as a continuous function of world position.

    Methods take points × 3 and a 4 × 4 `transform` that carries them into the volume's world.
    """

    def __init__(self, volume: Volume, fwhm_mm: float = 0) -> None:
        self._shape = volume.data.shape
        self._to_voxels = np.linalg.inv(volume.affine)
        filters = _filters(self._shape, tuple(volume.voxel_mm), fwhm_mm)
        self._coefficients = along_axes(volume.data, filters)

    def _matrix(self, transform: np.ndarray | None) -> np.ndarray:
        return self._to_voxels if transform is None else self._to_voxels @ transform

    def values(self, points: np.ndarray, transform: np.ndarray | None = None) -> np.ndarray:
        points = np.ascontiguousarray(points, float)
        return _values(self._coefficients, self._matrix(transform), points)

    def values_and_gradients(
        self, points: np.ndarray, transform: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Gradients are per mm that the points move before the transform."""
        points = np.ascontiguousarray(points, float)
        return _values_and_gradients(self._coefficients, self._matrix(transform), points)

    def depth(self, points: np.ndarray, transform: np.ndarray | None = None) -> np.ndarray:
        """How many voxels each point lies inside the outermost voxel centres; negative outside."""
        voxels = move(self._matrix(transform), points).T
        x, y, z = (np.minimum(v, n - 1 - v) for v, n in zip(voxels, self._shape, strict=True))
        return np.minimum(np.minimum(x, y), z)


def warm_caches() -> None:
    """For the fork server: numba sets itself up, and loads the compiled code, at the first call."""
    spline = Spline(Volume(np.zeros((4, 4, 4), np.float32), np.eye(4)))
    spline.values(np.zeros((1, 3)))
    spline.values_and_gradients(np.zeros((1, 3)))
