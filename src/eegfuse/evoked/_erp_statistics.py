"""Amplitudes and latencies of ERPs, and the table that compares ways of pooling channels."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eegfuse import DataError
from eegfuse.stats import (
    AnovaEffect,
    ClusterTest,
    cluster_test,
    cohens_d,
    judge,
    paired_t,
    repeated_anova,
)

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


@dataclass(frozen=True)
class ErpStatistics:
    measures: dict[str, ErpMeasures]  # by pool: subjects × conditions
    comparisons: list[PoolComparison]
    anovas: dict[tuple[str, str], AnovaEffect]  # by pool or pair of hemispheres, and effect
    clusters: dict[tuple[str, str, str], ClusterTest]  # by pool, first and second condition
    notes: list[str]  # on tests that are undefined


def erp_measures(
    waves: ArrayLike, times: ArrayLike, window: Sequence[float], polarity: str = "negative"
) -> ErpMeasures:
    """Measure the peak, its latency and the mean of waves within a window.

    Parameters
    ----------
    waves
        Any axes × times.
    times
        Of the samples, in seconds.
    window
        Its start and end, in seconds.
    polarity
        ``"negative"`` or ``"positive"``.

    Returns
    -------
    ErpMeasures
        Its arrays have the shape of ``waves`` without the last axis. Amplitudes keep their unit,
        and latencies are in seconds.

    Examples
    --------
    >>> from eegfuse import evoked
    >>> found = evoked.erp_measures([0, -1, -4, -1, 0], [0, 0.1, 0.2, 0.3, 0.4], (0.05, 0.35))
    >>> print(found.peak, found.latency_s, found.mean)
    -4.0 0.2 -2.0
    """
    seconds, values = as_array(times, "times"), np.asarray(waves, dtype=float)
    if values.shape[-1:] != seconds.shape or not np.isfinite(values).all():
        raise DataError(f"Give finite waves whose last axis has the {len(seconds)} times.")
    inside = within(seconds, window)
    part, sign = values[..., inside], sign_of(polarity)
    at = (sign * part).argmax(axis=-1)
    edge = (at == 0) | (at == len(inside) - 1)
    return ErpMeasures(sign * (sign * part).max(axis=-1), part.mean(-1), seconds[inside][at], edge)


def peak_channel(
    erps: ArrayLike, times: ArrayLike, window: Sequence[float], polarity: str = "negative"
) -> int:
    """The channel that peaks highest in ``window``, chosen blind to how the conditions differ.

    In a plain mean of the conditions, the one with fewer trials has the larger noise and decides,
    so the chosen channel seems to differ between them. Here each condition is weighted so that
    the noise of the mean is uncorrelated with that of every difference.

    Parameters
    ----------
    erps
        Subjects × conditions × channels × times.
    times, window
        In seconds.
    polarity
        ``"negative"`` or ``"positive"``.

    Returns
    -------
    int
        An index into the channels.
    """
    values = as_array(erps, "subjects", "conditions", "channels", "times")
    values = values[..., within(as_array(times, "times"), window)]
    mean = values.mean(axis=0)
    errors = np.moveaxis(values - mean, 1, 0).reshape(len(mean), -1)
    covariance = errors @ errors.T
    covariance += (1e-9 * np.trace(covariance) or 1) * np.eye(len(mean))
    # Generalised least squares. A weight below 0 would turn a condition's wave upside down.
    weights = np.maximum(np.linalg.solve(covariance, np.ones(len(mean))), 0)
    return int((sign_of(polarity) * np.tensordot(weights, mean, 1)).max(axis=1).argmax())


def compare_pools(
    measures: Mapping[str, ArrayLike], conditions: Sequence[str]
) -> list[PoolComparison]:
    """Compare each pair of conditions in each pool by Cohen's d and a paired t test.

    Parameters
    ----------
    measures
        For each pool's name, subjects × conditions.
    conditions
        Their names.

    Returns
    -------
    list of PoolComparison
        One for each pool and pair. Holm's p is corrected over a pool's pairs.
    """
    rows, pairs = [], list(itertools.combinations(range(len(conditions)), 2))
    for pool, given in measures.items():
        values = as_array(given, "subjects", "conditions").T
        if len(values) != len(conditions):
            raise DataError(f"Give {pool!r} one column for each of {len(conditions)} conditions.")
        tests = [paired_t(values[a], values[b]) for a, b in pairs]
        corrected_p = judge([test.p_value for test in tests], stepwise=True).p_values.tolist()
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
            for (a, b), test, corrected in zip(pairs, tests, corrected_p, strict=True)
        ]
    return rows


def erp_statistics(
    pools: Mapping[str, ArrayLike],
    times: ArrayLike,
    conditions: Sequence[str],
    window: Sequence[float],
    polarity: str = "negative",
    *,
    measure: str = "mean",
    hemispheres: Mapping[str, Sequence[str]] | None = None,
    n_permutations: int = 999,
    seed: int = 0,
) -> ErpStatistics:
    """Measure each pool's waves, and test whether the conditions differ.

    Parameters
    ----------
    pools
        For each pool's name, subjects × conditions × times.
    times
        Of the samples, in seconds.
    conditions
        Their names.
    window
        The start and end of the measurement, in seconds. The cluster tests span all ``times``.
    polarity
        ``"negative"`` or ``"positive"``.
    measure
        ``"mean"``, ``"peak"`` or ``"latency"``. It enters the comparisons and the ANOVAs.
    hemispheres
        For each name, a left and a right pool. Each pair gets a two-way ANOVA.
    n_permutations
        The number of sign flips of the cluster tests.
    seed
        Of the random numbers. The same seed gives the same result.

    Returns
    -------
    ErpStatistics
        The measures, paired comparisons, ANOVAs and cluster tests.
    """
    if measure not in ("mean", "peak", "latency"):
        raise ValueError(f"Unknown measure {measure!r}. Choose mean, peak or latency.")
    waves = {
        name: as_array(pool, "subjects", "conditions", "times") for name, pool in pools.items()
    }
    if len({pool.shape for pool in waves.values()}) != 1 or any(
        pool.shape[1] != len(conditions) for pool in waves.values()
    ):
        raise DataError(f"Give every pool the same subjects and {len(conditions)} conditions.")
    measures = {name: erp_measures(pool, times, window, polarity) for name, pool in waves.items()}
    field = "latency_s" if measure == "latency" else measure
    values = {name: getattr(measured, field) for name, measured in measures.items()}
    found = ErpStatistics(measures, [], {}, {}, [])
    if len(conditions) < 2:
        return found
    designs = {name: [name] for name in waves} | dict(hemispheres or {})
    for name, sides in designs.items():
        if (name in waves) != (len(sides) == 1) or len(sides) > 2 or set(sides) - set(waves):
            raise DataError(f"The pair {name!r} needs a name of its own, and two of the pools.")
        try:
            if name in waves:
                found.comparisons.extend(compare_pools({name: values[name]}, conditions))
            both = np.stack([values[side] for side in sides], axis=-1)
            effects = repeated_anova(both if len(sides) > 1 else both[..., 0])
        except DataError as error:  # such as latencies that all lie on the window's edge
            found.notes.append(f"{name}: {error}")
            continue
        titles = ("condition", "hemisphere", "condition × hemisphere")
        found.anovas.update({(name, t): e for t, e in zip(titles, effects, strict=False)})
    for name, pool in waves.items():
        for (a, first), (b, second) in itertools.combinations(enumerate(conditions), 2):
            differences = pool[:, a] - pool[:, b]
            found.clusters[name, first, second] = cluster_test(differences, n_permutations, seed)
    return found
