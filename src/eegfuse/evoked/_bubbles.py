"""Which pixels of a masked stimulus drive the response, and the EEG at each time.

Masks are trials × [bands ×] height × width. Results end in the axes of one mask, called pixels
below, and are single precision: they are the largest arrays in the package.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eegfuse import DataError
from eegfuse.stats import permutation_p, permutation_threshold, shuffled_orders

from ._arrays import as_array, inverse_roots, standardised
from ._behaviour import as_categories

_BLOCK = 2048  # pixels
_N_BINS = 13


@dataclass(frozen=True)
class ClassificationImages:
    difference: np.ndarray  # the sum of centred masks in one group of trials minus the other's
    z: np.ndarray  # the difference over its SD under permutation
    threshold: float  # |z| above it is significant, corrected over all entries
    p_value: float  # of the largest |z|


@dataclass(frozen=True)
class PixelModel:
    """Each pixel's visibility as a linear function of the sources at one time."""

    coefficients: np.ndarray  # of the model with all sources: sources × times × pixels
    r2: np.ndarray  # of that model: times × pixels
    source_r2: np.ndarray  # of each source alone: sources × times × pixels
    threshold: float  # for r2, corrected over times and pixels
    source_threshold: float  # for source_r2, corrected over sources too
    p_value: float  # of the largest r2
    covariances: np.ndarray  # of the sources: times × sources × sources
    pixel_variance: np.ndarray

    def at_electrodes(self, mixing: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Slope and R² (channels × times × pixels) of each pixel on each electrode alone.

        ``mixing`` is channels × sources; give only the rows that are wanted. An electrode counts
        as rebuilt from the sources, that is, without the noise subspace.
        """
        rows = as_array(mixing, "channels", "sources")
        if rows.shape[1] != len(self.coefficients):
            raise DataError(f"Give a mixing matrix with {len(self.coefficients)} columns.")
        loads = rows @ self.covariances
        variance = np.sum(loads * rows, axis=2, keepdims=True)
        weights = (loads / np.where(variance > 0, variance, np.inf)).astype(np.float32)
        flat = self.coefficients.reshape(*self.coefficients.shape[:2], -1).swapaxes(0, 1)
        slopes = weights @ flat
        spread = np.where(self.pixel_variance > 0, self.pixel_variance, np.inf).ravel()
        r2 = (slopes * np.sqrt(variance).astype(np.float32)) ** 2 / spread
        shape = (len(rows), *self.r2.shape)
        return slopes.swapaxes(0, 1).reshape(shape), r2.swapaxes(0, 1).reshape(shape)


def _blocks(size: int) -> Iterator[slice]:
    return (slice(start, start + _BLOCK) for start in range(0, size, _BLOCK))


def _pixels(masks: ArrayLike, n_trials: int) -> tuple[np.ndarray, np.ndarray]:
    """Trials × pixels with columns of mean 0 and length 1, and their length before, as a mask."""
    given = np.asarray(masks)
    if given.ndim < 2 or len(given) != n_trials or not given.size:
        raise DataError(
            f"Give one mask for each of the {n_trials} trials, not shape {given.shape}."
        )
    flat = given.reshape(n_trials, -1)
    unit, lengths = np.empty(flat.shape, np.float32), np.empty(flat.shape[1], np.float32)
    for block in _blocks(len(lengths)):
        unit[:, block], lengths[block] = standardised(as_array(flat[:, block], "trials", "pixels"))
    if np.isinf(lengths).all():
        raise DataError("The masks are the same in every trial. Give each trial's own.")
    return unit, np.where(np.isinf(lengths), 0, lengths).reshape(given.shape[1:])


def _images(
    groups: np.ndarray, masks: ArrayLike, n_permutations: int, alpha: float, seed: int
) -> ClassificationImages:
    """``groups`` is trials × anything, with +1, −1 or 0 for each trial."""
    n = len(groups)
    pixels, lengths = _pixels(masks, n)
    unit, sizes = standardised(groups.reshape(n, -1))
    unit = unit.astype(np.float32)
    null = [
        max(np.abs(rows.T @ pixels[:, block]).max() for block in _blocks(lengths.size))
        for rows in (unit[order] for order in shuffled_orders(n, n_permutations, seed)[1:])
    ]
    z, shape = unit.T @ pixels, groups.shape[1:] + lengths.shape
    difference = z * lengths.ravel()
    difference *= np.where(np.isinf(sizes), 0, sizes)[:, None]
    p_value = float(permutation_p(np.abs(z).max(), null))
    z *= np.sqrt(n - 1)
    threshold = permutation_threshold(null, alpha) * (n - 1) ** 0.5
    return ClassificationImages(difference.reshape(shape), z.reshape(shape), threshold, p_value)


def behaviour_images(
    responses: ArrayLike,
    masks: ArrayLike,
    *,
    n_permutations: int = 199,
    alpha: float = 0.05,
    seed: int = 0,
) -> ClassificationImages:
    """Find the pixels that go with each response, by setting its trials against all others.

    Parameters
    ----------
    responses
        Each trial's category.
    masks
        Trials × pixels, where the pixels may have any shape: how visible each part of the stimulus
        was.
    n_permutations
        The number of random permutations.
    alpha
        The family-wise level of the threshold.
    seed
        Of the random numbers. The same seed gives the same result.

    Returns
    -------
    ClassificationImages
        Its arrays are categories (sorted) × pixels.
    """
    chosen = as_categories(responses, np.size(responses), 2)[1]
    return _images(2 * chosen - 1, masks, n_permutations, alpha, seed)


def eeg_images(
    signals: ArrayLike,
    masks: ArrayLike,
    *,
    n_permutations: int = 199,
    alpha: float = 0.05,
    seed: int = 0,
) -> ClassificationImages:
    """Find the pixels that go with a large amplitude, for each signal and time.

    Amplitudes fall into 13 equal bins centred on their mean; the upper six are set against the
    lower six.

    Parameters
    ----------
    signals
        Trials × signals × times, of electrodes or of sources.
    masks
        Trials × pixels, where the pixels may have any shape: how visible each part of the stimulus
        was.
    n_permutations
        The number of random permutations.
    alpha
        The family-wise level of the threshold.
    seed
        Of the random numbers. The same seed gives the same result.

    Returns
    -------
    ClassificationImages
        Its arrays are signals × times × pixels.
    """
    scores = standardised(as_array(signals, "trials", "signals", "times"))[0]
    outside_middle = np.abs(scores) > np.abs(scores).max(axis=0) / _N_BINS
    return _images(np.sign(scores) * outside_middle, masks, n_permutations, alpha, seed)


def pixel_model(
    sources: ArrayLike,
    masks: ArrayLike,
    *,
    n_permutations: int = 199,
    alpha: float = 0.05,
    seed: int = 0,
) -> PixelModel:
    """Regress every pixel of the masks on the sources, at each time.

    Parameters
    ----------
    sources
        Trials × sources × times.
    masks
        Trials × pixels, where the pixels may have any shape: how visible each part of the stimulus
        was.
    n_permutations
        The number of random permutations.
    alpha
        The family-wise level of the threshold.
    seed
        Of the random numbers. The same seed gives the same result.

    Returns
    -------
    PixelModel
        Coefficients, R² and thresholds. The thresholds come from the largest R² after each
        reshuffling of the trials; they are infinite where ``n_permutations`` is too small for
        ``alpha``.
    """
    signals = as_array(sources, "trials", "sources", "times")
    n, n_sources, n_times = signals.shape
    if n <= n_sources + 1:
        raise DataError(f"{n} trials are too few for {n_sources} sources. Keep fewer sources.")
    pixels, lengths = _pixels(masks, n)
    unit, sizes = standardised(signals.swapaxes(1, 2))
    correlations = unit.transpose(1, 2, 0) @ unit.swapaxes(0, 1)
    roots = inverse_roots(correlations)
    whitening, flat = roots.astype(np.float32), unit.reshape(n, -1).astype(np.float32)

    def fits(rows: np.ndarray) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        for block in _blocks(lengths.size):
            r = (rows.T @ pixels[:, block]).reshape(n_times, n_sources, -1)
            white = whitening @ r
            yield block, r, np.einsum("tsp,tsp->tp", white, white)

    orders = shuffled_orders(n, n_permutations, seed)[1:]
    null = np.zeros((len(orders), 2))
    for largest, order in zip(null, orders, strict=True):
        by_block = [(r2.max(), np.abs(r).max() ** 2) for _, r, r2 in fits(flat[order])]
        largest[:] = np.max(by_block, axis=0)
    coefficients, source_r2 = (
        np.empty((n_sources, n_times, lengths.size), np.float32) for _ in range(2)
    )
    r2 = np.empty((n_times, lengths.size), np.float32)
    solver = roots @ roots / sizes[:, :, None]
    for block, r, explained in fits(flat):
        r2[:, block], source_r2[:, :, block] = explained, (r**2).swapaxes(0, 1)
        coefficients[:, :, block] = (solver @ r * lengths.ravel()[block]).swapaxes(0, 1)
    sizes = np.where(np.isinf(sizes), 0, sizes)
    shape = (n_sources, n_times, *lengths.shape)
    return PixelModel(
        coefficients=coefficients.reshape(shape),
        r2=r2.reshape(shape[1:]),
        source_r2=source_r2.reshape(shape),
        threshold=permutation_threshold(null[:, 0], alpha),
        source_threshold=permutation_threshold(null[:, 1], alpha),
        p_value=float(permutation_p(r2.max(), null[:, 0])),
        covariances=correlations * sizes[:, :, None] * sizes[:, None] / (n - 1),
        pixel_variance=lengths**2 / (n - 1),
    )
