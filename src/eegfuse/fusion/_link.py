"""Do ERPs and maps vary together across subjects? One verdict, by re-pairing the subjects.

ICA returns stable joint components from unrelated ERPs and maps too, so only a statistic
that is compared with its values under re-pairing is evidence of a link.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from eegfuse import DataError
from eegfuse.stats import (
    combined_p,
    judge,
    nuisance_model,
    permutation_p,
    permuted_correlations,
    rank_scores,
)

from ._features import MIN_SUBJECTS, as_features, without_row
from ._rv import inner_products, permuted_rv, similarities
from ._sizes import Regions, Windows, overall, region_sizes, relative, wave_sizes

# Each part's share of the level. Relative sizes have the most power where gains differ between
# subjects; plain sizes see a link that all sources share, and RV one outside any wave or region.
SHARES = {"relative": 0.6, "pairs": 0.2, "rv": 0.2}
CARRIED_FROM = 0.1  # a p value that one subject's absence must exceed; any absence costs a little


@dataclass(frozen=True)
class LinkingTest:
    statistic: float  # the RV coefficient, from −1 to 1; 0 is expected without a link
    p_value: float  # of all parts together
    null: np.ndarray  # the RV coefficient of each re-pairing
    parts: dict[str, float] = field(default_factory=dict)  # each part's own, uncorrected p
    gain_r: float = np.nan  # between the subjects' overall sizes in the two modalities
    gain_p: float = np.nan
    most_influential: int | None = None  # the row of a subject; None unless p ≤ 0.05
    p_without: float | None = None  # the p value without that subject

    @property
    def gain_only(self) -> bool:
        """Linked, but with no sign of more than a gain that all waves and regions share."""
        linked, gain, more = judge([self.p_value, self.gain_p, self.parts.get("relative", 0)]).found
        return bool(linked and gain and not more)

    @property
    def carried_by(self) -> int | None:
        """The row of a subject without whom the evidence is gone, if there is one."""
        return self.most_influential if (self.p_without or 0) > CARRIED_FROM else None


def _test(
    inner: list[np.ndarray],
    sizes: list[np.ndarray],
    covariates: np.ndarray | None,
    n_permutations: int,
    seed: int,
) -> tuple[LinkingTest, set[int]]:
    """The test, and for each of its parts the subject who adds most to it."""
    nuisance = nuisance_model(covariates, len(inner[0]))
    orders = nuisance.orders(n_permutations, seed)
    first, second = (similarities(products, nuisance) for products in inner)
    draws = {"rv": permuted_rv(first, second, nuisance, orders)}
    adding, gain = [np.sum(first * second, axis=1)], [np.nan, np.nan]

    def correlate(values: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Draws × pairs, and subjects × pairs: what each subject adds to each r²."""
        x, y = (rank_scores(modality, nuisance) for modality in values)
        r = permuted_correlations(x, y, nuisance, orders)
        return r.reshape(len(r), -1), (x[:, :, None] * y[:, None] * r[0]).reshape(len(x), -1)

    if sizes:
        r, terms = correlate(sizes)
        draws["pairs"] = np.abs(r).max(axis=1)
        adding.append(terms[:, np.abs(r[0]).argmax()])
        r = correlate([overall(modality) for modality in sizes])[0][:, 0]
        gain = [float(r[0]), float(permutation_p(abs(r[0]), np.abs(r[1:])))]
    if sizes and max(modality.shape[1] for modality in sizes) > 1:
        r, terms = correlate([relative(modality) for modality in sizes])
        draws["relative"] = np.sum(r**2, axis=1)
        adding.append(terms.sum(axis=1))
    test = LinkingTest(
        float(draws["rv"][0]),
        float(combined_p(list(draws.values()), [SHARES[key] for key in draws])),
        draws["rv"][1:],
        {key: float(permutation_p(part[0], part[1:])) for key, part in draws.items()},
        gain[0],
        gain[1],
    )
    return test, {int(influence.argmax()) for influence in adding}


def linking_test(
    erps: ArrayLike,
    maps: ArrayLike,
    n_permutations: int = 999,
    seed: int = 0,
    *,
    scale_subjects: bool = False,
    covariates: ArrayLike | None = None,
    times: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    windows: Windows | None = None,
    regions: Regions | None = None,
) -> LinkingTest:
    """Test whether ERPs and maps vary together across subjects.

    The RV coefficient asks whether subjects with similar ERPs have similar maps. With ``times``
    and ``mask``, the sizes of waves and regions are tested too, which has far more power. All
    parts share the same re-pairings and give one p value, with the fixed weights ``SHARES``.

    Parameters
    ----------
    erps
        Subjects × [channels ×] times.
    maps
        Subjects × voxels.
    n_permutations, seed
        The number of re-pairings, and their seed.
    scale_subjects
        Divide each subject's ERP and map by its own SD first.
    covariates
        Subjects × columns of nuisances, with groups as columns of 0 and 1.
    times, mask, windows, regions
        As in ``wave_region_links``.

    Returns
    -------
    LinkingTest
        To correct over conditions, pass their p values to ``stats.judge``.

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
    >>> mask = np.ones((400, 1, 1), dtype=bool)
    >>> fusion.linking_test(erps, maps, times=times, mask=mask).p_value < 0.01
    True
    >>> fusion.linking_test(rng.permutation(erps), maps, times=times, mask=mask).p_value < 0.05
    False
    """
    if n_permutations < 1:
        raise ValueError("Give n_permutations ≥ 1.")
    waves, images = as_features(erps, maps, scale_subjects, MIN_SUBJECTS)
    inner, sizes = [inner_products(waves), inner_products(images)], []
    if windows or regions or (times is not None and mask is not None):
        sizes = [wave_sizes(waves, times, windows).sizes, region_sizes(images, mask, regions).sizes]
    given = None if covariates is None else np.asarray(covariates)
    test, candidates = _test(inner, sizes, given, n_permutations, seed)
    if not judge(test.p_value).found or len(waves) == MIN_SUBJECTS:
        return test
    without = {}
    for row in sorted(candidates):
        kept = np.arange(len(waves)) != row
        fewer = (
            [products[np.ix_(kept, kept)] for products in inner],
            [modality[kept] for modality in sizes],
        )
        try:
            without[row] = _test(*fewer, without_row(given, row), n_permutations, seed)[0].p_value
        except DataError:  # the covariates leave no subject to spare
            return test
    row = max(without, key=without.__getitem__)
    return replace(test, most_influential=row, p_without=without[row])
