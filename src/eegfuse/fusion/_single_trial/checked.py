"""What all measures of single trials do first and last."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from eegfuse import DataError
from eegfuse._conventions import time_mask

MIN_TRIALS = 5  # that a filter can be learned from
_LONGEST_EPOCH_S = 60  # beyond this, times are milliseconds


def checked_trials(
    trials: ArrayLike, times: ArrayLike, window: Sequence[float]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The kept trials × channels × times, which they are, the times, and those in the window."""
    data, seconds = np.asarray(trials, dtype=float), np.asarray(times, dtype=float)
    data = data[:, None] if data.ndim == 2 else data
    if data.ndim != 3 or seconds.shape != data.shape[2:] or not np.all(np.diff(seconds) > 0):
        raise DataError(
            f"The trials have shape {data.shape} for {seconds.size} times. Give trials × channels "
            "× times, and a rising time for each sample."
        )
    inside = time_mask(seconds, *window)
    if not inside.any() or np.ptp(seconds) > _LONGEST_EPOCH_S:
        raise DataError(
            f"The window {window[0]} to {window[1]} s lies outside the epoch, which runs from "
            f"{seconds[0]:g} to {seconds[-1]:g}. Give both in seconds."
        )
    kept = np.isfinite(data).all(axis=(1, 2))
    if kept.sum() < MIN_TRIALS:
        raise DataError(f"Only {kept.sum()} trials were kept, and a measure needs {MIN_TRIALS}.")
    if not np.ptp(data[kept], axis=0).any():
        raise DataError("All trials are the same. Check the channels and the onsets.")
    return data[kept], kept, seconds, inside


def spread_out(values: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """A value for every trial; NaN for a rejected one."""
    every = np.full(len(kept), np.nan)
    every[kept] = values
    return every


def z_scores(values: np.ndarray) -> np.ndarray:
    return (values - np.nanmean(values)) / (np.nanstd(values) or 1)
