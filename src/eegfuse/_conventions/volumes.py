"""The time that a volume of a BOLD run stands for."""

import numpy as np


def volume_times(n_volumes: int, tr: float, reference_s: float) -> np.ndarray:
    """Volume k stands for the time k · `tr` + `reference_s`, in seconds from the run's start."""
    return np.arange(n_volumes) * tr + reference_s
