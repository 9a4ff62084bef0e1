"""The band-pass filter, and finding channels that carry no usable EEG."""

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np
from mne.io import BaseRaw

from eegfuse._errors import DataError

from ._recording import bridge_gaps, channels_of, mark_bad, raw_like, read, stretches_of

_MAX_MISSING = 0.2
_FLAT = 0.01  # of the typical channel's amplitude
_NOISY = 4.0  # times the typical channel's amplitude
_UNRELATED = 0.4  # correlation with the most similar channel
_MIN_CHANNELS_TO_COMPARE = 8


@dataclass(frozen=True)
class Filtered:
    """A band-passed recording whose `info["bads"]` names the unusable channels."""

    raw: BaseRaw
    quality: dict[str, float]
    notes: tuple[str, ...]


def filter_band(raw: BaseRaw, band: Sequence[float] = (1, 30)) -> Filtered:
    """Band-pass EEG and EOG without delay (`band` in Hz; a low edge of 0 is no high-pass).

    The ECG is left as it is. Flat, noisy and mostly missing channels join `info["bads"]`;
    shorter stretches of missing values are bridged and annotated `BAD_missing`.
    """
    sfreq, (low, high) = raw.info["sfreq"], band
    if not 0 <= low < high < sfreq / 2:
        raise DataError(
            f"The band {low:g}–{high:g} Hz does not fit a recording at {sfreq:g} Hz. "
            f"Choose rising edges between 0 and {sfreq / 2:g} Hz."
        )
    eeg = channels_of(raw, "eeg")
    if not eeg:
        raise DataError("There is no good EEG channel. Check the channels' types and status.")
    data = read(raw)
    gaps = bridge_gaps(data)
    reasons = {
        r: "mostly missing" for r in eeg if len(gaps.get(r, ())) > _MAX_MISSING * raw.n_times
    }
    picks = channels_of(raw, "eeg", "eog", bads=True)
    mne.filter.filter_data(data, sfreq, low or None, high, picks, copy=False, verbose="error")
    reasons |= _unusable(data, [row for row in eeg if row not in reasons], sfreq)
    if len(reasons) == len(eeg):
        raise DataError("Every EEG channel is flat or missing. Check the file, or leave it out.")

    filtered = raw_like(raw, data)
    with filtered.info._unlock():
        filtered.info["highpass"] = max(raw.info["highpass"], float(low))
        filtered.info["lowpass"] = min(raw.info["lowpass"], float(high))
    filtered.info["bads"] = [*raw.info["bads"], *(raw.ch_names[row] for row in sorted(reasons))]
    notes = [
        f"Channel {raw.ch_names[r]} is {why}: marked bad." for r, why in sorted(reasons.items())
    ]
    missing = [gaps[row] for row in eeg if row in gaps and row not in reasons]
    if missing:
        stretches = stretches_of(np.unique(np.concatenate(missing)), 0.1 * sfreq) / sfreq
        mark_bad(filtered, stretches, "BAD_missing")
        notes.append(f"{len(stretches)} stretches with missing values were marked bad.")
    n_bad = len(channels_of(raw, "eeg", bads=True)) - len(eeg) + len(reasons)
    return Filtered(filtered, {"n_bad_channels": float(n_bad)}, tuple(notes))


def _unusable(data: np.ndarray, rows: list[int], sfreq: float) -> dict[int, str]:
    """Why channels are bad. Medians over windows keep blinks and bursts from deciding."""
    if not rows:
        return {}
    length = min(round(2 * sfreq), data.shape[1])
    n_windows = min(data.shape[1] // length, 200)
    sizes, likeness = [], []
    for start in np.linspace(0, data.shape[1] - length, n_windows).astype(int):
        covariance = np.atleast_2d(np.cov(data[rows, start : start + length]))
        size = np.sqrt(np.diag(covariance))
        correlation = covariance / np.maximum(np.outer(size, size), 1e-300)
        np.fill_diagonal(correlation, 0)
        sizes.append(size)
        likeness.append(np.abs(correlation).max(axis=1))
    size, like = np.median(sizes, axis=0), np.median(likeness, axis=0)
    flat = size <= max(_FLAT * np.median(size), 1e-12)
    reasons = {rows[i]: "flat" for i in np.flatnonzero(flat)}
    if np.sum(~flat) >= _MIN_CHANNELS_TO_COMPARE:
        relative = size / np.median(size[~flat])
        # Pulse and blinks make a channel large, but other channels share them. A channel near
        # the reference shares little, but is small.
        noisy = (relative > _NOISY) & (like < 0.7) | (relative > 5 * _NOISY)
        if np.median(like) > 0.75:
            noisy |= (like < _UNRELATED) & (relative > 1)
        reasons |= {rows[i]: "noisy and unlike the others" for i in np.flatnonzero(noisy)}
    return reasons
