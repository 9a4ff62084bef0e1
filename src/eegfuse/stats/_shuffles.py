"""All orders and sign flips from which null distributions are made."""

import math
from itertools import permutations, product

import numpy as np
from numpy.typing import ArrayLike


def sign_flips(n: int, n_permutations: int, seed: int) -> np.ndarray:
    """(1 + flips) × subjects of ±1: the data as given, then all other flips or a sample of them.

    A flip and its opposite give the same |t|, so only one of the two is listed.
    """
    if 2 ** (n - 1) <= n_permutations + 1:
        return 1.0 - 2 * (np.arange(2 ** (n - 1))[:, None] >> np.arange(n) & 1)
    drawn = np.random.default_rng(seed).choice([-1.0, 1.0], (n_permutations, n))
    return np.vstack([np.ones(n), drawn])


def shuffled_orders(
    n: int, n_permutations: int, seed: int, *, blocks: ArrayLike | None = None
) -> np.ndarray:
    """Draw the orders of subjects or trials for a permutation test.

    Parameters
    ----------
    n, n_permutations, seed
        The number of observations, the number of random orders, and their seed. Where there are
        no more distinct orders than that, each is listed once, and the test is exact.
    blocks
        A label for each observation. Observations change places only within their block.

    Returns
    -------
    numpy.ndarray
        (1 + permutations) × ``n`` positions. The first row is the order as given.
    """
    codes = np.zeros(n, int) if blocks is None else np.unique(blocks, return_inverse=True)[1]
    members = [np.flatnonzero(codes == code) for code in np.unique(codes)]
    if math.prod(math.factorial(len(rows)) for rows in members) <= n_permutations + 1:
        listed = [np.concatenate(parts) for parts in product(*map(permutations, members))]
        return np.array(listed)[:, np.argsort(np.concatenate(members))]
    keys = codes + np.random.default_rng(seed).random((n_permutations, n))
    places = np.argsort(np.argsort(codes, kind="stable"))
    return np.vstack([np.arange(n), np.argsort(keys, axis=1)[:, places]])


def derangements(n: int, n_draws: int, seed: int) -> np.ndarray:
    """Draw orders in which nobody keeps their place. They show chance, but give no p value.

    Parameters
    ----------
    n, n_draws, seed
        The number of subjects, the number of orders, and their seed.

    Returns
    -------
    numpy.ndarray
        Draws × ``n`` positions.
    """
    cycles = np.random.default_rng(seed).permuted(np.tile(np.arange(n), (n_draws, 1)), axis=1)
    return np.take_along_axis(np.roll(cycles, 1, axis=1), np.argsort(cycles), axis=1)
