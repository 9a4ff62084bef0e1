"""How a JointICA result changes with the algorithm, the modality, the pairing and the subjects."""

import logging
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit
from threadpoolctl import threadpool_limits

from eegfuse.ica import ConvergenceWarning, decompose, whiten

from ._alternatives import decompose_alone
from ._features import as_features, correlations, flat, joint_matrix, match, peak_samples, peaks
from ._joint import JointIca, joint_ica

_log = logging.getLogger(__name__)

_RECURS_AT = 0.7  # the correlation at which a component counts as found again
_MAX_BOOTSTRAP_VOXELS = 50_000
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


def _rank(erps: np.ndarray, maps: np.ndarray) -> int:
    return max(len(whiten(flat(values)).variances) for values in (erps, maps))


def _sources(
    source_erps: np.ndarray, source_maps: np.ndarray, erps: np.ndarray, maps: np.ndarray
) -> np.ndarray:
    """Whole components of length 1, with the modalities weighted as in the decomposition."""
    whole = np.hstack(
        [flat(source_erps) / np.linalg.norm(erps), source_maps / np.linalg.norm(maps)]
    )
    return whole / np.linalg.norm(whole, axis=1, keepdims=True)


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
    """How well each component of ``fit`` is matched in other decompositions (|r|, one to one).

    The keys are the other ``algorithms`` (maps are compared), ``erp_alone``, ``map_alone``, and
    ``repaired`` (maps, after ERPs were given to the wrong subjects; the median of the shuffles).
    These describe; ``component_links`` tests.
    """
    waves, images = as_features(erps, maps, fit.scale_subjects)
    n, rng = len(fit.maps), np.random.default_rng(seed)

    def maps_again(waves: np.ndarray, algorithm: str) -> np.ndarray:
        other = joint_ica(waves, images, n, 1, seed, algorithm=algorithm)
        return _matched(correlations(fit.maps, other.maps))

    skipped = {fit.algorithm, "jade" if n > _MAX_JADE else None}
    table = {name: maps_again(waves, name) for name in algorithms if name not in skipped}
    for name, values, parts in (("erp_alone", waves, fit.erps), ("map_alone", images, fit.maps)):
        table[name] = _matched(
            correlations(parts, decompose_alone(values, n, seed, fit.algorithm)[0])
        )
    shuffles = [
        maps_again(waves[_derangement(len(waves), rng)], fit.algorithm) for _ in range(n_repairings)
    ]
    return {**table, "repaired": np.median(shuffles, axis=0)}


def _derangement(n: int, rng: np.random.Generator) -> np.ndarray:
    cycle = rng.permutation(n)
    return np.roll(cycle, 1)[np.argsort(cycle)]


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
    """Drop up to ``n_steps`` subjects at random, one after another, repeating ICASSO each time."""
    waves, images = as_features(erps, maps, fit.scale_subjects, min_subjects=3)
    order = np.random.default_rng(seed).permutation(len(waves))
    steps = np.arange(1, min(n_steps, len(waves) - 2) + 1)
    original, stability, similarity = _sources(fit.erps, fit.maps, waves, images), [], []
    for step in steps:
        kept = np.sort(order[step:])
        other = joint_ica(
            waves[kept],
            images[kept],
            min(len(fit.maps), _rank(waves[kept], images[kept])),
            n_runs,
            seed,
            algorithm=fit.algorithm,
            resampling=fit.resampling,
            n_threads=n_threads,
        )
        pairs = original @ _sources(other.erps, other.maps, waves, images).T
        stability.append(other.stability[match(pairs)])
        similarity.append(_matched(pairs))
    return LeaveOut(len(waves) - steps, order[steps - 1], np.array(stability), np.array(similarity))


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
    """Draw subjects with replacement, decompose again, and follow each component's best match."""
    waves, images = as_features(erps, maps, fit.scale_subjects, min_subjects=3)
    # Maps are smooth, so a regular sample of a large brain's voxels loses nothing.
    voxels = slice(None, None, -(-images.shape[1] // _MAX_BOOTSTRAP_VOXELS))
    images = images[:, voxels]
    original = _sources(fit.erps, fit.maps[:, voxels], waves, images)

    def resample(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        drawn = rng.integers(len(waves), size=len(waves))
        matrix, weights = joint_matrix(waves[drawn], images[drawn])
        n = min(len(fit.maps), _rank(waves[drawn], images[drawn]))
        other = decompose(
            matrix,
            n,
            int(rng.integers(2**31)),
            algorithm=fit.algorithm,
            weights=weights,
            tol=1e-4,
        )
        unmixing = other.unmixing * np.sqrt(np.mean(other.mixing**2, axis=0))[:, None]
        found = np.tensordot(unmixing, waves[drawn], 1)
        pairs = original @ _sources(found, unmixing @ images[drawn], waves, images).T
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
