"""Rotations as three angles: about x, then y, then z, right-handed, in radians."""

from math import cos, sin

import numpy as np


def rotation(angles: np.ndarray) -> np.ndarray:
    (cx, cy, cz), (sx, sy, sz) = map(cos, angles), map(sin, angles)
    return np.array(
        [
            [cz * cy, cz * sy * sx - sz * cx, cz * sy * cx + sz * sx],
            [sz * cy, sz * sy * sx + cz * cx, sz * sy * cx - cz * sx],
            [-sy, cy * sx, cy * cx],
        ]
    )


def rotation_axes(angles: np.ndarray) -> np.ndarray:
    """Row i is the axis about which a change of angle i turns the result of `rotation`."""
    (_, cy, cz), (_, sy, sz) = map(cos, angles), map(sin, angles)
    return np.array([[cz * cy, sz * cy, -sy], [-sz, cz, 0], [0, 0, 1]])


def rotation_angles(matrix: np.ndarray) -> np.ndarray:
    """The inverse of `rotation`."""
    return np.array(
        [
            np.arctan2(matrix[2, 1], matrix[2, 2]),
            -np.arcsin(np.clip(matrix[2, 0], -1, 1)),
            np.arctan2(matrix[1, 0], matrix[0, 0]),
        ]
    )


def about(centre: np.ndarray, linear: np.ndarray, destination: np.ndarray) -> np.ndarray:
    """The 4 × 4 matrix that applies `linear` around `centre` and takes that to `destination`."""
    matrix = np.eye(4)
    matrix[:3, :3] = linear
    matrix[:3, 3] = destination - linear @ centre
    return matrix
