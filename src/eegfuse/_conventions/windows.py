"""Which samples belong to a window of time."""

import numpy as np
from numpy.typing import ArrayLike

# FIF files keep an ERP's first time in single precision, and tables keep six decimals. The margin
# covers both, and is far less than a sample at any rate that EEG is recorded at.
_MARGIN_S = 1e-6


def time_mask(times: ArrayLike, start: float, stop: float) -> np.ndarray:
    """True from ``start`` to ``stop`` (s), both included. It serves a band of frequencies too."""
    seconds = np.asarray(times, dtype=float)
    return (seconds >= float(start) - _MARGIN_S) & (seconds <= float(stop) + _MARGIN_S)
