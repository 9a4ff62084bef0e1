"""The one place that corrects over conditions and measures, and decides what is a finding."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eegfuse._conventions import LEVEL

from ._permutation import holm

_ROUNDING = 1e-8  # maps keep p in single precision, where 0.05 is a little more than that


@dataclass(frozen=True)
class Judgement:
    p_values: np.ndarray  # corrected over the families too
    found: np.ndarray  # for each of them, whether it may be called a finding
    study_p: float  # the study-wide test, corrected; NaN if there is none
    passes: bool  # whether the study-wide test does; true if there is none
    level: float  # that a p must reach before its correction over the families


def judge(
    p_values: ArrayLike,
    n_families: int = 1,
    *,
    study_p: float | None = None,
    other_study_p: Sequence[float] = (),
    explained_away: bool = False,
    stepwise: bool = False,
    level: float = LEVEL,
) -> Judgement:
    """Decide which of one family's tests are findings, at a family-wise 5% for the whole study.

    A family is what one test has corrected over already, such as the pairs of one condition.

    Parameters
    ----------
    p_values
        Of any shape, corrected within the family. NaN stands for "not tested".
    n_families
        Over how many conditions or measures they are corrected, by Bonferroni's factor.
    study_p
        The family's study-wide test. Where it fails, nothing in the family is a finding.
    other_study_p
        Those of the other families. They correct ``study_p`` by Holm's method.
    explained_away
        Whether something else, such as a gain that all waves share, accounts for the result.
    stepwise
        Whether the p values are first corrected for one another, by Holm's method.
    level
        The error rate, for a result that has a level of its own.

    Returns
    -------
    Judgement

    Examples
    --------
    >>> from eegfuse import stats
    >>> stats.judge([0.01, 0.03], 2).found
    array([ True, False])
    >>> stats.judge([0.01, 0.03], 2, study_p=0.04, other_study_p=[0.5]).found
    array([False, False])
    """
    given = holm(p_values) if stepwise else np.asarray(p_values, dtype=float)
    corrected = np.minimum(given * n_families, 1)
    overall = np.nan if study_p is None else float(holm([study_p, *other_study_p])[0])
    passes = study_p is None or overall <= level + _ROUNDING
    found = (corrected <= level + _ROUNDING) & passes & (not explained_away)
    return Judgement(corrected, found, overall, passes, level / max(n_families, 1))
