"""Logistic regression of a response on the sources, at each time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eegfuse import DataError
from eegfuse.stats import permutation_p, shuffled_orders

from ._arrays import as_array, inverse_roots, standardised

_N_FOLDS = 5
_RIDGE = 1e-4  # on coefficients per SD: keeps them finite where the categories do not overlap


@dataclass(frozen=True)
class BehaviourFit:
    """R² is the share of the null deviance that is explained (Cameron and Windmeijer)."""

    categories: np.ndarray  # sorted; the first is the baseline
    coefficients: np.ndarray  # log odds per unit: other categories × sources × times
    intercepts: np.ndarray  # other categories × times
    r2: np.ndarray  # times; above zero by chance, the more so the more sources there are
    r2_cv: np.ndarray  # times; of left-out trials, so at or below zero without an effect
    source_r2: np.ndarray  # of each source alone: sources × times
    p_values: np.ndarray  # times; by permutation of the score statistic, corrected over time


def as_categories(responses: ArrayLike, n_trials: int, least: int) -> tuple[np.ndarray, np.ndarray]:
    """The sorted categories, and trials × categories with a 1 for each trial's own."""
    values = np.asarray(responses)
    if values.shape != (n_trials,) or (values != values).any():
        raise DataError(f"Give one response for each of the {n_trials} trials, none of them NaN.")
    categories, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(categories) < 2 or counts.min() < least:
        raise DataError(
            f"Two or more categories of {least} trials each are needed; of {len(categories)} "
            f"found, {str(categories[counts.argmin()])!r} has {counts.min()}. Merge rare "
            "categories, or leave out their trials."
        )
    return categories, np.eye(len(categories))[codes]


def _log_chances(design: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Times × categories × trials."""
    odds = np.pad(weights @ design, ((0, 0), (1, 0), (0, 0)))
    odds -= odds.max(axis=1, keepdims=True)
    return odds - np.log(np.exp(odds).sum(axis=1, keepdims=True))


def _log_likelihood(design: np.ndarray, weights: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    return np.sum(_log_chances(design, weights) * chosen.T, axis=(1, 2))


def _newton(design: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Times × other categories × regressors for a design of times × regressors × trials.

    All times are solved together: a library call for each of the thousands of fits is too slow.
    """
    (n_times, p, _), m = design.shape, chosen.shape[1] - 1
    weights = np.zeros((n_times, m, p))

    def objective(values: np.ndarray) -> np.ndarray:
        return _log_likelihood(design, values, chosen) - _RIDGE * np.sum(values**2, (1, 2)) / 2

    reached = objective(weights)
    for _ in range(50):
        chances = np.exp(_log_chances(design, weights))[:, 1:]
        slope = (chosen.T[1:] - chances) @ design.mT - _RIDGE * weights
        blocks = [
            [
                (design * (chances[:, a] * ((a == b) - chances[:, b]))[:, None]) @ design.mT
                for b in range(m)
            ]
            for a in range(m)
        ]
        curvature = np.block(blocks) + _RIDGE * np.eye(m * p)
        step = np.linalg.solve(curvature, slope.reshape(n_times, -1, 1)).reshape(weights.shape)
        for _ in range(20):
            new = objective(weights + step)
            if (new >= reached - 1e-9).all():
                break
            step[new < reached - 1e-9] /= 2
        weights, gain, reached = weights + step, np.max(new - reached), new
        if gain < 1e-7:
            break
    return weights


def _p_values(scores: np.ndarray, chosen: np.ndarray, n_permutations: int, seed: int) -> np.ndarray:
    """The score statistic needs no fit, so every permutation is one product."""
    white = inverse_roots(scores @ scores.mT) @ scores
    targets = chosen / np.sqrt(chosen.sum(axis=0))

    def statistic(rows: np.ndarray) -> np.ndarray:
        return np.sum((white @ rows) ** 2, axis=(1, 2))

    orders = shuffled_orders(len(targets), n_permutations, seed)
    null = [statistic(targets[order]).max() for order in orders[1:]]
    return permutation_p(statistic(targets), null)


def fit_behaviour(
    sources: ArrayLike, responses: ArrayLike, *, n_permutations: int = 999, seed: int = 0
) -> BehaviourFit:
    """Predict each trial's category from the sources, by logistic regression at each time.

    The regression is multinomial for more than two categories.

    Parameters
    ----------
    sources
        Trials × sources × times.
    responses
        Each trial's category. Every category needs five trials, one for each stratified fold.
    n_permutations
        The number of random permutations.
    seed
        Of the random numbers. The same seed gives the same result.

    Returns
    -------
    BehaviourFit
        The coefficients, the fitted and the cross-validated R², and p values that are corrected
        over time.
    """
    signals = as_array(sources, "trials", "sources", "times")
    n, n_sources, n_times = signals.shape
    categories, chosen = as_categories(responses, n, _N_FOLDS)
    unit, lengths = standardised(signals)
    design = np.concatenate([np.ones((n_times, 1, n)), np.sqrt(n) * unit.T], axis=1)
    null = np.sum(chosen * np.log(chosen.mean(axis=0)))

    def explained(part: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return 1 - _log_likelihood(part, weights, chosen) / null

    weights = _newton(design, chosen)
    singles = (design[:, [0, 1 + source]] for source in range(n_sources))
    source_r2 = np.array([explained(part, _newton(part, chosen)) for part in singles])
    shuffled = np.random.default_rng(seed).permutation(n)
    folds = np.empty(n, dtype=int)
    folds[shuffled[np.argsort(chosen.argmax(axis=1)[shuffled], kind="stable")]] = np.arange(n)
    held_out, held_out_null = np.zeros(n_times), 0.0
    for fold in range(_N_FOLDS):
        test = folds % _N_FOLDS == fold
        trained = _newton(design[:, :, ~test], chosen[~test])
        held_out += _log_likelihood(design[:, :, test], trained, chosen[test])
        held_out_null += np.sum(chosen[test] * np.log(chosen[~test].mean(axis=0)))
    coefficients = weights[:, :, 1:].transpose(1, 2, 0) * np.sqrt(n) / lengths
    return BehaviourFit(
        categories=categories,
        coefficients=coefficients,
        intercepts=weights[:, :, 0].T - np.sum(coefficients * signals.mean(axis=0), axis=1),
        r2=explained(design, weights),
        r2_cv=1 - held_out / held_out_null,
        source_r2=source_r2,
        p_values=_p_values(np.ascontiguousarray(unit.T), chosen, n_permutations, seed),
    )
