"""Loadings against what is known of the participants."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import t as student

from eegfuse import DataError
from eegfuse.stats import (
    correlation_test,
    group_test,
    judge,
    nuisance_model,
    permutation_p,
    permuted_correlations,
    rank_scores,
)


@dataclass(frozen=True)
class LoadingTest:
    kind: str  # "F" between groups, "r" with a number
    statistics: np.ndarray  # one for each component; these describe, and a robust test gives p
    p_values: np.ndarray  # corrected over components and columns
    n_subjects: int


def _p_values(
    loadings: np.ndarray,
    design: np.ndarray,
    covariates: np.ndarray | None,
    n_permutations: int,
    seed: int,
) -> np.ndarray:
    """For each component, the larger p of re-pairing and of a t test with robust errors.

    Re-pairing alone fails where a small group, or one end of a measure, is the noisier one. The
    t test allows for that by HC3 standard errors (MacKinnon and White 1985).
    """
    nuisance = nuisance_model(covariates, len(loadings))
    residuals, scores = nuisance.residuals(loadings), rank_scores(design, nuisance)
    residuals /= np.maximum(np.linalg.norm(residuals, axis=0), 1e-300)
    r = np.abs(
        permuted_correlations(scores, residuals, nuisance, nuisance.orders(n_permutations, seed))
    )
    p_values = permutation_p(r[0], r[1:].max(axis=(1, 2)))
    for p, column, column_scores in zip(p_values, design.T, scores.T, strict=True):
        slopes, leverage = (
            column_scores @ residuals,
            column_scores**2 + np.sum(nuisance.basis**2, axis=1),
        )
        errors = (residuals - np.outer(column_scores, slopes)) / np.maximum(1 - leverage, 1e-9)[
            :, None
        ]
        t = slopes / np.sqrt(column_scores**2 @ errors**2 + 1e-300)
        # As few degrees of freedom as if all noise lay in the smaller side.
        smaller = min(np.sum(column > column.mean()), np.sum(column < column.mean()))
        df = smaller - 1 if column.dtype == bool else len(column_scores) // 2
        robust = 2 * student.sf(np.abs(t), max(df, 1)) * p_values.size
        np.maximum(p, robust, out=p)
    return p_values.min(axis=0)


def relate_loadings(
    loadings: np.ndarray,
    columns: Mapping[str, Sequence[Any]],
    n_permutations: int = 999,
    seed: int = 0,
    *,
    nuisances: Mapping[str, ArrayLike] | None = None,
) -> dict[str, LoadingTest]:
    """Test the components' loadings against properties of the subjects.

    A measure enters the test as ranks, and each group is set against the rest. The largest
    statistic corrects over components, and Bonferroni's factor over columns.

    Parameters
    ----------
    loadings
        Subjects × components.
    columns
        For each name, a value for each subject. Text names groups, and numbers are correlated. A
        subject with "" or NaN is left out of that column's test.
    n_permutations
        The number of random permutations.
    seed
        Of the random numbers. The same seed gives the same result.
    nuisances
        Subjects × columns for each name. All but the tested column's own are taken out.

    Returns
    -------
    dict of LoadingTest
        By the names of ``columns``.
    """
    tests = {}
    for name, cells in columns.items():
        values = np.asarray(cells)
        grouped = values.dtype.kind == "U"
        known = values != "" if grouped else np.isfinite(values)
        if known.sum() < 4 or len(set(values[known])) < 2:
            raise DataError(f"Column {name!r} needs four subjects and two values. Choose another.")
        known_loadings, values = loadings[known], values[known]
        described = (group_test if grouped else correlation_test)(
            known_loadings, values, 1
        ).statistic
        design = values[:, None] == np.unique(values) if grouped else values
        if grouped and design.shape[1] == 2:  # the second group's test is the first's
            design = design[:, 0]
        others = [np.asarray(x)[known] for key, x in (nuisances or {}).items() if key != name]
        covariates = np.column_stack(others) if others else None
        p_values = _p_values(
            known_loadings,
            design.reshape(len(known_loadings), -1),
            covariates,
            n_permutations,
            seed,
        )
        p_values = judge(p_values, len(columns)).p_values
        tests[name] = LoadingTest(
            "F" if grouped else "r", described.ravel(), p_values, len(known_loadings)
        )
    return tests
