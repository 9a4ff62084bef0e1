"""Clusters over channels, frequencies and time, or over voxels, and the test of their mass."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.stats import t as student

from eegfuse import DataError

from ._contrast import Model, linear_model
from ._permutation import permutation_p

# Half of the 18 neighbours that share a face or an edge; the others are their opposites.
_VOXEL_STEPS = [s for s in product((-1, 0, 1), repeat=3) if s > (0, 0, 0) and 0 in s]


@dataclass(frozen=True)
class ClusterTest:
    """A small p says that the conditions differ, not where the difference begins or ends."""

    t: np.ndarray  # of the shape of one subject's values
    labels: np.ndarray  # like t: 0 outside clusters, else 1 for the heaviest, 2 for the next, …
    masses: np.ndarray  # the sum of t in each cluster
    p_values: np.ndarray  # of each cluster: two-sided, corrected


def _grid_neighbours(inside: np.ndarray, steps: ArrayLike) -> np.ndarray:
    """For each true point of a grid, the number of the one at each step; −1 where there is none."""
    numbers = np.full(np.add(inside.shape, 2), -1, np.int32)
    places = np.argwhere(inside) + 1
    numbers[tuple(places.T)] = np.arange(len(places))
    return np.column_stack([numbers[tuple((places + step).T)] for step in np.asarray(steps)])


def _scalp_neighbours(shape: tuple[int, ...], adjacency: ArrayLike | None) -> np.ndarray:
    """The same for channels × …: the next sample along each other axis, and touching channels."""
    along = _grid_neighbours(np.ones(shape, bool), np.eye(len(shape), dtype=int)[1:])
    if adjacency is None:
        return along
    touching = np.asarray(adjacency, dtype=bool)
    if touching.shape != (shape[0],) * 2:
        raise DataError(f"Give the adjacency as a dense {shape[0]} × {shape[0]} array.")
    later = np.triu(touching | touching.T, 1)
    index = np.arange(len(along), dtype=np.int32).reshape(shape[0], -1)
    across = np.full((*index.shape, later.sum(axis=1).max()), -1, np.int32)
    for channel, others in enumerate(later):
        across[channel, :, : others.sum()] = index[others].T
    return np.hstack([along, across.reshape(len(along), across.shape[-1])])


def _join(values: np.ndarray, points: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """The cluster, from 0, of each of ``points``. Neighbours of one sign share a cluster."""
    if not points.size:
        return points
    # Counted from 1 and signed as the values are. The last entry answers for "no neighbour".
    signed = np.zeros(len(values) + 1, np.int32)
    signed[points] = np.sign(values[points]) * np.arange(1, len(points) + 1)
    beside = signed[neighbours[points]] * np.sign(signed[points])[:, None]
    joined = beside > 0
    pairs = np.nonzero(joined)[0], beside[joined] - 1
    graph = coo_array((np.ones(len(pairs[0])), pairs), (len(points),) * 2)
    return connected_components(graph, directed=False)[1]


def find_clusters(volume: np.ndarray, threshold: float) -> np.ndarray:
    """Number the clusters of a map: the voxels of one sign that share a face or an edge.

    Parameters
    ----------
    volume, threshold
        A three-dimensional array, and the absolute value from which its voxels count.

    Returns
    -------
    numpy.ndarray
        Like ``volume``: 0 outside clusters, 1 for the one with the strongest peak, 2 for the next.
    """
    if volume.ndim != 3:
        raise DataError(f"The map has shape {volume.shape}. Give one three-dimensional volume.")
    passing = (np.abs(volume) >= float(threshold)) & (volume != 0)
    values = volume[passing]
    labels = _join(values, np.arange(len(values)), _grid_neighbours(passing, _VOXEL_STEPS))
    strongest_first = labels[np.argsort(-np.abs(values), kind="stable")]
    peak_ranks = np.unique(strongest_first, return_index=True)[1]
    numbers = np.zeros(volume.shape, int)
    numbers[passing] = 1 + np.argsort(np.argsort(peak_ranks))[labels]
    return numbers


def _test_clusters(
    columns: np.ndarray,
    shape: tuple[int, ...],
    neighbours: np.ndarray,
    model: Model,
    forming_p: float,
    n_permutations: int,
    seed: int,
) -> ClusterTest:
    limit = student.isf(forming_p / 2, model.dof)

    def clusters(t: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The few points that pass, the cluster of each, and the clusters' masses."""
        points = np.flatnonzero(np.abs(t) > limit)
        labels = _join(t, points, neighbours)
        return points, labels, np.bincount(labels, t[points])

    draws = model.draws(columns, n_permutations, seed)
    t = next(draws)
    points, labels, masses = clusters(t)
    null = [np.abs(clusters(flipped)[2]).max(initial=0) for flipped in draws] if len(masses) else []
    order, numbers = np.argsort(-np.abs(masses), kind="stable"), np.zeros(len(t), int)
    numbers[points] = 1 + np.argsort(order)[labels]
    p_values = permutation_p(np.abs(masses[order]), null)
    return ClusterTest(t.reshape(shape), numbers.reshape(shape), masses[order], p_values)


