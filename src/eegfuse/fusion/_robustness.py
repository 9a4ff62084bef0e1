"""How a JointICA result changes with the algorithm, the modality, the pairing and the subjects."""

import logging
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit
from threadpoolctl import threadpool_limits

from eegfuse.ica import ConvergenceWarning, decompose, icasso
from eegfuse.stats import derangements

from ._alternatives import decompose_alone
from ._features import correlations, match, peak_samples, peaks
from ._joint import JointIca, fitted_features
from ._reduced import reduced

_log = logging.getLogger(__name__)

_RECURS_AT = 0.7  # the correlation at which a component counts as found again
_TOL = 1e-4  # of a refit, whose sources are only compared
_MAX_JADE = 40  # components; beyond them it would take longer than all else


@dataclass(frozen=True)
class LeaveOut:
    """Each row repeats ICASSO with one subject fewer; columns are the original components."""

    n_subjects: np.ndarray
    left_out: np.ndarray  # the row of the subject that each step dropped
    stability: np.ndarray  # steps × components: Iq of the matching component
    similarity: np.ndarray  # steps × components: its correlation with the original


@dataclass(frozen=True)
class Intervals:
    """Intervals over resampled subjects; the first axis is (low, high)."""

    erps: np.ndarray  # 2 × components × [channels ×] times
    latencies: np.ndarray  # 2 × components, as indices into times
    recurrence: np.ndarray  # the share of resamples that gave the component again


def _matched(similarity: np.ndarray) -> np.ndarray:
    return np.abs(similarity[np.arange(len(similarity)), match(similarity)])


def compare_fits(
    erps: ArrayLike,
    maps: ArrayLike,
    fit: JointIca,
    seed: int = 0,
    *,
    algorithms: tuple[str, ...] = ("infomax", "fastica", "jade"),
    n_repairings: int = 5,
) -> dict[str, np.ndarray]:
    """Find how well each component of ``fit`` is matched in other decompositions.

    These figures describe; ``component_links`` tests.

    Parameters
    ----------
    erps
        Subjects × [channels ×] times.
    maps
        Subjects × voxels.
    fit
        What ``joint_ica`` returned for these ERPs and maps.
    seed
        Of the random numbers. The same seed gives the same result.
    algorithms
        Those to compare with. The fit's own is left out, and so is JADE beyond 40 components.
    n_repairings
        How often the ERPs are given to the wrong subjects.

    Returns
    -------
    dict of numpy.ndarray
        For each component, the absolute correlation with its one-to-one match. The keys are the
        other ``algorithms`` (maps are compared), ``erp_alone``, ``map_alone``, and ``repaired``
        (maps; the median over the re-pairings).
    """
    waves, images, row_weights = fitted_features(erps, maps, fit)
    n = len(fit.maps)
    space, everyone = reduced(waves, images, row_weights, fit), np.arange(len(waves))

    def maps_again(erp_rows: np.ndarray, algorithm: str) -> np.ndarray:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            other = decompose(
                space.matrix(everyone, erp_rows),
                n,
                seed,
                algorithm=algorithm,
                weights=space.weights,
                centre=not fit.prepare,
                tol=_TOL,
            )
        return _matched(correlations(fit.maps, other.unmixing * row_weights @ images))

    skipped = {fit.algorithm, "jade" if n > _MAX_JADE else None}
    table = {name: maps_again(everyone, name) for name in algorithms if name not in skipped}
    for name, values, parts in (("erp_alone", waves, fit.erps), ("map_alone", images, fit.maps)):
        table[name] = _matched(
            correlations(parts, decompose_alone(values, n, seed, fit.algorithm)[0])
        )
    orders = derangements(len(waves), n_repairings, seed)
    shuffles = [maps_again(order, fit.algorithm) for order in orders]
    return {**table, "repaired": np.median(shuffles, axis=0)}


