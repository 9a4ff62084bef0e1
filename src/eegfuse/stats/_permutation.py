"""Permutation tests with family-wise correction by the largest statistic."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eegfuse import DataError

from ._shuffles import shuffled_orders, sign_flips

_BATCH = 50  # flips at a time: 80 MB for a map of 200,000 voxels


@dataclass(frozen=True)
class PermutationTest:
    statistic: np.ndarray
    p_values: np.ndarray  # two-sided, corrected for every entry of ``statistic``
    null: np.ndarray  # the largest absolute statistic of each permutation

    def threshold(self, alpha: float = 0.05) -> float:
        """The absolute statistic above which p ≤ ``alpha``; infinite after too few draws."""
        return permutation_threshold(self.null, alpha)


def permutation_p(statistic: ArrayLike, null: ArrayLike) -> np.ndarray:
    """Turn statistics into p values by their distribution under permutation.

    Parameters
    ----------
    statistic
        Of any shape. Larger values are more extreme.
    null
        The statistic of each permutation.

    Returns
    -------
    numpy.ndarray
        The share of ``null`` that reaches each statistic, counting the observed data as one draw.
    """
    ordered, observed = np.sort(np.ravel(null)), np.asarray(statistic, dtype=float)
    # A permutation that changes nothing must count as a tie despite rounding.
    below = np.searchsorted(ordered, observed - 1e-9 * np.minimum(np.abs(observed), 1e9))
    return np.asarray((len(ordered) - below + 1) / (len(ordered) + 1))


def permutation_threshold(null: ArrayLike, alpha: float) -> float:
    """Find the statistic above which ``permutation_p`` is at most ``alpha``.

    Parameters
    ----------
    null, alpha
        The statistic of each permutation, and the level.

    Returns
    -------
    float
        It is infinite where there are too few permutations to reach ``alpha``.
    """
    ordered = np.sort(np.ravel(null))
    allowed = int(alpha * (len(ordered) + 1) + 1e-9)
    return float(ordered[-allowed]) if allowed else np.inf


def combined_p(parts: Sequence[np.ndarray], shares: Sequence[float]) -> np.ndarray:
    """Make one test of several that used the same permutations, by their smallest weighted p.

    Parameters
    ----------
    parts
        For each test, its statistics as (1 + permutations) × variables, with the data as given in
        the first row. Larger values are more extreme. For one variable, leave out the second axis.
    shares
        Each test's share of the level.

    Returns
    -------
    numpy.ndarray
        A p for each variable, corrected over the tests and the variables.
    """
    of_draws = []
    of_variables = []
    for part, share in zip(parts, shares, strict=True):
        draws = part.round(9)  # ties must stay ties despite rounding errors
        largest = draws.reshape(len(draws), -1).max(axis=1)
        ordered = np.sort(largest)
        of_draws.append((len(draws) - np.searchsorted(ordered, largest[1:])) / share)
        of_variables.append((len(draws) - np.searchsorted(ordered, draws[0])) / share)
    return permutation_p(-np.min(of_variables, axis=0), -np.min(of_draws, axis=0))


def as_columns(values: ArrayLike, n_permutations: int) -> np.ndarray:
    array = np.asarray(values, dtype=float)
    if n_permutations < 1:
        raise ValueError("Give n_permutations ≥ 1.")
    if array.ndim == 0 or len(array) < 2 or not np.isfinite(array).all():
        raise DataError("A permutation test needs two or more observations, all of them finite.")
    return array.reshape(len(array), -1)


def _standardised(columns: np.ndarray) -> np.ndarray:
    """Columns with mean 0 and length 1; constant ones become 0."""
    centred = columns - columns.mean(axis=0)
    length = np.linalg.norm(centred, axis=0)
    return centred / np.where(length > 1e-12 * np.linalg.norm(columns, axis=0), length, np.inf)


def flipped_t(columns: np.ndarray, n_permutations: int, seed: int) -> Iterator[np.ndarray]:
    """The t of each column of subjects × variables: first as given, then under each flip."""
    n = len(columns)
    signs = sign_flips(n, n_permutations, seed)
    # Flips leave the sum of squares alone, so t follows from the sum of the normalised values.
    unit = columns / np.sqrt(np.maximum(n * np.sum(columns**2, axis=0), 1e-300))
    for start in range(0, len(signs), _BATCH):
        for r in signs[start : start + _BATCH] @ unit:
            yield r * np.sqrt((n - 1) / np.maximum(1 - r**2, 1e-15))


def _test(statistic: np.ndarray, null: list[float]) -> PermutationTest:
    return PermutationTest(statistic, permutation_p(np.abs(statistic), null), np.array(null))


def correlation_test(
    x: ArrayLike, y: ArrayLike, n_permutations: int = 999, seed: int = 0
) -> PermutationTest:
    """Test Pearson's r of each column of ``x`` with each column of ``y``, by permutation.

    Parameters
    ----------
    x
        Observations × p.
    y
        Observations × q.
    n_permutations
        The number of random permutations.
    seed
        Of the random numbers. The same seed gives the same result.

    Returns
    -------
    PermutationTest
        The statistic is p × q. The p values are two-sided, and corrected over all entries.
    """
    first, second = (_standardised(as_columns(values, n_permutations)) for values in (x, y))
    if len(first) != len(second):
        raise DataError(f"x has {len(first)} observations and y {len(second)}. Pair them by row.")
    orders = shuffled_orders(len(first), n_permutations, seed)
    null = [np.abs(first[order].T @ second).max() for order in orders[1:]]
    return _test(first.T @ second, null)


def sign_flip_test(
    differences: ArrayLike, n_permutations: int = 999, seed: int = 0
) -> PermutationTest:
    """Test the one-sample t by flipping the signs of observations.

    Parameters
    ----------
    differences
        Observations × variables. Pass differences for a paired test.
    n_permutations
        Where there are no more distinct flips than this, all are used and the test is exact.
    seed
        Of the random numbers. The same seed gives the same result.

    Returns
    -------
    PermutationTest
        The statistic is a t for each variable. The p values are two-sided, and corrected over all
        entries.

    Examples
    --------
    >>> import numpy as np
    >>> from eegfuse import stats
    >>> rng = np.random.default_rng(0)
    >>> differences = rng.standard_normal((16, 3)) + [0, 0, 2]
    >>> stats.sign_flip_test(differences).p_values <= 0.05
    array([False, False,  True])
    """
    draws = flipped_t(as_columns(differences, n_permutations), n_permutations, seed)
    observed = next(draws)
    return _test(observed, [np.abs(t).max() for t in draws])


def group_test(
    values: ArrayLike, groups: ArrayLike, n_permutations: int = 999, seed: int = 0
) -> PermutationTest:
    """Test the one-way F between independent groups, by permutation.

    Parameters
    ----------
    values
        Observations × variables.
    groups
        The label of each observation.
    n_permutations
        The number of random permutations.
    seed
        Of the random numbers. The same seed gives the same result.

    Returns
    -------
    PermutationTest
        An F for each variable, with p values that are corrected over the variables.
    """
    columns = _standardised(as_columns(values, n_permutations))
    levels, codes = np.unique(np.asarray(groups), return_inverse=True)
    if len(codes) != len(columns) or not 2 <= len(levels) < len(codes):
        raise DataError(
            "Give one group for each observation, with at least two groups and "
            "more observations than groups."
        )
    members = np.eye(len(levels))[codes] / np.sqrt(np.bincount(codes))

    def f_values(design: np.ndarray) -> np.ndarray:
        between = np.sum((design.T @ columns) ** 2, axis=0)
        ratio = between / np.maximum(1 - between, 1e-15)
        return ratio * (len(codes) - len(levels)) / (len(levels) - 1)

    orders = shuffled_orders(len(members), n_permutations, seed)
    null = [f_values(members[order]).max() for order in orders[1:]]
    return _test(f_values(members), null)


def holm(p_values: ArrayLike) -> np.ndarray:
    """Correct p values for one another by Holm's (1979) method, whatever their dependence.

    Parameters
    ----------
    p_values
        One for each test of the family.

    Returns
    -------
    numpy.ndarray
        The corrected values, in the same order.

    Examples
    --------
    >>> from eegfuse import stats
    >>> stats.holm([0.01, 0.04, 0.03])
    array([0.03, 0.06, 0.06])
    """
    p = np.asarray(p_values, dtype=float)
    order, corrected = np.argsort(p), np.empty(len(p))
    corrected[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(corrected, 1)
