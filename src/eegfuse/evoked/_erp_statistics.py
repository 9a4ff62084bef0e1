"""Amplitudes and latencies of ERPs, and the table that compares ways of pooling channels."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eegfuse import DataError
from eegfuse.stats import cohens_d, paired_t

from ._arrays import as_array, sign_of, within


@dataclass(frozen=True)
class ErpMeasures:
    """Each has the shape of the waves without their last axis."""

    peak: np.ndarray
    mean: np.ndarray
    latency_s: np.ndarray
    at_edge: np.ndarray  # the extreme is the window's first or last sample, so maybe no peak


@dataclass(frozen=True)
class PoolComparison:
    """One pool, and the condition ``first`` minus ``second``; ``p_value`` is uncorrected."""

    pool: str
    first: str
    second: str
    mean_first: float
    mean_second: float
    variance_first: float
    variance_second: float
    d: float
    t: float
    df: int
    p_value: float
    p_holm: float  # corrected over this pool's pairs of conditions


def erp_measures(
    waves: ArrayLike, times: ArrayLike, window: Sequence[float], polarity: str = "negative"
) -> ErpMeasures:
    """The extreme of ``polarity``, its time, and the mean of … × times within ``window`` (s)."""
    seconds, values = as_array(times, "times"), np.asarray(waves, dtype=float)
    if values.shape[-1:] != seconds.shape or not np.isfinite(values).all():
        raise DataError(f"Give finite waves whose last axis has the {len(seconds)} times.")
    inside = within(seconds, window)
    part, sign = values[..., inside], sign_of(polarity)
    at = (sign * part).argmax(axis=-1)
    edge = (at == 0) | (at == len(inside) - 1)
    return ErpMeasures(sign * (sign * part).max(axis=-1), part.mean(-1), seconds[inside][at], edge)


def compare_pools(
    measures: Mapping[str, ArrayLike], conditions: Sequence[str]
) -> list[PoolComparison]:
    """Cohen's d and a paired t for each pool's subjects × conditions and each pair of them."""
    rows, pairs = [], list(itertools.combinations(range(len(conditions)), 2))
    for pool, given in measures.items():
        values = as_array(given, "subjects", "conditions").T
        if len(values) != len(conditions):
            raise DataError(f"Give {pool!r} one column for each of {len(conditions)} conditions.")
        tests = [paired_t(values[a], values[b]) for a, b in pairs]
        p = np.array([test.p_value for test in tests])
        order, holm = np.argsort(p), np.empty(len(p))
        holm[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
        means, variances = values.mean(axis=1).tolist(), values.var(axis=1, ddof=1).tolist()
        rows += [
            PoolComparison(
                pool,
                conditions[a],
                conditions[b],
                means[a],
                means[b],
                variances[a],
                variances[b],
                cohens_d(values[a], values[b]),
                test.t,
                test.df,
                test.p_value,
                corrected,
            )
            for (a, b), test, corrected in zip(pairs, tests, holm.tolist(), strict=True)
        ]
    return rows
