"""Correlation of each region's response with the ERP at each moment, across subjects."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eegfuse import DataError
from eegfuse.stats import correlation_test

from ._features import as_features


@dataclass(frozen=True)
class RegionCorrelation:
    regions: tuple[str, ...]
    times: np.ndarray  # centres of the bins, seconds
    responses: np.ndarray  # subjects × regions
    correlations: np.ndarray  # regions × [channels ×] bins
    p_values: np.ndarray  # corrected over regions, channels and time
    threshold: float  # the |r| above which p ≤ 0.05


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
) -> RegionCorrelation:
    """Correlate the ERP, in bins of ``bin_s``, with the response of each region.

    ``regions`` maps names to boolean arrays over voxels. A subject's response is the median of
    the region's ``n_voxels`` largest values in that subject's map.
    """
    waves, images = as_features(erps, maps, scale_subjects, min_subjects=4)
    seconds = np.asarray(times, dtype=float)
    if seconds.shape != waves.shape[-1:] or not regions:
        raise DataError("Give one time for each ERP sample, and at least one region.")
    responses = []
    for name, region in regions.items():
        inside = np.asarray(region, dtype=bool)
        if inside.shape != images.shape[1:] or not inside.any():
            raise DataError(f"Region {name!r} holds no voxel of the maps. Check its space.")
        responses.append(np.median(np.sort(images[:, inside])[:, -n_voxels:], axis=1))
    bins = np.unique(np.floor(seconds / bin_s + 1e-3), return_inverse=True)[1]
    averaging = np.eye(bins.max() + 1)[bins] / np.bincount(bins)
    binned = waves @ averaging
    test = correlation_test(np.transpose(responses), binned, n_permutations, seed)
    shape = (len(regions), *binned.shape[1:])
    return RegionCorrelation(
        tuple(regions),
        seconds @ averaging,
        np.transpose(responses),
        test.statistic.reshape(shape),
        test.p_values.reshape(shape),
        test.threshold(),
    )
