"""Fusion without a shared mixing matrix: parallel ICA and canonical correlation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from eegfuse import DataError
from eegfuse.ica import icasso, model_order
from eegfuse.stats import Nuisance, nuisance_model, permutation_p, rank_scores

from ._features import as_features, correlations, flat, peaks
from ._joint import order_with_even_noise
from ._rv import cosines, inner_products

_MAX_AUTO = 20
_COARSE_SAMPLES = 6000


@dataclass(frozen=True)
class PairedComponents:
    """Pairs of an ERP and a map whose strongest voxel is positive; the best supported first."""

    erps: np.ndarray  # pairs × [channels ×] times
    maps: np.ndarray  # pairs × voxels
    erp_loadings: np.ndarray  # subjects × pairs
    map_loadings: np.ndarray
    correlations: np.ndarray  # Pearson's r between the two loadings of each pair; ≥ 0
    p_values: np.ndarray  # by re-pairing subjects, family-wise corrected


def decompose_alone(
    values: np.ndarray, n_components: int | None, seed: int, algorithm: str = "infomax"
) -> tuple[np.ndarray, np.ndarray]:
    """ICA of one modality: sources in its shape and units, and subjects × sources loadings."""
    order = model_order(flat(values), centre=False)
    n = min(n_components or min(max(order.mdl + 1, 2), _MAX_AUTO), len(order.variances))
    fit = icasso(
        flat(values), n, seed, n_runs=3, algorithm=algorithm, centre=False, n_coarse=_COARSE_SAMPLES
    )
    scale = np.sqrt(np.mean(fit.mixing**2, axis=0))
    return np.tensordot(fit.unmixing * scale[:, None], values, 1), fit.mixing / scale


def _paired(
    erps: np.ndarray,
    maps: np.ndarray,
    erp_loadings: np.ndarray,
    map_loadings: np.ndarray,
    r: np.ndarray,
    p_values: np.ndarray,
) -> PairedComponents:
    map_signs = np.where(peaks(maps) < 0, -1, 1)
    erp_signs = map_signs * np.where(r < 0, -1, 1)
    order = np.lexsort((-np.abs(r), p_values))
    return PairedComponents(
        (erps.T * erp_signs).T[order],
        (maps.T * map_signs).T[order],
        (erp_loadings * erp_signs)[:, order],
        (map_loadings * map_signs)[:, order],
        np.abs(r)[order],
        p_values[order],
    )


def _own_order(values: np.ndarray) -> int:
    return min(max(order_with_even_noise(flat(values)).mdl + 1, 2), _MAX_AUTO)


def _studentised(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The correlations of centred columns, each over a standard error from its own subjects.

    Noisy subjects have the extreme loadings on a noise component in both modalities. That widens
    the spread of a correlation, but not that of this ratio (after DiCiccio and Romano).
    """
    x, y = (scores / np.maximum(np.linalg.norm(scores, axis=0), 1e-9) for scores in (first, second))
    r, x, y = x.T @ y, x[:, :, None], y[:, None]
    influences = x * y - r * (x**2 + y**2) / 2
    return r / np.maximum(np.linalg.norm(influences, axis=0), 1e-6)


