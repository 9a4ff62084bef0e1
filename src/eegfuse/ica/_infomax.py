"""Maximum-likelihood ICA by preconditioned L-BFGS (Ablin, Cardoso and Gramfort 2018).

Written here because the libraries take neither sample weights nor single precision, and
JointICA owes its speed to both.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

_BLOCK_VALUES = 2**16  # a block of sources and its temporaries stay in the processor's cache
_MEMORY = 15
_MIN_CURVATURE = 0.01
_LOSS_NOISE = 1e-6  # single precision cannot rank two losses that are closer than this

_Block = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class _Point:
    """An unmixing matrix and the moments of its sources y, with t = tanh(slope · y)."""

    unmixing: np.ndarray
    log_cosh: np.ndarray  # E[log cosh(slope · y_i)]
    tanh_y: np.ndarray  # E[t_i y_j]
    tanh2_y2: np.ndarray  # E[t_i² y_j²]
    tanh2: np.ndarray  # E[t_i²]


def _blocks(data: np.ndarray, weights: np.ndarray) -> list[_Block]:
    used = np.flatnonzero(weights)
    n_blocks = max(1, min(len(used), len(used) * len(data) // _BLOCK_VALUES))
    return [
        (np.ascontiguousarray(data[:, part], dtype=np.float32), weights[part].astype(np.float32))
        for part in np.array_split(used, n_blocks)
    ]


def _evaluate(unmixing: np.ndarray, blocks: list[_Block], slope: float) -> _Point:
    n = len(unmixing)
    log_cosh, tanh2, tanh_y, tanh2_y2 = np.zeros(n), np.zeros(n), np.zeros((n, n)), np.zeros((n, n))
    scaled = (slope * unmixing).astype(np.float32)
    for data, weights in blocks:
        u = scaled @ data
        t = np.tanh(u)
        weighted = t * weights
        tanh_y += weighted @ u.T
        weighted *= t
        tanh2 += weighted.sum(axis=1)
        # log cosh u = |u| − log(1 + |tanh u|) reuses tanh and cannot overflow.
        np.abs(t, out=t)
        t += 1
        np.log(t, out=t)
        np.abs(u, out=u)
        log_cosh += np.subtract(u, t, out=t) @ weights
        u *= u
        tanh2_y2 += weighted @ u.T
    return _Point(unmixing, log_cosh, tanh_y / slope, tanh2_y2 / slope**2, tanh2)


def _objective(
    point: _Point, covariance: np.ndarray, signs: np.ndarray | None
) -> tuple[float, np.ndarray, np.ndarray]:
    """Negative log-likelihood, its relative gradient, and the diagonal of its Hessian.

    ``signs`` is None for the logistic density; else +1 marks a peaked source and −1 a flat one.
    """
    second = point.unmixing @ covariance @ point.unmixing.T
    power = np.diag(second)
    sech2_y2 = power - point.tanh2_y2
    if signs is None:
        loss, score_y, curvature = 2 * point.log_cosh.sum(), point.tanh_y, sech2_y2 / 2
    else:
        loss = power.sum() / 2 + signs @ point.log_cosh
        score_y = second + signs[:, None] * point.tanh_y
        curvature = power + signs[:, None] * sech2_y2
    loss -= np.linalg.slogdet(point.unmixing)[1]
    return float(loss), score_y - np.eye(len(power)), curvature


def _source_signs(point: _Point, covariance: np.ndarray) -> np.ndarray:
    power = np.sum((point.unmixing @ covariance) * point.unmixing, axis=1)
    return np.where((1 - point.tanh2) * power >= np.diag(point.tanh_y), 1.0, -1.0)


def _precondition(gradient: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """Solve with the Hessian that independent sources would have: 2 × 2 blocks."""
    smallest = (curvature + curvature.T - np.sqrt((curvature - curvature.T) ** 2 + 4)) / 2
    pair = curvature + np.maximum(_MIN_CURVATURE - smallest, 0)
    solved = (pair.T * gradient - gradient.T) / (pair * pair.T - 1)
    np.fill_diagonal(solved, np.diag(gradient) / (np.diag(curvature) + 1))
    return solved


def _direction(
    gradient: np.ndarray, curvature: np.ndarray, history: deque[tuple[np.ndarray, np.ndarray]]
) -> np.ndarray:
    rest, shares = gradient.copy(), []
    for step, change in reversed(history):
        shares.append(np.vdot(step, rest) / np.vdot(step, change))
        rest -= shares[-1] * change
    rest = _precondition(rest, curvature)
    for (step, change), share in zip(history, reversed(shares), strict=True):
        rest += (share - np.vdot(change, rest) / np.vdot(step, change)) * step
    return -rest


def solve_infomax(
    data: np.ndarray,
    weights: np.ndarray,
    start: np.ndarray,
    max_iter: int,
    tol: float,
    extended: bool = False,
) -> tuple[np.ndarray, bool]:
    """Return the unmixing matrix of whitened ``data`` and whether the gradient fell to ``tol``."""
    blocks, slope = _blocks(data, weights), 1.0 if extended else 0.5
    # The logistic density needs the covariance only for its Hessian, where white is near enough.
    covariance = (data * weights) @ data.T if extended else np.eye(len(data))
    point = _evaluate(start if extended else 1.8 * start, blocks, slope)
    history: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=_MEMORY)
    signs = None
    for _ in range(max_iter):
        if extended:
            previous, signs = signs, _source_signs(point, covariance)
            if previous is not None and (previous != signs).any():
                history.clear()
        loss, gradient, curvature = _objective(point, covariance, signs)
        if np.abs(gradient).max() < tol:
            return point.unmixing, True
        step = _direction(gradient, np.maximum(curvature, 1e-3), history)
        step /= max(1.0, np.abs(step).max())
        for _ in range(10):
            trial = _evaluate(point.unmixing + step @ point.unmixing, blocks, slope)
            new_loss, new_gradient, _ = _objective(trial, covariance, signs)
            gain = loss - new_loss
            if abs(gain) < _LOSS_NOISE:  # the slopes at both ends still tell the change exactly
                gain = -float(np.vdot(gradient + new_gradient, step)) / 2
            if gain > 0:
                break
            step /= 2
        else:
            if not history:
                break
            history.clear()
            continue
        if np.vdot(step, new_gradient - gradient) > 0:
            history.append((step, new_gradient - gradient))
        point = trial
    return point.unmixing, False
