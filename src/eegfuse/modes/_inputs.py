"""What every method asks of its arguments."""

import numpy as np
from numpy.typing import ArrayLike

from eegfuse import DataError

_SHAPES = {1: "one channel (a row of samples)", 2: "channels × samples"}


def as_samples(x: ArrayLike, *dimensions: int, least: int = 1) -> np.ndarray:
    """``x`` as finite, real floats with one of these numbers of dimensions."""
    if np.iscomplexobj(x):
        raise DataError("The signal is complex. Give its two parts as two channels.")
    values: np.ndarray = np.asarray(np.ma.filled(np.ma.asarray(x, dtype=float), np.nan))
    if values.ndim not in dimensions or 0 in values.shape[:-1]:
        wanted = " or ".join(_SHAPES.get(n, "sources × channels × samples") for n in dimensions)
        raise DataError(f"Expected {wanted}, got shape {values.shape}. Reshape it.")
    if values.shape[-1] < least:
        raise DataError(
            f"The signal has {values.shape[-1]} samples, and this needs {least}. "
            "Give a longer one, with time along the last axis."
        )
    if not np.isfinite(values).all():
        raise DataError("The signal holds NaN or infinite values. Cut or interpolate them.")
    return values


def require_counts(least: int, **counts: int | None) -> None:
    for name, count in counts.items():
        if count is not None and not (isinstance(count, int | np.integer) and count >= least):
            raise ValueError(f"{name} cannot be {count!r}. Give a whole number from {least}.")


def require_rate(sfreq: float, least: float = 0.0) -> None:
    if not 0 < sfreq < np.inf:
        raise ValueError(f"sfreq cannot be {sfreq!r}. Give the sampling rate in Hz.")
    if sfreq < least:
        raise DataError(
            f"The sampling rate is {sfreq:g} Hz, and this needs {least:g} Hz. "
            "Check the rate, or use a recording that was sampled faster."
        )


def standardised(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row with mean 0 and SD 1, and its SD (rows × 1); both are 0 for a constant row."""
    shifted = x - x[..., :1]  # exact for a constant, unlike subtracting the mean
    top = np.abs(shifted).max(axis=-1, keepdims=True)
    unit = shifted / np.where(top > 0, top, 1)  # squares of very small units would underflow
    unit -= unit.mean(axis=-1, keepdims=True)
    spread = unit.std(axis=-1, keepdims=True)
    return np.ascontiguousarray(unit / np.where(spread > 0, spread, 1)), spread * top
