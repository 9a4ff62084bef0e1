"""Which wave goes with which region?"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eegfuse import DataError
from eegfuse.stats import combined_p, judge, nuisance_model, permuted_correlations, rank_scores

from ._features import MIN_SUBJECTS, as_features, flat, without_row
from ._power import POSITIVE_SHARE, split_half
from ._sizes import Regions, RegionSizes, WaveSizes, Windows, region_sizes, relative, wave_sizes


@dataclass(frozen=True)
class WaveRegionLinks:
    """Arrays of pairs are waves × regions. Waves are in order of latency, regions of height."""

    latencies_s: np.ndarray
    peak_voxels: np.ndarray  # for each region, a column of the maps
    correlations: np.ndarray  # Spearman's r of the sizes over subjects, without the covariates
    p_values: np.ndarray  # corrected over all pairs and both signs; see POSITIVE_SHARE
    relative_correlations: np.ndarray  # the same after each subject's gain is taken out
    most_influential: np.ndarray  # the row of the subject who adds most to each correlation
    p_without: np.ndarray  # the p value without that subject; NaN for pairs above 0.05
    wave_reliability: np.ndarray  # split-half; NaN without halves
    region_reliability: np.ndarray
    n_free: int  # subjects, less the degrees of freedom that the covariates take
    waves: WaveSizes
    regions: RegionSizes


def _like(halves: ArrayLike | None, given: ArrayLike, used: np.ndarray) -> np.ndarray | None:
    """The halves, scaled by subject as the whole data were."""
    if halves is None or np.shape(halves) != (2, *used.shape):
        return None if halves is None else np.asarray(halves)
    factors = flat(used).std(axis=1) / flat(np.asarray(given, dtype=float)).std(axis=1)
    return np.asarray(halves) * factors.reshape(-1, *[1] * (used.ndim - 1))


def _test_pairs(
    sizes: Sequence[np.ndarray], covariates: np.ndarray | None, n_permutations: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Rank correlations, and their p values against the most extreme pair of each re-pairing."""
    nuisance = nuisance_model(covariates, len(sizes[0]))
    first, second = (rank_scores(modality, nuisance) for modality in sizes)
    draws = permuted_correlations(first, second, nuisance, nuisance.orders(n_permutations, seed))
    return draws[0], combined_p([draws, -draws], [POSITIVE_SHARE, 1 - POSITIVE_SHARE])


def wave_region_links(
    erps: ArrayLike,
    maps: ArrayLike,
    times: ArrayLike,
    mask: ArrayLike,
    *,
    covariates: ArrayLike | None = None,
    n_permutations: int = 999,
    seed: int = 0,
    windows: Windows | None = None,
    regions: Regions | None = None,
    scale_subjects: bool = False,
    erp_halves: ArrayLike | None = None,
    map_halves: ArrayLike | None = None,
) -> WaveRegionLinks:
    """Test each wave of the grand average against each region of the mean map.

    Waves and regions are cut from the group means, which do not depend on who is paired with
    whom. Each is measured in each subject, and the sizes are correlated over subjects.
    A larger wave is expected with a larger response, so positive correlations get four fifths of
    the level, and negative ones a fifth.

    Parameters
    ----------
    erps
        Subjects × [channels ×] times.
    maps
        Subjects × voxels.
    times
        Of the ERP samples, in seconds.
    mask
        The 3-D boolean array whose true voxels, in C order, are the columns of ``maps``.
    covariates
        Subjects × columns of nuisances, with groups as columns of 0 and 1.
    n_permutations, seed
        The number of re-pairings, and their seed.
    windows
        Your own waves: a start and an end in seconds for each name. They keep their order.
    regions
        Your own regions: a boolean array over the voxels for each name. They keep their order.
    scale_subjects
        Divide each subject's ERP and map by its own SD first.
    erp_halves, map_halves
        2 × the shape of ``erps`` or ``maps``, from odd and even trials or runs; NaN for a subject
        who has none. They give the reliabilities, and change nothing else.

    Returns
    -------
    WaveRegionLinks
        A positive correlation means that a larger wave goes with a larger response, whatever
        the signs of the two.

    Examples
    --------
    >>> import numpy as np
    >>> from eegfuse import fusion
    >>> rng = np.random.default_rng(1)
    >>> times = np.arange(100) / 250
    >>> waves = np.exp(-(((times - [[0.1], [0.3]]) / 0.03) ** 2))
    >>> blobs = np.exp(-(((np.arange(400) - [[100], [300]]) / 15) ** 2))
    >>> strengths = 1 + 0.4 * rng.standard_normal((20, 2))
    >>> erps = strengths @ waves + 0.03 * rng.standard_normal((20, 100))
    >>> maps = strengths @ blobs + 0.03 * rng.standard_normal((20, 400))
    >>> links = fusion.wave_region_links(erps, maps, times, np.ones((400, 1, 1), dtype=bool))
    >>> for wave, region in np.argwhere(links.p_values <= 0.05):
    ...     print(links.latencies_s[wave].round(1), links.peak_voxels[region].round(-2))
    0.1 100
    0.3 300
    """
    if n_permutations < 1:
        raise ValueError("Give n_permutations ≥ 1.")
    waves, images = as_features(erps, maps, scale_subjects, MIN_SUBJECTS)
    nuisance = nuisance_model(covariates, len(waves))
    given = None if covariates is None else np.asarray(covariates, dtype=float)
    in_time = wave_sizes(waves, times, windows, _like(erp_halves, erps, waves))
    in_space = region_sizes(images, mask, regions, _like(map_halves, maps, images))
    sizes = in_time.sizes, in_space.sizes
    r, p_values = _test_pairs(sizes, given, n_permutations, seed)
    first, second = (rank_scores(modality, nuisance) for modality in sizes)
    influential = (first[:, :, None] * second[:, None] * np.sign(r)).argmax(axis=0)
    p_without = np.full(p_values.shape, np.nan)
    passing = judge(p_values).found
    for row in np.unique(influential[passing]):
        try:
            fewer = [np.delete(modality, row, axis=0) for modality in sizes]
            again = _test_pairs(fewer, without_row(given, row), n_permutations, seed)[1]
        except DataError:  # the covariates leave no subject to spare
            continue
        chosen = (influential == row) & passing
        p_without[chosen] = again[chosen]
    first, second = (rank_scores(relative(modality), nuisance) for modality in sizes)
    return WaveRegionLinks(
        latencies_s=in_time.latencies_s,
        peak_voxels=in_space.peak_voxels,
        correlations=r,
        p_values=p_values,
        relative_correlations=first.T @ second,
        most_influential=influential,
        p_without=p_without,
        wave_reliability=split_half(in_time.half_sizes, given),
        region_reliability=split_half(in_space.half_sizes, given),
        n_free=len(waves) - nuisance.basis.shape[1] + 1,
        waves=in_time,
        regions=in_space,
    )
