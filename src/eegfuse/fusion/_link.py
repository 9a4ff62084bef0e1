"""Do ERPs and maps vary together across subjects? Tests by re-pairing the subjects.

ICA returns stable joint components from unrelated ERPs and maps too, so only a statistic
that is compared with its values under re-pairing is evidence of a link.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eegfuse.stats import correlation_test, permutation_p

from ._alternatives import decompose_alone
from ._features import as_features, correlations, flat, match
from ._joint import JointIca

MIN_SUBJECTS = 4
_MIN_RESEMBLANCE = 0.5


@dataclass(frozen=True)
class LinkingTest:
    statistic: float  # from −1 to 1; 0 is expected without a link
    p_value: float
    null: np.ndarray  # the statistic of each re-pairing


@dataclass(frozen=True)
class ComponentLinks:
    correlations: np.ndarray  # of ERP and map strength across subjects; NaN without a counterpart
    p_values: np.ndarray  # family-wise corrected; 1 without a counterpart


def _between_subjects(values: np.ndarray) -> np.ndarray:
    """Inner products of different subjects, U-centred (Székely and Rizzo 2014), of length 1.

    A subject's product with itself is mostly its own noise, and a noisy subject is often noisy
    in both modalities, so the diagonal is left out.
    """
    centred = flat(values) - flat(values).mean(axis=0)
    inner, n = centred @ centred.T, len(values)
    np.fill_diagonal(inner, 0)
    sums = inner.sum(axis=0)
    inner += sums.sum() / ((n - 1) * (n - 2)) - (sums + sums[:, None]) / (n - 2)
    np.fill_diagonal(inner, 0)
    length = np.linalg.norm(inner)
    return inner / length if length > 1e-20 * np.linalg.norm(values) ** 2 else 0 * inner


def linking_test(
    erps: ArrayLike,
    maps: ArrayLike,
    n_permutations: int = 999,
    seed: int = 0,
    *,
    scale_subjects: bool = False,
) -> LinkingTest:
    """Test whether subjects with similar ERPs have similar maps (a bias-corrected RV coefficient).

    ``erps`` is subjects × [channels ×] times and ``maps`` is subjects × voxels.
    """
    if n_permutations < 1:
        raise ValueError("Give n_permutations ≥ 1.")
    features = as_features(erps, maps, scale_subjects, MIN_SUBJECTS)
    first, second = (_between_subjects(values) for values in features)
    rng = np.random.default_rng(seed)
    orders = (rng.permutation(len(first)) for _ in range(n_permutations))
    null = np.array([np.vdot(first[np.ix_(order, order)], second) for order in orders])
    statistic = float(np.vdot(first, second))
    return LinkingTest(statistic, float(permutation_p(statistic, null)), null)


def component_links(
    erps: ArrayLike, maps: ArrayLike, fit: JointIca, n_permutations: int = 999, seed: int = 0
) -> ComponentLinks:
    """Test each component of ``fit``: is its ERP large in the subjects where its map is strong?

    The joint loadings cannot say, because they are fitted to both. So each modality is
    decomposed alone, blind to the pairing, and a component is judged by the loadings of its
    counterparts there. Correcting for all possible pairs of counterparts keeps the
    family-wise level however the joint fit came to choose among them.
    """
    waves, images = as_features(erps, maps, fit.scale_subjects, MIN_SUBJECTS)
    loadings, chosen, signs = [], [], np.ones(len(fit.maps))
    for values, parts in ((waves, fit.erps), (images, fit.maps)):
        sources, strengths = decompose_alone(values, None, seed)
        similarity = correlations(parts, sources)
        counterpart = match(similarity)
        resemblance = similarity[np.arange(len(parts)), counterpart]
        # A counterpart speaks for one component only: the one that holds most of it.
        held = np.abs(resemblance) * np.linalg.norm(flat(parts), axis=1)
        best = np.array([held[counterpart == index].max() for index in counterpart])
        signs *= np.sign(resemblance) * (np.abs(resemblance) >= _MIN_RESEMBLANCE) * (held == best)
        loadings.append(strengths)
        chosen.append(counterpart)
    test = correlation_test(loadings[0], loadings[1], n_permutations, seed)
    r = np.where(signs == 0, np.nan, signs * test.statistic[tuple(chosen)])
    return ComponentLinks(r, np.where(r > 0, test.p_values[tuple(chosen)], 1.0))
