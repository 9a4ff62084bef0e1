"""Which marks an exported recording gets, and under which of BrainVision's types."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from mne.io import BaseRaw

from eegfuse._conventions import is_break, is_recorder_mark, is_volume_marker
from eegfuse._io import RecordedMarker, add_stretches, found_markers

from .records import RunEvents

_SAME_SAMPLES = 1.5  # a marker this near to a trial may be that trial's own
_SAME_VOLUME_S = 0.02  # a trigger's jitter
_VOLUME, _HEARTBEAT = "Response/R128", "Comment/heartbeat"
_TYPES = ("Stimulus", "Response", "Comment", "SyncStatus", "Bad Interval", "Toggle", "Scanner")


class Mark(NamedTuple):
    onset_s: float
    duration_s: float
    label: str  # for events.tsv; empty where a trial's row stands for it
    marker: str  # BrainVision's type and description, joined by a slash; empty if it has another
    channel: str = ""  # empty for all


def _marker(label: str, is_typed: bool) -> str:
    """EEGLAB reads only the description, so `auditory/left` must stay whole."""
    if is_break(label) and not label.upper().endswith("ACQ_SKIP"):
        return "New Segment/"
    if label.lower().startswith("bad") and not label.startswith("Bad Interval/"):
        return f"Bad Interval/{label}"
    if label.isascii() and label.isdigit():
        return f"Stimulus/S{label:>3}"
    has_type = "/" in label and (is_typed or label.partition("/")[0] in _TYPES)
    return label if has_type else f"Comment/{label}"


def _plain(label: str) -> str:
    return " ".join(label.removeprefix("Comment/").split())


def _trials_markers(
    recorded: Sequence[tuple[float, float, str]], events: RunEvents, within_s: float
) -> dict[int, int]:
    """For each trial that the recording marks itself, the number of that marker.

    It has the trial's name, or is a code that comes with every trial of the type and never else.
    """
    times_s = np.array([mark[0] for mark in recorded])
    counts, n_trials = Counter(mark[2] for mark in recorded), Counter(events.trial_types)
    beside: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
    for trial, (onset_s, name) in enumerate(zip(events.onsets_s, events.trial_types, strict=True)):
        for index in range(*np.searchsorted(times_s, [onset_s - within_s, onset_s + within_s])):
            pairs = beside[name, recorded[index][2]]
            if trial not in pairs and index not in pairs.values():
                pairs[trial] = index
    found: dict[int, int] = {}
    for (name, label), pairs in sorted(beside.items(), key=lambda item: item[0][0] != item[0][1]):
        is_code = (label.isdigit() or label.startswith("Stimulus/")) and not is_recorder_mark(label)
        is_its_code = is_code and len(pairs) == counts[label] == n_trials[name]
        if (_plain(name) == _plain(label) or is_its_code) and not (
            found.keys() & pairs or set(found.values()) & set(pairs.values())
        ):
            found |= pairs
    return found


def _with_details(
    marks: list[Mark], details: Sequence[RecordedMarker], is_typed: bool, within_s: float
) -> list[Mark]:
    """With the channels of the recording's markers, and BrainVision's own names for its breaks.

    ``marks`` are in order. One that is set on several channels becomes one for each.
    """
    marks, times_s = list(marks), np.array([mark.onset_s for mark in marks])
    settled: set[int] = set()
    for onset_s, duration_s, label, channel in details:
        marker = _marker(label, is_typed)
        misfits_s = {
            index: round(abs(mark.onset_s - onset_s) + abs(mark.duration_s - duration_s), 4)
            for index in range(*np.searchsorted(times_s, [onset_s - within_s, onset_s + within_s]))
            if (mark := marks[index]).marker == marker
        }
        if not misfits_s:
            continue
        best = min((misfit_s, index in settled, index) for index, misfit_s in misfits_s.items())[2]
        marker = label if is_typed and label.startswith("DC Correction/") else marker
        mark = marks[best]._replace(marker=marker, channel=channel)
        if best not in settled:
            marks[best] = mark
            settled.add(best)
        elif channel != marks[best].channel:
            marks.append(mark)
    return marks


def marks_to_export(
    raw: BaseRaw,
    events: RunEvents,
    volumes_s: Sequence[float],
    beats_s: Sequence[float],
    is_typed: bool = False,
    details: Sequence[RecordedMarker] = (),
) -> list[Mark]:
    """The recording's own marks, and the trials, volumes and heartbeats that it lacks, in order.

    ``is_typed``: the recording was BrainVision, so what precedes a slash is a marker's type.
    ``details`` are its markers as its file has them.
    """
    add_stretches(raw, events.stretches)
    sfreq, recorded = raw.info["sfreq"], list(zip(*found_markers(raw), strict=True))
    paired = _trials_markers(recorded, events, _SAME_SAMPLES / sfreq)
    of_trials = set(paired.values())
    marks = [
        Mark(onset, duration, "" if index in of_trials else name, _marker(name, is_typed))
        for index, (onset, duration, name) in enumerate(recorded)
    ]
    trials = zip(events.onsets_s, events.durations_s, events.trial_types, strict=True)
    for trial, (onset, duration, name) in enumerate(trials):
        marker = "" if trial in paired else f"Comment/{name.removeprefix('Comment/')}"
        marks.append(Mark(onset, duration, name, marker))
    triggers_s = np.array([mark[0] for mark in recorded if is_volume_marker(mark[2])])
    marks += [
        Mark(onset, 0, _VOLUME, _VOLUME)
        for onset in volumes_s
        if not np.any(np.abs(triggers_s - onset) <= _SAME_VOLUME_S)
    ]
    marks += [Mark(onset, 0, "heartbeat", _HEARTBEAT) for onset in beats_s]
    marks = _with_details(sorted(marks), details, is_typed, _SAME_SAMPLES / sfreq)
    return sorted(mark for mark in marks if 0 <= mark.onset_s <= raw.n_times / sfreq)
