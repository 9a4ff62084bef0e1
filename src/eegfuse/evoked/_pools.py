"""Channel weights for one ERP component, from ICA components that recur across subjects."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, eigsh

from eegfuse import DataError
from eegfuse._conventions import time_mask
from eegfuse.ica import ConvergenceWarning, infomax

from ._arrays import as_array, sign_of, standardised, within

_MIN_SUBJECTS = 3
_CLUSTER_COUNTS = (2, 3, 4, 5, 6, 8, 10, 12, 15, 20)
_MAX_EXACT = 2000  # components of all subjects; the time for all axes grows with their cube
_N_AXES = 200  # ten times the most clusters that are tried
_PEAK_WIDTH_S = 0.016
_SHRINKAGE = 0.25  # of the mean variance: a filter must tolerate heads that differ from the map


@dataclass(frozen=True)
class SubjectComponents:
    mixing: np.ndarray  # channels × components, for sources of unit variance
    waves: np.ndarray  # trial averages: conditions × components × times
    converged: bool


@dataclass(frozen=True)
class Cluster:
    """The best cluster of one condition for one number of clusters."""

    n_clusters: int
    n_members: int
    latency_s: float
    weights: np.ndarray  # channels: the mean back-projection over 16 ms around its peak
    standard_error: np.ndarray  # of the weights, over members
    projection: np.ndarray  # the mean back-projection, channels × times
    coherence: float  # the members' covariance with each other, over their variance
    subject_share: float
    prominence: float  # the peak sought, over the largest value at any channel and time

    @property
    def relative_error(self) -> float:
        return float(np.linalg.norm(self.standard_error) / np.linalg.norm(self.weights))

    @property
    def score(self) -> float:
        """The paper's three figures of quality, times the fit to the window and polarity."""
        quality = self.subject_share * max(self.coherence, 0) / max(self.relative_error, 1e-6)
        return quality * self.prominence**2


@dataclass(frozen=True)
class ChannelPools:
    """``weights @ erp`` is the pooled wave: in the ERP's unit, with the polarity asked for."""

    weights: np.ndarray  # channels; absolute values sum to 1
    pattern: np.ndarray  # the canonical map; the same as weights unless overlap is suppressed
    subject_weights: np.ndarray  # subjects × channels: each from the others, if left out
    subject_patterns: np.ndarray
    clusters: tuple[Cluster, ...]  # the chosen one of each condition
    candidates: tuple[tuple[Cluster, ...], ...]  # of each condition, for every number tried


