"""Orders for null distributions, and the p values and thresholds that come of them."""

from itertools import permutations

import numpy as np
import pytest
from scipy.stats import chisquare

from eegfuse import stats


def test_few_orders_are_all_listed_once_and_many_are_drawn_evenly():
    assert stats.shuffled_orders(4, 23, 0).tolist() == list(map(list, permutations(range(4))))
    sites = np.array(list("abababababab"))
    orders = stats.shuffled_orders(12, 3000, 0, blocks=sites)
    assert orders[0].tolist() == list(range(12))
    assert (np.sort(orders) == np.arange(12)).all() and (sites[orders] == sites).all()
    assert chisquare(np.bincount(orders[1:, 0] // 2)).pvalue > 0.01


def test_nobody_keeps_their_place_in_a_derangement():
    orders = stats.derangements(5, 50, 0)
    assert (np.sort(orders) == np.arange(5)).all() and (orders != np.arange(5)).all()


def test_the_threshold_leaves_the_level_of_the_draws_above_it():
    assert stats.permutation_threshold(np.arange(1, 100), 0.05) == 95
    assert stats.permutation_threshold(np.arange(18), 0.05) == np.inf


def test_combining_costs_nothing_for_copies_and_keeps_the_level_for_independent_tests():
    first, second = np.random.default_rng(0).standard_normal((2, 200, 3))
    alone = stats.permutation_p(first[0], first[1:].max(axis=1))
    assert stats.combined_p([first, 2 * first], [0.8, 0.2]) == pytest.approx(alone)
    # Without an effect, each draw could as well have been the data.
    turns = ([np.roll(part, row, axis=0) for part in (first, second)] for row in range(200))
    p = np.array([stats.combined_p(parts, [0.8, 0.2]).min() for parts in turns])
    assert 0.04 <= np.mean(p <= 0.05) <= 0.05
