"""Single-trial EEG measures, to serve as parametric regressors of the BOLD signal."""

import numpy as np
from numpy.typing import ArrayLike

from eegfuse import DataError
from eegfuse._conventions import time_mask


def trial_measures(
    trials: ArrayLike,
    times: ArrayLike,
    window: tuple[float, float],
    measure: str = "amplitude",
    *,
    polarity: int | None = None,
) -> np.ndarray:
    """Measure each trial's EEG, for use as a parametric regressor.

    Parameters
    ----------
    trials
        Trials × times. A row of NaN is a rejected trial.
    times
        Of the samples, in seconds.
    window
        Its start and end, in seconds.
    measure
        ``"amplitude"`` is the mean in the window, signed so that a larger response is a larger
        value for negative waves too. ``"latency"`` is the time of the peak in the window.
    polarity
        1 or −1, to fix it for all subjects. None takes that of the average.

    Returns
    -------
    numpy.ndarray
        A z score for each trial; NaN for a rejected one.
    """
    if measure not in ("amplitude", "latency"):
        raise ValueError(f"Unknown measure {measure!r}. Choose amplitude or latency.")
    seconds = np.asarray(times, dtype=float)
    inside = time_mask(seconds, *window)
    if not inside.any():
        raise DataError(
            f"The window {window[0]} to {window[1]} s lies outside the epoch. Give it in seconds."
        )
    stretch = np.asarray(trials, dtype=float)[:, inside]
    kept = np.isfinite(stretch).all(axis=1)
    if kept.sum() < 3:
        raise DataError("Fewer than three trials were kept, too few for a regressor.")
    upright = stretch[kept] * (polarity or (1 if stretch[kept].mean() >= 0 else -1))
    values = upright.mean(axis=1) if measure == "amplitude" else seconds[inside][upright.argmax(1)]
    if np.ptp(values) == 0:
        raise DataError(f"The {measure} is the same in every trial. Widen the window.")
    scores = np.full(len(stretch), np.nan)
    scores[kept] = (values - values.mean()) / values.std()
    return scores
