"""Least squares for a signal that is a sum of overlapping, weighted waveforms."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from .beat_matching import cut

_FIRST_STEPS = 10  # of conjugate gradients, for the mean alone
_LATER_STEPS = 6  # with components; more changes no error
_N_STRIPES = 6  # in which a triangular matrix is applied, to pass over most of its zeros


def fit_waveforms(
    data: np.ndarray, beats: np.ndarray, lags: np.ndarray, weights: np.ndarray, trust: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The waveforms (components × channels × lags), and the channels × samples that they give.

    `weights` are beats × components, and `trust` weighs each sample of `data`.
    """
    trust = trust.astype(data.dtype)
    normal = _normal_equations(beats, weights, cut(trust[None], beats, lags)[:, 0])
    epochs = cut(data if np.all(trust == 1) else data * trust, beats, lags)
    # Conjugate gradients, all channels at once. With a steady rhythm a tail cannot be told from
    # the next beat's start; stopping early leaves that choice, which changes nothing, alone.
    rest = np.tensordot(weights.T, epochs, 1).transpose(2, 0, 1).copy()
    waves, direction = np.zeros_like(rest), rest.copy()
    size = np.sum(rest**2, axis=(0, 1))
    for _ in range(_FIRST_STEPS if weights.shape[1] == 1 else _LATER_STEPS):
        image = normal(direction)
        step = size / np.maximum(np.sum(direction * image, axis=(0, 1)), 1e-30)
        waves += step * direction
        rest -= step * image
        size, previous = np.sum(rest**2, axis=(0, 1)), size
        direction = rest + size / np.maximum(previous, 1e-30) * direction
    waveforms, fitted = waves.transpose(1, 2, 0).copy(), np.zeros_like(data)
    np.dot(weights, waveforms.reshape(len(waveforms), -1), out=epochs.reshape(len(beats), -1))
    add_epochs(fitted, beats + lags[0], epochs)
    return waveforms, fitted


def add_epochs(data: np.ndarray, starts: np.ndarray, epochs: np.ndarray) -> None:
    """Add beats × channels × lags to channels × samples, as far as they lie inside."""
    for epoch, (samples, lags) in zip(epochs, _inside(data, starts, epochs), strict=True):
        data[:, samples] += epoch[:, lags]


def epoch_products(data: np.ndarray, starts: np.ndarray, epochs: np.ndarray) -> np.ndarray:
    """Beats × channels: the scalar product of each epoch with the data that lie under it."""
    products = np.empty(epochs.shape[:2], epochs.dtype)
    for beat, (samples, lags) in enumerate(_inside(data, starts, epochs)):
        products[beat] = np.einsum("ct,ct->c", data[:, samples], epochs[beat, :, lags])
    return products


def _inside(data: np.ndarray, starts: np.ndarray, epochs: np.ndarray) -> list[tuple[slice, slice]]:
    """For each epoch, the samples that it covers, and its lags at those samples."""
    ends = np.clip(starts[:, None] + [0, epochs.shape[2]], 0, data.shape[1])
    lags = np.clip(ends - starts[:, None], 0, epochs.shape[2])
    return [(slice(*a), slice(*b)) for a, b in zip(ends.tolist(), lags.tolist(), strict=True)]


def _normal_equations(
    beats: np.ndarray, weights: np.ndarray, trust: np.ndarray
) -> Callable[[np.ndarray], np.ndarray]:
    """XᵀWX as a function of lags × components × channels, for a `trust` of beats × lags.

    The design X has a row for each sample, but XᵀWX is small: a block for each lag, and one
    corner in which the late lags of a beat meet the early lags of the next ones.
    """
    n_lags, n_waves = trust.shape[1], weights.shape[1]

    def blocks(earlier: np.ndarray, later: np.ndarray, gap: int) -> np.ndarray:
        products = weights[earlier, :, None] * weights[later, None, :]
        return np.tensordot(trust[earlier, gap:].T, products, 1)

    every = np.arange(len(beats))
    diagonal, gaps = blocks(every, every, 0), beats - beats[:, None]
    overlapping = (gaps < n_lags) & ((gaps > 0) | ((gaps == 0) & (every > every[:, None])))
    earlier, later = np.nonzero(overlapping)
    gaps = gaps[overlapping]
    shortest = int(gaps.min(initial=n_lags))
    width = n_lags - shortest
    corner = np.zeros((width, n_waves, width, n_waves), weights.dtype)
    for gap in np.unique(gaps).tolist():
        early, pairs = np.arange(n_lags - gap), gaps == gap
        corner[early + gap - shortest, :, early] = blocks(earlier[pairs], later[pairs], gap)
    corner = corner.reshape(width * n_waves, width * n_waves)
    stripes = n_waves * np.linspace(0, width, _N_STRIPES + 1).astype(int)

    def product(waves: np.ndarray) -> np.ndarray:
        image = (diagonal @ waves).reshape(n_lags * n_waves, -1)
        flat, late = waves.reshape(image.shape), shortest * n_waves
        for low, high in pairwise(stripes):
            stripe, rows = corner[low:high, :high], slice(late + low, late + high)
            image[rows] += stripe @ flat[:high]
            image[:high] += stripe.T @ flat[rows]
        return image.reshape(waves.shape)

    return product
