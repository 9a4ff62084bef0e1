"""Masks of a Bubbles experiment."""

from collections.abc import Sequence

import numpy as np

EYES, MOUTH = (0.35, 0.5), (0.75, 0.5)  # down and across, as shares of the picture
_BUBBLE_SD = 0.07  # as a share of the picture


def _bubbles(centres: np.ndarray, side: int) -> np.ndarray:
    """Trials × side × side from trials × bubbles × 2."""
    places = (np.arange(side) + 0.5) / side
    profiles = np.exp(-(((places - centres[..., None]) / _BUBBLE_SD) ** 2) / 2).astype(np.float32)
    return profiles[:, :, 0].mT @ profiles[:, :, 1]


def bubble_masks(rng: np.random.Generator, n_trials: int, side: int) -> np.ndarray:
    """Trials × side × side: ten Gaussian apertures each, with visibility from 0 to 1."""
    return np.minimum(_bubbles(rng.random((n_trials, 10, 2)), side), 1)


def visibility(masks: np.ndarray, place: tuple[float, float]) -> np.ndarray:
    """How much of a feature each mask shows, as a z score over trials."""
    shown = np.sum(masks * _bubbles(np.reshape(place, (1, 1, 2)), masks.shape[-1]), axis=(1, 2))
    return (shown - shown.mean()) / shown.std()


def masks_for(sizes: np.ndarray, seed: Sequence[int], side: int = 32) -> np.ndarray:
    """Make the masks of a Bubbles experiment that explain the given responses.

    Parameters
    ----------
    sizes
        Trials × 2. A trial's mask shows more of the eyes where the first column is larger, and more
        of the mouth where the second is.
    seed
        For every random choice.
    side
        The width and height of a mask, in pixels.

    Returns
    -------
    numpy.ndarray
        A mask for each trial.
    """
    masks = bubble_masks(np.random.default_rng(seed), 20 * len(sizes), side)
    shown = np.column_stack([visibility(masks, place) for place in (EYES, MOUTH)])
    picked = []
    for wanted in (sizes - sizes.mean(axis=0)) / sizes.std(axis=0):
        picked.append(np.sum((shown - wanted) ** 2, axis=1).argmin())
        shown[picked[-1]] = np.inf
    return masks[picked]
