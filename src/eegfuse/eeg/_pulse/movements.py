"""Head movements in the magnet, told from large waves of the brain and the eyes."""

import numpy as np
from scipy import ndimage

from .._head import brain_covariance
from .._recording import stretches_of
from .._spectrum import band_passed
from .projection import BAND_HZ, MIN_PLACED, RATE_HZ

_WINDOW_S = 0.5  # in which loudness is measured, in steps of half of that
_LOUD = 2.2  # times the usual RMS of the cleaned EEG
_STILL_LOUD = 1.6  # the same, for the windows that adjoin a movement
_SWELLS = 3.0  # times the usual RMS along the artifact's topographies
_ARTIFACT_SHARE = 0.8  # of the power in a window; a real movement had over 0.9 there
_N_TOPOGRAPHIES = 2  # of the locked ones; more would span much of what the brain makes
_ONE_SOURCE = 0.8  # share of the added power in one topography, as in a spike
_BRAIN_POWER = 0.97  # share of the dipoles' power in the topographies that count as smooth
_ROUGH_SHARE = 0.3  # of the power outside those; no dipole that reaches far has as much
_LOUD_CHANNELS = 0.5  # least share; a pop or a muscle is rough too, but reaches few
_MARGIN_S = 0.125  # marked on both sides


def find_movements(
    left: np.ndarray, cleaned: np.ndarray, locked: np.ndarray, electrodes: np.ndarray, sfreq: float
) -> np.ndarray:
    """Stretches × (start, stop), in seconds, where a movement stays in the cleaned EEG.

    `left` is channels × samples after the template, and `cleaned` after all of pulse removal.
    The head moves in the field as it does with every beat, only more. So a movement is loud, and
    either has the `locked` topographies (channels × topographies) or none that a brain can make.
    """
    step = max(int(sfreq / RATE_HZ), 1)
    hop = round(_WINDOW_S / 2 * sfreq / step)
    if len(left) < MIN_PLACED // 2 or left.shape[1] < 4 * hop * step:
        return np.empty((0, 2))

    def windows(data: np.ndarray) -> np.ndarray:
        slow = band_passed(data, sfreq, *BAND_HZ, step)
        slow -= slow.mean(axis=0)
        return np.lib.stride_tricks.sliding_window_view(slow, 2 * hop, axis=1)[:, ::hop]

    after = windows(cleaned)
    power = np.einsum("cwt,cwt->cw", after, after) + np.finfo(float).tiny
    loudness = np.sqrt(power.sum(axis=0) / np.median(power.sum(axis=0)))
    if loudness.max() < _LOUD:
        return np.empty((0, 2))
    reached = np.mean(power > _LOUD**2 * np.median(power, axis=1, keepdims=True), axis=0)
    before, axes = windows(left), np.linalg.qr(locked[:, :_N_TOPOGRAPHIES])[0]
    along = np.sum(np.tensordot(axes.T, before, 1) ** 2, axis=(0, 2))
    swells, rough = along > _SWELLS**2 * np.median(along), _rough_topographies(electrodes)
    moved = np.zeros(len(loudness), bool)
    for number in np.flatnonzero(loudness > _LOUD):
        window, rest = before[:, number], after[:, number]
        if swells[number] and along[number] > _ARTIFACT_SHARE * np.sum(window**2):
            # What the cleaning leaves of one source follows that source's course; not so here.
            course = np.linalg.svd(window, full_matrices=False)[2][0]
            unexplained = np.sum(rest**2) - np.sum((rest @ course) ** 2)
            usual = np.sum(rest**2) / loudness[number] ** 2
            moved[number] = unexplained - usual > max(usual, (1 - _ONE_SOURCE) * np.sum(rest**2))
        if reached[number] > _LOUD_CHANNELS:
            shares = [np.sum((rough.T @ data) ** 2) / np.sum(data**2) for data in (window, rest)]
            moved[number] |= max(shares) > _ROUGH_SHARE
    moved = ndimage.binary_propagation(moved, mask=loudness > _STILL_LOUD)
    spans = stretches_of(np.flatnonzero(moved), 2) + np.array([0, 1])
    return spans * hop * step / sfreq + np.array([-_MARGIN_S, _MARGIN_S])


def _rough_topographies(electrodes: np.ndarray) -> np.ndarray:
    """Channels × orthonormal topographies in which dipoles have next to no power."""
    placed = np.isfinite(electrodes[:, 0])
    if placed.sum() < MIN_PLACED:
        return np.empty((len(electrodes), 0))
    powers, vectors = np.linalg.eigh(brain_covariance(electrodes[placed]))
    vectors = vectors[:, 1:][:, np.cumsum(powers)[1:] < 1 - _BRAIN_POWER]  # the first is the mean
    rough = np.zeros((len(electrodes), vectors.shape[1]))
    rough[placed] = vectors
    return rough
