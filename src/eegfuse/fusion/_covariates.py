"""Loadings against what is known of the participants."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegfuse import DataError
from eegfuse.stats import correlation_test, group_test


@dataclass(frozen=True)
class LoadingTest:
    kind: str  # "F" between groups, "r" with a number
    statistics: np.ndarray  # one a component
    p_values: np.ndarray  # corrected over components and columns
    n_subjects: int


def relate_loadings(
    loadings: np.ndarray,
    columns: Mapping[str, Sequence[Any]],
    n_permutations: int = 999,
    seed: int = 0,
) -> dict[str, LoadingTest]:
    """Test subjects × components against each column: text names groups, numbers are correlated.

    A subject with "" or NaN is left out of that column's test. The largest statistic corrects
    over components, and Bonferroni's factor over columns.
    """
    tests = {}
    for name, cells in columns.items():
        values = np.asarray(cells)
        grouped = values.dtype.kind == "U"
        known = values != "" if grouped else np.isfinite(values)
        if known.sum() < 4 or len(set(values[known])) < 2:
            raise DataError(f"Column {name!r} needs four subjects and two values. Choose another.")
        test = (group_test if grouped else correlation_test)(
            loadings[known], values[known], n_permutations, seed
        )
        p_values = np.minimum(test.p_values.ravel() * len(columns), 1)
        tests[name] = LoadingTest(
            "F" if grouped else "r", test.statistic.ravel(), p_values, int(known.sum())
        )
    return tests