def cluster_test(
    differences: ArrayLike,
    n_permutations: int = 999,
    seed: int = 0,
    *,
    adjacency: ArrayLike | None = None,
    forming_p: float = 0.05,
    design: ArrayLike | None = None,
    contrast: ArrayLike | None = None,
) -> ClusterTest:
    """Test waves against zero by the mass of their clusters, flipping the signs of subjects.

    Parameters
    ----------
    differences
        Subjects × [channels ×] times, or subjects × channels × frequencies × times.
    n_permutations
        Where there are no more distinct flips than this, all are used and the test is exact.
    seed
        Of the random numbers. The same seed gives the same result.
    adjacency
        Channels × channels. It lets clusters spread across channels.
    forming_p
        Neighbouring samples of one sign form a cluster if their t passes this two-sided p.
    design, contrast
        As in ``contrast_test``. Without them the mean is tested against zero.

    Returns
    -------
    ClusterTest
        The t values, the clusters, and their corrected p values.

    Examples
    --------
    >>> import numpy as np
    >>> from eegfuse import stats
    >>> rng = np.random.default_rng(0)
    >>> differences = rng.standard_normal((16, 50))
    >>> differences[:, 20:25] += 2
    >>> test = stats.cluster_test(differences)
    >>> np.flatnonzero(test.labels == 1), bool(test.p_values[0] <= 0.05)
    (array([20, 21, 22, 23, 24]), True)
    """
    array = np.asarray(differences, dtype=float)
    if n_permutations < 1 or not 0 < forming_p < 1:
        raise ValueError("Give n_permutations ≥ 1, and forming_p between 0 and 1.")
    if (
        array.ndim not in (2, 3, 4)
        or len(array) < 2
        or not (array.size and np.isfinite(array).all())
    ):
        raise DataError(
            "A cluster test needs two or more subjects × [channels ×] times, all finite."
        )
    shape, model = array.shape[1:], linear_model(design, contrast, len(array))
    neighbours = _scalp_neighbours(shape if len(shape) > 1 else (1, *shape), adjacency)
    columns = array.reshape(len(array), -1)
    return _test_clusters(columns, shape, neighbours, model, forming_p, n_permutations, seed)


def map_cluster_test(
    effects: ArrayLike,
    mask: ArrayLike,
    n_permutations: int = 999,
    seed: int = 0,
    *,
    forming_p: float = 0.001,
    design: ArrayLike | None = None,
    contrast: ArrayLike | None = None,
) -> ClusterTest:
    """Test subjects' maps against zero, cluster by cluster, by flipping the signs of subjects.

    Voxels of one sign that share a face or an edge, and whose t passes `forming_p`, form a
    cluster. Its mass is the sum of its t values (Bullmore et al. 1999).

    Parameters
    ----------
    effects : array_like, subjects × voxels
    mask : array_like of bool
        Three-dimensional. Its true voxels, in C order, are the columns of `effects`.
    n_permutations : int
        Where there are no more distinct flips than this, all are used and the test is exact.
    seed : int
    forming_p : float
        The two-sided, uncorrected p from which a voxel joins a cluster.
    design, contrast
        As in ``contrast_test``. Without them the mean is tested against zero.

    Returns
    -------
    ClusterTest
        `t` and `labels` have one entry a voxel. The p-values control the family-wise error.
    """
    values, inside = np.asarray(effects, float), np.asarray(mask, bool)
    if n_permutations < 1 or not 0 < forming_p < 1:
        raise DataError("Give at least 1 permutation, and a cluster-forming p between 0 and 1.")
    is_valid = inside.ndim == 3 and values.shape[1:] == (inside.sum(),) and len(values) > 1
    if not (is_valid and np.isfinite(values).all()):
        raise DataError("Give two or more subjects × the voxels of a 3D mask, all finite.")
    neighbours, shape = _grid_neighbours(inside, _VOXEL_STEPS), values.shape[1:]
    model = linear_model(design, contrast, len(values))
    return _test_clusters(values, shape, neighbours, model, forming_p, n_permutations, seed)
