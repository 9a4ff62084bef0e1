"""Finding volumes, wire loops and heartbeats as the config asks, for checks and cleaning."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from eegfuse import DataError
from eegfuse._results import GradientRecord, HeartbeatRecord

# The methods are imported on use, since a start that has its plan already opens no recording.
if TYPE_CHECKING:
    from mne.io import BaseRaw

    from eegfuse.eeg import Volumes


def declare_loops(raw: BaseRaw, loops: object) -> None:
    """``loops`` is the config's ``eeg.loops``; only a list names channels."""
    if isinstance(loops, list):
        from eegfuse.eeg import mark_loops

        mark_loops(raw, loops)


def scanner_volumes(raw: BaseRaw, settings: Mapping[str, Any], tr: float | None) -> Volumes | None:
    """``settings`` is the config's ``eeg``. None for a recording from outside the scanner."""
    from eegfuse.eeg import find_volumes, marked_volumes

    find = find_volumes if settings["scanner"] else marked_volumes
    return find(raw, settings["volume_marker"], tr=tr)


def heartbeat_record(raw: BaseRaw, gradient: GradientRecord, scanner: object) -> HeartbeatRecord:
    """The beats by which the pulse artifact is removed, or why it is not.

    ``scanner`` is the config's ``eeg.scanner``. Without a gradient artifact, the EEG decides.
    """
    from eegfuse.eeg import find_heartbeats

    if gradient.expects_pulse:
        beats = find_heartbeats(raw)
        return HeartbeatRecord(beats.quality, beats.notes, times_s=beats.times_s.tolist())
    skipped = {"pulse_expected": False}
    if not scanner:
        note = "`eeg.scanner` is false: the gradient and pulse steps were skipped."
        return HeartbeatRecord(skipped, [note], times_s=None)
    ecg_beats_s = None
    with suppress(DataError):  # too short or too slowly sampled to tell
        beats = find_heartbeats(raw)
        if beats.from_ecg and gradient.in_scanner:
            ecg_beats_s = beats.times_s.tolist()
        if beats.shows_pulse:
            found = f"{beats.pulse_share:.0%} of the EEG's power repeats with"
            if beats.from_ecg or gradient.in_scanner:
                note = f"There is no gradient artifact, but {found} the heartbeat, as in a magnet."
                quality = beats.quality | {"in_scanner": True}
                return HeartbeatRecord(
                    quality, [note, *beats.notes], times_s=beats.times_s.tolist()
                )
            # Without an ECG, responses to steady stimuli or periodic discharges look the same.
            note = (
                f"No scan was found, but {found} a rhythm of "
                f"{beats.quality['heart_rate_bpm']:.0f} a minute, like a pulse artifact. It was "
                "not removed. If this was recorded in the magnet, set `eeg.scanner: true`."
            )
            return HeartbeatRecord(skipped | {"pulse_not_removed": 1}, [note], times_s=None)
    note = (
        "The EEG shows no pulse artifact, so that step was skipped."
        if gradient.in_scanner
        else "Recorded outside the scanner: the gradient and pulse steps were skipped."
    )
    return HeartbeatRecord(skipped, [note], times_s=ecg_beats_s, has_pulse=False)


def volume_marks(volumes: Volumes | None) -> list[float]:
    """The times by which events are carried: the markers, or without any the volumes found."""
    if volumes is None:
        return []
    return (volumes.marked_s if volumes.marker else volumes.onsets_s).tolist()
