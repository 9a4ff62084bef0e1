"""What is known of a JointICA result before its link is tested."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegfuse.fusion import JointIca, LeaveOut, component_kinds


@dataclass(frozen=True)
class RobustnessRecord:
    """The checks of a decomposition. Every row of figures has one for each component."""

    comparisons: dict[str, list[float]]  # by the kind of other decomposition
    leave_out: LeaveOut
    recurrence: np.ndarray
    latencies_ms: np.ndarray  # 2 × components: low and high

    @classmethod
    def unchecked(cls, n_components: int) -> "RobustnessRecord":
        """No comparison, no step of leaving out, and NaN for the other figures."""
        steps, figures = np.empty(0, dtype=int), np.empty((0, n_components))
        unknown = np.full((2, n_components), np.nan)
        return cls({}, LeaveOut(steps, steps, figures, figures), unknown[0], unknown)


def size_columns(fit: JointIca, trusted: Sequence[bool] = ()) -> dict[str, Any]:
    """The columns of components.tsv that say how much each component matters."""
    kinds = component_kinds(fit, trusted)
    return {
        "erp_variance": fit.erp_variance,
        "map_variance": fit.map_variance,
        "mean_loading": fit.loadings.mean(axis=0),
        "kind": kinds,
        "selected": np.array(kinds) != "minor",
        "erp_size": fit.erp_size,
        "map_size": fit.map_size,
    }