def parallel_ica(
    erps: ArrayLike,
    maps: ArrayLike,
    n_components: int | None = None,
    n_permutations: int = 999,
    seed: int = 0,
    *,
    algorithm: str = "infomax",
    scale_subjects: bool = False,
    covariates: ArrayLike | None = None,
) -> PairedComponents:
    """Decompose each modality alone, then pair components by the correlation of their loadings.

    Pairs are formed by the ranks of the loadings, and tested by their studentised correlation.

    Parameters
    ----------
    erps
        Subjects × [channels ×] times.
    maps
        Subjects × voxels.
    n_components
        Of each modality. None estimates it from the data.
    n_permutations
        The number of re-pairings.
    seed
        Of the random numbers. The same seed gives the same result.
    algorithm
        One of ``ica.ALGORITHMS``.
    scale_subjects
        Divide each subject's ERP and map by its own SD first.
    covariates
        Subjects × columns of nuisances, with groups as columns of 0 and 1.

    Returns
    -------
    PairedComponents
        The best pair is first. The p values are corrected for every pair that could have been
        formed.
    """
    waves, images = as_features(erps, maps, scale_subjects, min_subjects=4)
    if n_permutations < 1:
        raise ValueError("Give n_permutations ≥ 1.")
    (source_erps, erp_loadings), (source_maps, map_loadings) = (
        decompose_alone(values, n_components or _own_order(values), seed, algorithm)
        for values in (waves, images)
    )
    nuisance = nuisance_model(covariates, len(waves))
    first, second = (rank_scores(loadings, nuisance) for loadings in (erp_loadings, map_loadings))
    null = [
        np.abs(_studentised(nuisance.residuals(first[order]), second)).max()
        for order in nuisance.orders(n_permutations, seed)[1:]
    ]
    t = _studentised(first, second)
    i, j = linear_sum_assignment(np.abs(first.T @ second), maximize=True)
    r = correlations(erp_loadings.T, map_loadings.T)[i, j]
    return _paired(
        source_erps[i],
        source_maps[j],
        erp_loadings[:, i],
        map_loadings[:, j],
        r,
        np.where(r * t[i, j] > 0, permutation_p(np.abs(t[i, j]), null), 1.0),
    )


def _principal_scores(values: np.ndarray, n: int, nuisance: Nuisance) -> np.ndarray:
    """Orthonormal scores that span the ranks of the subjects on ``n`` principal components."""
    variances, scores = np.linalg.eigh(cosines(inner_products(values), nuisance))
    ranked, sizes, _ = np.linalg.svd(rank_scores(scores[:, -n:], nuisance), full_matrices=False)
    if variances[-n] <= 1e-9 * variances[-1] or sizes[-1] < 1e-6:
        raise DataError(f"The subjects vary in fewer than {n} ways. Ask for fewer components.")
    return ranked


def cca_fusion(
    erps: ArrayLike,
    maps: ArrayLike,
    n_components: int | None = None,
    n_permutations: int = 999,
    seed: int = 0,
    *,
    scale_subjects: bool = False,
    covariates: ArrayLike | None = None,
) -> PairedComponents:
    """Canonical correlation of the subjects' leading principal components in each modality.

    Each pair is tested against the first canonical correlation of re-paired subjects. So that no
    noisy subject makes a pair, each subject's deviation from the group gets length 1, and the
    scores enter as ranks.

    Parameters
    ----------
    erps
        Subjects × [channels ×] times.
    maps
        Subjects × voxels.
    n_components
        Of each modality. With many, any two data sets correlate perfectly, so None keeps one for
        every four subjects, up to the model order.
    n_permutations
        The number of re-pairings.
    seed
        Of the random numbers. The same seed gives the same result.
    scale_subjects
        Divide each subject's ERP and map by its own SD first.
    covariates
        Subjects × columns of nuisances, with groups as columns of 0 and 1.

    Returns
    -------
    PairedComponents
        The best pair is first. Its ERPs and maps are changes per SD of the loadings.
    """
    waves, images = as_features(erps, maps, scale_subjects, min_subjects=4)
    n_subjects, nuisance = len(waves), nuisance_model(covariates, len(waves))
    n_free = n_subjects - nuisance.basis.shape[1] + 1
    waves, images = waves - waves.mean(0), images - images.mean(0)
    order = max(model_order(flat(values), centre=False).mdl for values in (waves, images))
    n = n_components or max(1, min(n_free // 4, order))
    if 2 * n >= n_free:
        raise DataError(
            f"With {n_subjects} subjects, {n} components would correlate perfectly whatever the "
            f"data. Ask for at most {(n_free - 1) // 2}."
        )
    first, second = (_principal_scores(values, n, nuisance) for values in (waves, images))
    left, r, right = np.linalg.svd(first.T @ second)
    moved = np.linalg.qr(nuisance.residuals(first[nuisance.orders(n_permutations, seed)[1:]]))[0]
    null = np.linalg.norm(moved.swapaxes(1, 2) @ second, 2, axis=(1, 2))
    erp_loadings, map_loadings = np.sqrt(n_subjects) * np.array([first @ left, second @ right.T])
    return _paired(
        np.tensordot(erp_loadings.T, waves, 1) / n_subjects,
        map_loadings.T @ images / n_subjects,
        erp_loadings,
        map_loadings,
        r,
        permutation_p(r, null),
    )