def leave_out(
    erps: ArrayLike,
    maps: ArrayLike,
    fit: JointIca,
    n_steps: int = 3,
    n_runs: int = 30,
    seed: int = 0,
    *,
    n_threads: int = 1,
) -> LeaveOut:
    """Drop subjects at random, one after another, and repeat ICASSO each time.

    Parameters
    ----------
    erps
        Subjects × [channels ×] times.
    maps
        Subjects × voxels.
    fit
        What ``joint_ica`` returned for these ERPs and maps.
    n_steps
        The most subjects to drop. At least two always stay.
    n_runs
        How often ICASSO repeats the ICA.
    seed
        Of the random numbers. The same seed gives the same result.
    n_threads
        The result does not depend on it.

    Returns
    -------
    LeaveOut
        For each step and component, its match's stability and its similarity to the original.
    """
    space = reduced(*fitted_features(erps, maps, fit, min_subjects=3), fit)
    n_subjects = len(space.erps)
    order = np.random.default_rng(seed).permutation(n_subjects)
    steps = np.arange(1, min(n_steps, n_subjects - 2) + 1)
    stability, similarity = [], []
    for step in steps:
        kept = np.sort(order[step:])
        n = min(len(fit.maps), space.rank(kept))
        other = icasso(
            space.matrix(kept),
            n,
            seed,
            n_runs=n_runs,
            algorithm=fit.algorithm,
            resampling=fit.resampling,
            weights=space.weights,
            centre=not fit.prepare,
            n_blocks=space.n_blocks(n) if fit.resampling == "bootstrap" else None,
            n_threads=n_threads,
        )
        pairs = space.similarity(space.unmixing(other, kept))
        stability.append(other.stability[match(pairs)])
        similarity.append(_matched(pairs))
    return LeaveOut(n_subjects - steps, order[steps - 1], np.array(stability), np.array(similarity))


def bootstrap_intervals(
    erps: ArrayLike,
    maps: ArrayLike,
    fit: JointIca,
    n_resamples: int = 100,
    seed: int = 0,
    *,
    level: float = 0.95,
    n_threads: int = 1,
) -> Intervals:
    """Draw subjects with replacement, decompose again, and follow each component's best match.

    Each resample starts from ``fit``. The intervals show how far the estimate moves with the
    sample of subjects. They leave out ICA's own bias, so they are not confidence intervals for
    the true wave, and hold it less often than ``level`` says.

    Parameters
    ----------
    erps
        Subjects × [channels ×] times.
    maps
        Subjects × voxels.
    fit
        What ``joint_ica`` returned for these ERPs and maps.
    n_resamples
        The number of resampled studies.
    seed
        Of the random numbers. The same seed gives the same result.
    level
        The share of the resamples that an interval is meant to span.
    n_threads
        The result does not depend on it.

    Returns
    -------
    Intervals
        Bands around the waves in the unit of the ERPs, intervals of their latencies, and how often
        each component came back.
    """
    waves, images, row_weights = fitted_features(erps, maps, fit, min_subjects=3)
    space = reduced(waves, images, row_weights, fit)

    def resample(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        drawn = rng.integers(len(waves), size=len(waves))
        other = decompose(
            space.matrix(drawn),
            min(len(fit.maps), space.rank(drawn)),
            algorithm=fit.algorithm,
            weights=space.weights,
            centre=not fit.prepare,
            tol=_TOL,
            start=(fit.loadings * row_weights[:, None])[drawn],
        )
        unmixing = space.unmixing(other, drawn)
        found, pairs = np.tensordot(unmixing, waves, 1), space.similarity(unmixing)
        best = np.abs(pairs).argmax(axis=1)
        return (found[best].T * np.sign(peaks(pairs))).T, np.abs(peaks(pairs))

    with threadpool_limits(1), ThreadPoolExecutor(n_threads) as pool, warnings.catch_warnings():
        # A resample that settles slowly still shows where the component went.
        warnings.simplefilter("ignore", ConvergenceWarning)
        draws = []
        for draw in pool.map(resample, np.random.default_rng(seed).spawn(n_resamples)):
            draws.append(draw)
            _log.info("Resample %d of %d", len(draws), n_resamples)
    tails = [(1 - level) / 2, (1 + level) / 2]
    latencies = [peak_samples(found) for found, _ in draws]
    # Resamples hold fewer distinct subjects, which shrinks their waves. Percentiles would carry
    # that bias; the RMS distance from the estimate counts it as uncertainty on both sides.
    error = np.sqrt(np.mean([(found - fit.erps) ** 2 for found, _ in draws], axis=0))
    return Intervals(
        erps=fit.erps + np.multiply.outer(stdtrit(len(waves) - 1, tails), error),
        latencies=np.quantile(latencies, tails, axis=0, method="nearest"),
        recurrence=np.mean([similarity >= _RECURS_AT for _, similarity in draws], axis=0),
    )
