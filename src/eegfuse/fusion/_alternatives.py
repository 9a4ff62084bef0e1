"""Fusion without a shared mixing matrix: parallel ICA and canonical correlation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from eegfuse import DataError
from eegfuse.ica import icasso, model_order
from eegfuse.stats import correlation_test, permutation_p

from ._features import as_features, flat, peaks

_MAX_AUTO = 20


@dataclass(frozen=True)
class PairedComponents:
    """Pairs of an ERP and a map whose strongest voxel is positive; the best correlated first."""

    erps: np.ndarray  # pairs × [channels ×] times
    maps: np.ndarray  # pairs × voxels
    erp_loadings: np.ndarray  # subjects × pairs
    map_loadings: np.ndarray
    correlations: np.ndarray  # between the two loadings of each pair; ≥ 0
    p_values: np.ndarray  # by re-pairing subjects, family-wise corrected


def decompose_alone(
    values: np.ndarray, n_components: int | None, seed: int, algorithm: str = "infomax"
) -> tuple[np.ndarray, np.ndarray]:
    """ICA of one modality: sources in its shape and units, and subjects × sources loadings."""
    order = model_order(flat(values), centre=False)
    n = min(n_components or min(max(order.mdl + 1, 2), _MAX_AUTO), len(order.variances))
    fit = icasso(flat(values), n, seed, n_runs=3, algorithm=algorithm, centre=False)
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
    order = np.argsort(-np.abs(r), kind="stable")
    return PairedComponents(
        (erps.T * erp_signs).T[order],
        (maps.T * map_signs).T[order],
        (erp_loadings * erp_signs)[:, order],
        (map_loadings * map_signs)[:, order],
        np.abs(r)[order],
        p_values[order],
    )


def parallel_ica(
    erps: ArrayLike,
    maps: ArrayLike,
    n_components: int | None = None,
    n_permutations: int = 999,
    seed: int = 0,
    *,
    algorithm: str = "infomax",
    scale_subjects: bool = False,
) -> PairedComponents:
    """Decompose each modality alone, then pair components by the correlation of their loadings.

    The p values are corrected for every pair that could have been formed.
    """
    waves, images = as_features(erps, maps, scale_subjects, min_subjects=4)
    source_erps, erp_loadings = decompose_alone(waves, n_components, seed, algorithm)
    source_maps, map_loadings = decompose_alone(images, n_components, seed, algorithm)
    test = correlation_test(erp_loadings, map_loadings, n_permutations, seed)
    i, j = linear_sum_assignment(np.abs(test.statistic), maximize=True)
    return _paired(
        source_erps[i],
        source_maps[j],
        erp_loadings[:, i],
        map_loadings[:, j],
        test.statistic[i, j],
        test.p_values[i, j],
    )


def _principal_scores(centred: np.ndarray, n: int) -> np.ndarray:
    variances, scores = np.linalg.eigh(flat(centred) @ flat(centred).T)
    if variances[-n] <= 1e-12 * variances[-1]:
        raise DataError(f"The subjects vary in fewer than {n} ways. Ask for fewer components.")
    return scores[:, -n:]


def cca_fusion(
    erps: ArrayLike,
    maps: ArrayLike,
    n_components: int | None = None,
    n_permutations: int = 999,
    seed: int = 0,
    *,
    scale_subjects: bool = False,
) -> PairedComponents:
    """Canonical correlation of the subjects' leading principal components in each modality.

    With many components any two data sets correlate perfectly, so the default keeps one for
    every four subjects, up to the model order. Each pair is tested against the first canonical
    correlation of re-paired subjects. ERPs and maps are changes per SD of the loadings.
    """
    waves, images = as_features(erps, maps, scale_subjects, min_subjects=4)
    waves, images, n_subjects = waves - waves.mean(0), images - images.mean(0), len(waves)
    order = max(model_order(flat(values), centre=False).mdl for values in (waves, images))
    n = n_components or max(1, min(n_subjects // 4, order))
    if 2 * n >= n_subjects:
        raise DataError(
            f"With {n_subjects} subjects, {n} components would correlate perfectly whatever the "
            f"data. Ask for at most {(n_subjects - 1) // 2}."
        )
    first, second = _principal_scores(waves, n), _principal_scores(images, n)
    left, r, right = np.linalg.svd(first.T @ second)
    rng = np.random.default_rng(seed)
    null = [np.linalg.norm(rng.permutation(first).T @ second, 2) for _ in range(n_permutations)]
    erp_loadings, map_loadings = np.sqrt(n_subjects) * np.array([first @ left, second @ right.T])
    return _paired(
        np.tensordot(erp_loadings.T, waves, 1) / n_subjects,
        map_loadings.T @ images / n_subjects,
        erp_loadings,
        map_loadings,
        r,
        permutation_p(r, null),
    )
