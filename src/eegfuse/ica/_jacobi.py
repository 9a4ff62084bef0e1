"""JADE and SOBI: the rotation that makes a set of symmetric matrices most nearly diagonal."""

import numpy as np

from eegfuse import DataError

_MAX_JADE_COMPONENTS = 80  # the cumulant matrices take 4 n⁴ bytes


def _rotate_jointly(matrices: np.ndarray, max_iter: int, tol: float) -> tuple[np.ndarray, bool]:
    """Jacobi sweeps (Cardoso and Souloumiac 1996) over n × n × count matrices, in place."""
    n = len(matrices)
    rotation = np.eye(n)
    for _ in range(max_iter):
        largest = 0.0
        for p, q in zip(*np.triu_indices(n, 1), strict=True):
            gap, off = matrices[p, p] - matrices[q, q], 2 * matrices[p, q]
            angle = np.arctan2(2 * gap @ off, gap @ gap - off @ off) / 4
            largest = max(largest, abs(angle))
            if abs(angle) > tol:
                cos, sin = np.cos(angle), np.sin(angle)
                for rows in (matrices, matrices.swapaxes(0, 1), rotation):
                    rows[p], rows[q] = cos * rows[p] + sin * rows[q], cos * rows[q] - sin * rows[p]
        if largest <= tol:
            return rotation, True
    return rotation, False


def solve_jade(
    data: np.ndarray, weights: np.ndarray, start: np.ndarray, max_iter: int, tol: float
) -> tuple[np.ndarray, bool]:
    """Diagonalise the fourth-order cumulant matrices of whitened ``data``."""
    n = len(data)
    if n > _MAX_JADE_COMPONENTS:
        raise DataError(
            f"JADE cannot handle {n} components. Ask for at most {_MAX_JADE_COMPONENTS}, "
            "or use infomax."
        )
    turned = start @ data
    first, second = np.triu_indices(n)
    moments = np.zeros((len(first), len(first)))
    for begin in range(0, len(weights), 2048):
        block = turned[:, begin : begin + 2048]
        products = block[first] * block[second] * np.sqrt(weights[begin : begin + 2048])
        moments += products @ products.T
    cumulants = np.empty((n, n, len(first)))
    cumulants[first, second] = cumulants[second, first] = moments
    cov = (turned * weights) @ turned.T
    cumulants -= cov[:, :, None] * cov[first, second]
    cumulants -= cov[:, None, first] * cov[None, :, second]
    cumulants -= cov[:, None, second] * cov[None, :, first]
    cumulants *= np.where(first == second, 1, np.sqrt(2))  # each other pair stands for two
    rotation, converged = _rotate_jointly(cumulants, max_iter, max(tol, 1e-4))
    return rotation @ start, converged


def solve_sobi(
    data: np.ndarray,
    weights: np.ndarray,
    start: np.ndarray,
    max_iter: int,
    tol: float,
    n_lags: int = 100,
) -> tuple[np.ndarray, bool]:
    """Diagonalise the covariances of whitened ``data`` at lags of 1 to ``n_lags`` samples."""
    turned = start @ data * np.sqrt(weights)
    lags = range(1, max(1, min(n_lags, len(weights) // 3)) + 1)
    lagged = np.stack([turned[:, lag:] @ turned[:, :-lag].T for lag in lags], axis=-1)
    rotation, converged = _rotate_jointly(lagged + lagged.swapaxes(0, 1), max_iter, max(tol, 1e-4))
    return rotation @ start, converged
