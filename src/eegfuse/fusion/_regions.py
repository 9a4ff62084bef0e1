"""Correlation of each region's response with the ERP at each moment, across subjects."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eegfuse import DataError
from eegfuse.stats import judge, rank_correlation_test

from ._features import as_features


@dataclass(frozen=True)
class RegionCorrelation:
    regions: tuple[str, ...]
    times: np.ndarray  # centres of the bins, seconds
    responses: np.ndarray  # subjects × regions
    correlations: np.ndarray  # Spearman's r: regions × [channels ×] bins
    p_values: np.ndarray  # corrected over regions, channels and time
    threshold: float  # the |r| above which p ≤ 0.05


def _responses(
    name: str, inside: np.ndarray, maps: np.ndarray, choosers: np.ndarray, n_voxels: int
) -> list[float]:
    if inside.shape not in (maps.shape, maps.shape[1:]) or not inside.any():
        raise DataError(f"Region {name!r} holds no voxel of the maps. Check its space.")
    responses = []
    for row, voxels in enumerate(np.broadcast_to(inside, maps.shape)):
        if not voxels.any():
            raise DataError(
                f"Region {name!r} holds no voxel for the subject in row {row}. Check that "
                "subject's mask, or leave the subject out."
            )
        responses.append(
            float(np.median(maps[row, voxels][choosers[row, voxels].argsort()[-n_voxels:]]))
        )
    return responses


def correlate_regions(
    erps: ArrayLike,
    maps: ArrayLike,
    times: ArrayLike,
    regions: Mapping[str, ArrayLike],
    *,
    n_voxels: int = 100,
    bin_s: float = 0.004,
    n_permutations: int = 999,
    seed: int = 0,
    scale_subjects: bool = False,
    covariates: ArrayLike | None = None,
    localiser: ArrayLike | None = None,
    n_conditions: int = 1,
) -> RegionCorrelation:
    """Correlate the ERP, in bins of ``bin_s``, with the response of each region.

    Parameters
    ----------
    erps, maps, times
        Subjects × [channels ×] times, subjects × voxels, and the times in seconds.
    regions
        For each name a boolean array over the voxels, or subjects × voxels if each subject has
        a region of their own.
    n_voxels
        A subject's response is the median of the region's ``n_voxels`` largest values.
    bin_s, n_permutations, seed, scale_subjects, covariates
        The width of a bin in seconds; the rest as in ``wave_region_links``.
    localiser
        Subjects × voxels, from another contrast. If given, a subject's voxels are those with
        the largest values in their own localiser, and the median is taken in their map.
    n_conditions
        How many conditions are tested in this way; p values and threshold are corrected for them.

    Returns
    -------
    RegionCorrelation
        Rank correlations, so that no single subject makes one large.
    """
    waves, images = as_features(erps, maps, scale_subjects, min_subjects=4)
    seconds = np.asarray(times, dtype=float)
    if seconds.shape != waves.shape[-1:] or not regions:
        raise DataError("Give one time for each ERP sample, and at least one region.")
    choosers = images if localiser is None else np.asarray(localiser, dtype=float)
    if choosers.shape != images.shape or not np.isfinite(choosers).all():
        raise DataError(f"Give the localiser finite values in the maps' shape, {images.shape}.")
    responses = [
        _responses(name, np.asarray(region, dtype=bool), images, choosers, n_voxels)
        for name, region in regions.items()
    ]
    bins = np.unique(np.floor(seconds / bin_s + 1e-3), return_inverse=True)[1]
    averaging = np.eye(bins.max() + 1)[bins] / np.bincount(bins)
    binned = waves @ averaging
    test = rank_correlation_test(
        np.transpose(responses), binned, n_permutations, seed, covariates=covariates
    )
    shape = (len(regions), *binned.shape[1:])
    verdict = judge(test.p_values.reshape(shape), n_conditions)
    return RegionCorrelation(
        tuple(regions),
        seconds @ averaging,
        np.transpose(responses),
        test.statistic.reshape(shape),
        verdict.p_values,
        test.threshold(verdict.level),
    )
