"""Parametric tests of conditions that every subject went through."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import f as fisher, ttest_rel

from eegfuse import DataError


@dataclass(frozen=True)
class PairedT:
    t: float
    df: int
    p_value: float  # two-sided


@dataclass(frozen=True)
class AnovaEffect:
    f: float
    df: int
    df_error: int
    p_value: float  # assumes sphericity
    epsilon: float  # Greenhouse and Geisser's
    p_corrected: float  # with both degrees of freedom multiplied by epsilon
    partial_eta_squared: float


def paired_t(a: ArrayLike, b: ArrayLike) -> PairedT:
    """Student's paired t test.

    Parameters
    ----------
    a, b
        One value for each subject, in the same order.

    Returns
    -------
    PairedT
        The t of ``a`` minus ``b``, its degrees of freedom, and its two-sided p value.
    """
    first, second = np.asarray(a, dtype=float), np.asarray(b, dtype=float)
    if first.ndim != 1 or first.shape != second.shape or len(first) < 2:
        raise DataError("A paired t needs two equally long lists of two or more values.")
    differences, n = first - second, len(first)
    if not differences.std() > 1e-12 * np.abs([first, second]).max():
        raise DataError("A paired t is undefined: the differences are all equal, or not finite.")
    test = ttest_rel(first, second)
    return PairedT(float(test.statistic), n - 1, float(test.pvalue))


def _effect(values: np.ndarray, contrasts: np.ndarray) -> AnovaEffect:
    scores = values @ contrasts
    n, df = scores.shape
    residuals = scores - scores.mean(axis=0)
    scatter = residuals.T @ residuals
    effect, error = n * float(np.sum(scores.mean(axis=0) ** 2)), float(np.trace(scatter))
    if not error > 1e-24 * np.sum(values**2):
        raise DataError("F is undefined: the effect is exactly the same in every subject.")
    f, df_error = effect / error * (n - 1), df * (n - 1)
    epsilon = 1 / (df * float(np.sum((scatter / error) ** 2)))
    p, corrected = (float(fisher.sf(f, scale * df, scale * df_error)) for scale in (1, epsilon))
    return AnovaEffect(f, df, df_error, p, epsilon, corrected, effect / (effect + error))


def repeated_anova(values: ArrayLike) -> tuple[AnovaEffect, ...]:
    """Repeated-measures ANOVA with one or two factors.

    Parameters
    ----------
    values
        Subjects × levels [× levels of a second factor].

    Returns
    -------
    tuple of AnovaEffect
        The one effect; or the first factor's, the second's, and their interaction.
    """
    array = np.asarray(values, dtype=float)
    if array.ndim not in (2, 3) or min(array.shape) < 2 or not np.isfinite(array).all():
        raise DataError(
            "An ANOVA needs subjects × levels [× levels], two or more of each, and no missing "
            "value. Leave out subjects who lack a condition."
        )
    # Orthonormal bases whose first column is the mean and whose others are contrasts.
    bases = [np.linalg.qr(np.ones((n, 1)), mode="complete")[0] for n in array.shape[1:]]
    if len(bases) == 1:
        return (_effect(array, bases[0][:, 1:]),)
    (a, b), flat = bases, array.reshape(len(array), -1)
    terms = ((a[:, 1:], b[:, :1]), (a[:, :1], b[:, 1:]), (a[:, 1:], b[:, 1:]))
    return tuple(_effect(flat, np.kron(*term)) for term in terms)
