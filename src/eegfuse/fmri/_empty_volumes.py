"""Volumes that are no image of the head, such as the noise scans that NORDIC appends."""

import numpy as np

_DIM = 0.5  # of the usual brightness; no movement or artifact of a head halves it
_GLARING = 3  # times the usual brightness; volumes before the steady state stay below it
_RARE = 0.1  # of the volumes; where more glare, it is the others that are dim
_MISSING = 0.1  # of the head's voxels, which hold zero where slices were never stored
_UNLIKE = 0.5  # of the usual correlation with the median image; large movements keep over 0.8
_PATTERNED = 0.8  # the usual correlation, below which the run has no pattern to compare with
_N_VOXELS = 20_000  # that are enough to judge a volume
_MAX_VALUES = 10_000_000  # voxels × volumes; the sample is copied several times


def _find_empty_volumes(series: np.ndarray) -> list[int]:
    """Those that are partly blank, far darker or brighter than the others, or unlike them."""
    voxels = series.reshape(-1, series.shape[-1], order="A")
    n_voxels = min(_N_VOXELS, _MAX_VALUES // voxels.shape[1] + 1)
    sample = np.nan_to_num(voxels[:: 1 + len(voxels) // n_voxels], nan=0, posinf=0, neginf=0)
    typical = np.median(sample, axis=1).astype(float)
    head = sample[typical >= typical.mean() * 0.999]
    brightness, missing = head.sum(axis=0, dtype=float), np.mean(head == 0, axis=0)
    level = np.median(brightness)
    # Data that were demeaned have no brightness.
    is_glaring = brightness > _GLARING * level
    is_empty = (brightness < _DIM * level) | (is_glaring & (is_glaring.mean() < _RARE))
    is_empty |= missing > np.median(missing) + _MISSING
    is_empty &= np.median(np.abs(brightness - level)) < 0.1 * level
    typical -= typical.mean()
    norms = np.sqrt(len(sample)) * sample.std(axis=0, dtype=float) * np.linalg.norm(typical)
    likeness = (
        typical @ sample / np.where(np.ptp(sample, axis=0) > 0, np.maximum(norms, 1e-30), np.inf)
    )
    if (usual := np.median(likeness)) > _PATTERNED:
        is_empty |= likeness < _UNLIKE * usual
    return np.flatnonzero(is_empty).tolist()


def replace_empty_volumes(series: np.ndarray) -> list[int]:
    """Copy the nearest image of the head over each volume that is none, in place.

    The run keeps its length, and so its clock. The copies keep slice timing and realignment from
    spreading the damage, and must be left out of any model.

    Parameters
    ----------
    series : ndarray
        Voxels × volumes, or x × y × z × volumes.

    Returns
    -------
    list of int
        The volumes that were replaced, from 0.

    Examples
    --------
    >>> import numpy as np
    >>> replace_empty_volumes(np.outer(np.arange(100), [1, 1.3, 1, 1, 0.02]))
    [4]
    """
    empty = _find_empty_volumes(series)
    others = np.delete(np.arange(series.shape[-1]), empty)
    for volume in empty:
        series[..., volume] = series[..., others[np.argmin(np.abs(others - volume))]]
    return empty
