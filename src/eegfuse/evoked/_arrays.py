"""Checks of the arrays that every method takes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from eegfuse import DataError
from eegfuse._conventions import time_mask


def as_array(values: ArrayLike, *axes: str) -> np.ndarray:
    """A finite, non-empty array of floats with the named axes."""
    array = np.asarray(values, dtype=float)
    if array.ndim != len(axes) or not array.size:
        raise DataError(f"Expected {' × '.join(axes)}, got shape {array.shape}. Reshape it.")
    if not np.isfinite(array).all():
        raise DataError("The data hold NaN or infinite values. Remove or interpolate them.")
    return array


def within(times: np.ndarray, window: Sequence[float]) -> np.ndarray:
    """Positions of the samples in ``window`` (s), which must lie inside the epoch."""
    step = np.abs(np.diff(times)).max(initial=0)
    inside = np.flatnonzero(time_mask(times, *window))
    if not len(inside) or window[0] < times[0] - step or window[1] > times[-1] + step:
        raise DataError(
            f"The window {list(window)} is empty or leaves the epoch ({times[0]:g} to "
            f"{times[-1]:g} s). Give a start and an end inside it, in seconds."
        )
    return inside


def sign_of(polarity: str) -> int:
    if polarity not in ("negative", "positive"):
        raise ValueError(f"Unknown polarity {polarity!r}. Choose negative or positive.")
    return -1 if polarity == "negative" else 1


def peak_signs(mixing: np.ndarray) -> np.ndarray:
    """The sign of each column's largest entry."""
    peaks = mixing[np.abs(mixing).argmax(axis=0), np.arange(mixing.shape[1])]
    return np.where(peaks < 0, -1.0, 1.0)


def standardised(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean 0 and length 1 along the first axis, and the length before; infinite where constant."""
    centred = values - values.mean(axis=0)
    length = np.linalg.norm(centred, axis=0)
    length = np.where(length > 1e-10 * np.linalg.norm(values, axis=0), length, np.inf)
    return centred / length, length


def inverse_roots(matrices: np.ndarray) -> np.ndarray:
    """The symmetric inverse square root of each covariance, on the space that it spans."""
    values, axes = np.linalg.eigh(matrices)
    values = np.where(values > 1e-10 * values[..., -1:], values, np.inf)
    return (axes / np.sqrt(values)[..., None, :]) @ axes.mT
