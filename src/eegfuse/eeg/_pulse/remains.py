"""What cleaning leaves: of the pulse artifact, and of the brain's signal."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from mne.io import BaseRaw

from .._head import brain_covariance
from .._positions import directions
from .._recording import each_channel, good_samples
from .._spectrum import band_passed, robust_covariance
from .projection import BAND_HZ, RATE_HZ

_OUTSIDE_A_TOPOGRAPHY = 0.7  # share of the EEG's power outside a smooth one, without positions
_MOSTLY_PLACED = 0.8  # share of the channels, from which the head model stands for them all
_MOST_INSIDE = 0.8  # with more of the brain's own power in them, an excess cannot be judged
_STEPS = ("gradient", "loop", "pulse", "ica")


@dataclass(frozen=True)
class PulseMaps:
    """Topographies of the pulse artifact over `channels`, average-referenced, in volts RMS.

    `locked` (channels × topographies) are those of the heartbeat-locked average, and `removed` of
    the residue that was projected out. Both have the strongest first. `taken` (channels ×
    channels) is the matrix by which that projection subtracts from a wave in the band of ERPs.
    """

    channels: tuple[str, ...]
    locked: np.ndarray
    removed: np.ndarray
    taken: np.ndarray | None = None


def residue_share(raw: BaseRaw, maps: PulseMaps) -> float:
    """The share of the EEG's power with the artifact's topographies, beyond a brain's own.

    It does not use the filter that removed them, and so can judge it. Loud moments and
    `BAD_` annotations are left out.

    Parameters
    ----------
    raw
        The recording at any stage of cleaning, with any reference.
    maps
        From `clean_pulse`.

    Returns
    -------
    float
        From 0 for clean EEG to 1 for artifact alone, at 1–30 Hz against the average reference.
        NaN where no sample is usable.
    """
    picks, sfreq = [raw.ch_names.index(name) for name in maps.channels], raw.info["sfreq"]
    step = max(int(sfreq / RATE_HZ), 1)
    good = good_samples(raw)[step - 1 :: step]
    if not good.any():
        return np.nan
    data = np.empty((len(picks), good.sum()))
    for row, channel in zip(data, each_channel(raw, picks), strict=True):
        row[:] = band_passed(channel, sfreq, *BAND_HZ, step)[good]
    data -= data.mean(axis=0)
    covariance = robust_covariance(data)
    axes = np.linalg.qr(maps.locked)[0]
    # The residue may lie on the strongest locked topographies, or on any mixture of them.
    by_power = axes @ np.linalg.eigh(axes.T @ covariance @ axes)[1][:, ::-1]
    return max(_excess(each, covariance, directions(raw, picks)) for each in (axes, by_power))


def _excess(axes: np.ndarray, covariance: np.ndarray, electrodes: np.ndarray) -> float:
    """The largest excess of power on the first of the orthonormal `axes`, the first two, ..."""
    seen = np.cumsum(np.sum(axes * (covariance @ axes), axis=0)) / (np.trace(covariance) or 1.0)
    placed = np.isfinite(electrodes[:, 0])
    if placed.mean() > _MOSTLY_PLACED:
        known = np.linalg.qr(axes[placed] - axes[placed].mean(axis=0))[0]
        natural = np.cumsum(np.sum(known * (brain_covariance(electrodes[placed]) @ known), axis=0))
    else:
        natural = 1 - _OUTSIDE_A_TOPOGRAPHY ** np.arange(1, len(seen) + 1)
    judged = natural < _MOST_INSIDE
    return float(np.max((seen - natural)[judged] / (1 - natural[judged]), initial=0.0))


def chain_signal_kept(quality: Mapping[str, float | None]) -> float:
    """The share of a wave from an average dipole that survives all the steps.

    Each step sends test signals through itself: waves at random times where it works in time,
    and dipoles throughout the brain where it works in space. Their shares multiply.

    Parameters
    ----------
    quality
        The `quality` of the steps that were run, merged. A step without a share counts as 1.

    Returns
    -------
    float
        1 where nothing is lost.
    """
    shares = [quality.get(f"{step}_signal_kept") for step in _STEPS]
    return float(np.nanprod([share for share in shares if share is not None]))