def subject_components(
    epochs: Sequence[ArrayLike],
    n_components: int | None = None,
    seed: int = 0,
    *,
    average_reference: bool = True,
) -> SubjectComponents:
    """Run one Infomax ICA on all of a subject's conditions.

    Parameters
    ----------
    epochs
        For each condition, trials × channels × times.
    n_components
        None keeps the full numerical rank.
    seed
        Of the random numbers. The same seed gives the same result.
    average_reference
        Subtract the mean over the channels first. Turn it off for MEG.

    Returns
    -------
    SubjectComponents
        The components' maps and trial averages, for ``channel_pools``.
    """
    parts = [as_array(trials, "trials", "channels", "times") for trials in epochs]
    if len({part.shape[1:] for part in parts}) != 1:
        raise DataError("Give one array a condition, all with the same channels and times.")
    joined = np.concatenate([trial for part in parts for trial in part], axis=1)
    if average_reference:
        joined -= joined.mean(axis=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the result says so
        found = infomax(joined, n_components, seed, max_iter=300, tol=1e-3)
    # The rows of the unmixing matrix lie in the data's space, so they ignore the reference.
    waves = np.array([found.unmixing @ part.mean(axis=0) for part in parts])
    return SubjectComponents(found.mixing, waves, found.converged)


@dataclass(frozen=True)
class _Search:
    times: np.ndarray
    window: np.ndarray  # positions
    sign: int
    channels: np.ndarray  # positions
    n_clusters: int | None
    suppress_overlap: bool
    seed: int


def _describe(
    maps: np.ndarray, waves: np.ndarray, subject_share: float, k: int, search: _Search
) -> Cluster:
    n, projection = len(maps), maps.T @ waves / len(maps)
    sought = search.sign * projection[np.ix_(search.channels, search.window)]
    latency_s = search.times[search.window[sought.max(axis=0).argmax()]]
    near = time_mask(search.times, latency_s - _PEAK_WIDTH_S / 2, latency_s + _PEAK_WIDTH_S / 2)
    members = maps * waves[:, near].mean(axis=1, keepdims=True)
    self_power = np.sum(maps**2)  # the waves have length 1
    return Cluster(
        n_clusters=k,
        n_members=n,
        latency_s=float(latency_s),
        weights=members.mean(axis=0),
        standard_error=members.std(axis=0, ddof=1) / np.sqrt(n),
        projection=projection,
        coherence=float((n**2 * np.sum(projection**2) - self_power) / ((n - 1) * self_power)),
        subject_share=subject_share,
        prominence=float(max(sought.max(), 0) / np.abs(projection).max()),
    )


def _as_points(maps: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """The back-projections along their principal axes; of a large study, the leading axes only.

    Each is an outer product, so their inner products follow from two small matrices.
    """
    n = len(maps)
    if n <= _MAX_EXACT:
        gram = (maps @ maps.T) * (waves @ waves.T)
        variances, axes = np.linalg.eigh(gram / gram.diagonal().mean())
    else:
        scaled = maps / np.sqrt(np.mean(np.sum(maps**2, axis=1) * np.sum(waves**2, axis=1)))

        def gram_times(vector: np.ndarray) -> np.ndarray:
            return np.sum(scaled * (waves @ (waves.T @ (scaled * vector.reshape(-1, 1)))), axis=1)

        operator = LinearOperator((n, n), gram_times, dtype=float)
        variances, axes = eigsh(operator, _N_AXES, v0=np.ones(n), tol=1e-6)
    return axes * np.sqrt(np.maximum(variances, 0))


def _candidates(
    maps: np.ndarray, waves: np.ndarray, owners: np.ndarray, search: _Search
) -> tuple[Cluster, ...]:
    """For each number of clusters, the best of those that two or more subjects share."""
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning as FewDistinctPoints

    points = _as_points(maps, waves)
    counts = [search.n_clusters] if search.n_clusters else _CLUSTER_COUNTS
    best, n_subjects = [], len(set(owners))
    for k in (k for k in counts if k < len(maps)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FewDistinctPoints)
            labels = KMeans(k, n_init=4, random_state=search.seed).fit_predict(points)
        found = [
            _describe(
                maps[members], waves[members], len(set(owners[members])) / n_subjects, k, search
            )
            for members in (labels == label for label in range(k))
            if len(set(owners[members])) > 1 and (maps[members].T @ waves[members]).any()
        ]
        best += [max(found, key=lambda cluster: cluster.score)] if found else []
    if not any(cluster.score > 0 for cluster in best):
        raise DataError(
            "No cluster of components recurs across subjects with a peak of that polarity in the "
            "window. Check both against the grand average, or ask for fewer clusters."
        )
    return tuple(best)


def _against_overlap(pattern: np.ndarray, subjects: Sequence[SubjectComponents]) -> np.ndarray:
    """The filter for ``pattern`` that passes least of what differs between subjects' ERPs.

    Conditions are averaged first, so that their difference has no say.
    """
    erps = np.array([subject.mixing @ subject.waves.mean(axis=0) for subject in subjects])
    differences = np.hstack(list(erps - erps.mean(axis=0)))
    scatter = differences @ differences.T
    scatter /= np.trace(scatter) / len(scatter) or 1
    weights = np.linalg.solve(scatter + _SHRINKAGE * np.eye(len(scatter)), pattern)
    return weights / np.abs(weights).sum()


def _build(subjects: Sequence[SubjectComponents], search: _Search) -> ChannelPools:
    maps = np.vstack([subject.mixing.T for subject in subjects])
    owners = np.repeat(np.arange(len(subjects)), [s.mixing.shape[1] for s in subjects])
    conditions = np.concatenate([subject.waves for subject in subjects], axis=1)
    candidates = tuple(
        _candidates(maps, standardised(waves.T)[0].T, owners, search) for waves in conditions
    )
    chosen = tuple(max(clusters, key=lambda cluster: cluster.score) for clusters in candidates)
    pattern = search.sign * np.mean([cluster.weights for cluster in chosen], axis=0)
    pattern /= np.abs(pattern).sum()
    weights = _against_overlap(pattern, subjects) if search.suppress_overlap else pattern
    own_weights, own_patterns = (np.tile(row, (len(subjects), 1)) for row in (weights, pattern))
    return ChannelPools(weights, pattern, own_weights, own_patterns, chosen, candidates)


def channel_pools(
    subjects: Sequence[SubjectComponents],
    times: ArrayLike,
    window: Sequence[float] = (0.12, 0.22),
    polarity: str = "negative",
    *,
    channels: Sequence[int] = (),
    n_clusters: int | None = None,
    leave_one_out: bool = False,
    suppress_overlap: bool = False,
    seed: int = 0,
) -> ChannelPools:
    """Find the channel weights that pick out one ERP component in all subjects.

    Parameters
    ----------
    subjects
        What ``subject_components`` returned for each subject.
    times
        Of the samples, in seconds.
    window
        The start and end of the time in which the component peaks, in seconds.
    polarity
        ``"negative"`` or ``"positive"``.
    channels
        The positions of the channels at which the peak is sought. By default all are searched.
    n_clusters
        Of k-means. None tries 2 to 20 in each condition.
    leave_one_out
        Make each subject's weights from the other subjects.
    suppress_overlap
        Turn the map into a minimum-variance filter, which Zeman et al. (2007) do not.
    seed
        Of the random numbers. The same seed gives the same result.

    Returns
    -------
    ChannelPools
        The weights, whose absolute values sum to 1, and the clusters behind them.
    """
    seconds, least = as_array(times, "times"), _MIN_SUBJECTS + leave_one_out
    if len(subjects) < least:
        raise DataError(f"Channel pools need {least} subjects, and there are {len(subjects)}.")
    shapes = {(len(s.mixing), len(s.waves), s.waves.shape[2]) for s in subjects}
    if len(shapes) != 1 or subjects[0].waves.shape[2] != len(seconds):
        raise DataError("The subjects differ in channels, conditions or times. Make them agree.")
    picks = np.array(channels if len(channels) else range(len(subjects[0].mixing)))
    inside, sign = within(seconds, window), sign_of(polarity)
    search = _Search(seconds, inside, sign, picks, n_clusters, suppress_overlap, seed)
    pools = _build(subjects, search)
    if not leave_one_out:
        return pools
    others = [_build([*subjects[:i], *subjects[i + 1 :]], search) for i in range(len(subjects))]
    return replace(
        pools,
        subject_weights=np.array([pool.weights for pool in others]),
        subject_patterns=np.array([pool.pattern for pool in others]),
    )
