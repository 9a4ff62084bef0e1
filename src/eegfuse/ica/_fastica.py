"""Symmetric FastICA with the log cosh contrast (Hyvärinen 1999), on weighted samples."""

import numpy as np


def nearest_rotation(matrix: np.ndarray) -> np.ndarray:
    left, _, right = np.linalg.svd(matrix)
    return left @ right


def solve_fastica(
    data: np.ndarray, weights: np.ndarray, start: np.ndarray, max_iter: int, tol: float
) -> tuple[np.ndarray, bool]:
    """Return the unmixing matrix of whitened ``data`` and whether it came to rest."""
    single = data.astype(np.float32)
    shares = weights.astype(np.float32)
    weighted = single * shares
    unmixing = nearest_rotation(start)
    for iteration in range(max_iter):
        score = np.tanh(unmixing.astype(np.float32) @ single)
        update = score @ weighted.T
        score *= score
        update = nearest_rotation(update - (1 - score @ shares)[:, None] * unmixing)
        agreement = np.sum(update * unmixing, axis=1)
        if 1 - np.abs(agreement).min() < tol / 10:
            return update, True
        if iteration >= 50:  # half steps end the two-cycles that near-Gaussian sources fall into
            update = nearest_rotation(update * np.sign(agreement)[:, None] + unmixing)
        unmixing = update
    return unmixing, False
