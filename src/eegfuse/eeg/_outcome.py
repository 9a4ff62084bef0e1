"""Checks of the cleaned EEG: how far topographies were bent, and which spectral lines stay."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from mne.io import BaseRaw

from ._head import dipole_topographies, lead_field
from ._hum import highest_line
from ._positions import directions
from ._recording import channels_of, read_finite

_MIN_PLACED = 8  # channels; fewer have no topography to speak of
_CORTEX = 0.7  # of the head's radius
_RAISED = 0.85  # of the angle from the vertex; real caps lie some 15° from the ideal at the rim
_WORST = 0.95  # quantile of the dipoles; a single one would depend on the grid
_HIGH_LINE_DB = 6  # four times the power beside it, which shows in a spectrum


@dataclass(frozen=True)
class Bending:
    """How the steps that work in space change the topographies of dipoles.

    An error is `|returned − true| ÷ |true|` over the electrodes, against the average reference.
    `errors` has, for each of `channels`, the largest error of a dipole in the cortex beneath it.
    `quality` has the mean error over the brain (`topography_error`) and the error that one
    dipole in twenty exceeds (`topography_error_worst`). All are empty without positions.
    """

    channels: tuple[str, ...]
    errors: np.ndarray
    quality: dict[str, float]


@dataclass(frozen=True)
class LinesLeft:
    """`quality` has `line_db` and `line_hz` of the highest narrow line; empty in a short run."""

    quality: dict[str, float]
    notes: tuple[str, ...]


def measure_bending(raw: BaseRaw, taken: Sequence[np.ndarray]) -> Bending:
    """Send the topographies of dipoles through the steps that subtract `matrix @ data`.

    Unlike the share kept, the error counts what is added at other electrodes, and a gain does not
    make up for a loss.

    Parameters
    ----------
    raw
        The recording as those steps saw it, for its good EEG channels and their positions.
    taken
        Channels × channels of each step in turn: `PulseMaps.taken` and `IcaCleaning.taken`.

    Returns
    -------
    Bending
    """
    picks = channels_of(raw, "eeg")
    electrodes = directions(raw, picks)
    placed = np.isfinite(electrodes[:, 0])
    if placed.sum() < _MIN_PLACED:
        return Bending((), np.empty(0), {})
    passed = np.eye(len(picks))
    for matrix in taken:
        passed = passed - matrix @ passed
    change = passed[np.ix_(placed, placed)] - np.eye(placed.sum())
    change -= change.mean(axis=0)
    electrodes = electrodes[placed]
    # The steps spare the model's own dipoles best, so a cap that sits otherwise is tried too.
    dipoles = np.hstack([dipole_topographies(electrodes), dipole_topographies(_raised(electrodes))])
    errors = np.linalg.norm(change @ dipoles, axis=0)
    fields = lead_field(electrodes, _CORTEX * electrodes).transpose(1, 0, 2)
    # In an orthonormal basis of a place's topographies, the norm is that of the worst direction.
    bases = np.linalg.qr(fields - fields.mean(axis=1, keepdims=True))[0]
    return Bending(
        tuple(raw.ch_names[pick] for pick in np.array(picks)[placed]),
        np.linalg.norm(change @ bases, ord=2, axis=(1, 2)),
        {
            "topography_error": float(errors.mean()),
            "topography_error_worst": float(np.quantile(errors, _WORST)),
        },
    )


def _raised(electrodes: np.ndarray) -> np.ndarray:
    """The same unit vectors, nearer to the vertex."""
    polar = _RAISED * np.arccos(np.clip(electrodes[:, 2], -1, 1))
    azimuth = np.arctan2(electrodes[:, 1], electrodes[:, 0])
    ring = np.sin(polar)
    return np.column_stack([ring * np.cos(azimuth), ring * np.sin(azimuth), np.cos(polar)])


def measure_lines(raw: BaseRaw) -> LinesLeft:
    """Find the highest narrow line from 15 Hz to the low-pass edge, whatever its cause.

    Parameters
    ----------
    raw
        Cleaned EEG of 30 s or more.

    Returns
    -------
    LinesLeft
    """
    picks = channels_of(raw, "eeg")
    data, rows = read_finite(raw, picks), list(range(len(picks)))
    if not (line := highest_line(data, rows, raw.info["sfreq"], raw.info["lowpass"])):
        return LinesLeft({}, ())
    hz, decibels = line
    note = (
        f"A line at {hz:.1f} Hz stands {decibels:.0f} dB above the spectrum beside it. Unless the "
        "stimuli drive it, keep it out of any band whose power you analyse."
    )
    return LinesLeft(
        {"line_db": decibels, "line_hz": hz}, (note,) if decibels > _HIGH_LINE_DB else ()
    )
