"""A recording's events, and the annotations that mark its breaks and its bad stretches."""

from __future__ import annotations  # so that importing this does not load `mne.io`

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np

from eegfuse._conventions import is_bad_mark, is_break

from .edf import BYTEWISE, Pauses, without_pauses
from .recording_facts import Stretch
from .text import decode

_JOINT = "BAD boundary"  # MNE's own name for a joint, which makes it drop the trials across one
_COMPOSITES = ("STI 014", "STI101")  # they sum up the file's other trigger channels
_CODE_BITS = 0xFFFF  # higher ones are BioSemi's status
_IDLE_SHARE = 0.4  # of all steps; a port that sends pulses makes every second one to its idle level
_IDLE_TIME = 0.75  # the share of the time for which it then rests there
_WHOLE = 0.01  # how far a code may lie from a whole number


def _port_codes(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The samples at which a trigger channel takes a code, and the codes. Analog ones have none."""
    values = np.nan_to_num(values)
    if 0 < np.abs(values).max() < 0.5:  # stored as microvolts
        values = values * 1e6
    if np.abs(values - values.round()).max() > _WHOLE:
        return np.empty(0, int), np.empty(0, int)
    codes = values.round().astype(np.int64) & _CODE_BITS
    steps = np.flatnonzero(np.diff(codes)) + 1
    usual = int(np.median(codes))
    is_idle = len(steps) > 0 and np.mean(codes[steps] == usual) >= _IDLE_SHARE
    idle = usual if is_idle and np.mean(codes == usual) >= _IDLE_TIME else 0
    if not idle and codes.all():  # unused lines of a port may be held high
        codes &= ~(int(np.bitwise_and.reduce(codes)) & 0xFF00)
    steps = steps[codes[steps] != idle]
    found = codes[steps]
    return steps, found & ~idle if np.all(found & idle == idle) else found


def found_markers(raw: mne.io.BaseRaw) -> tuple[list[float], list[float], list[str]]:
    """Onsets from the first sample, durations and names: of annotations, and of trigger codes.

    A port may keep a code until the next one, so every change to a code is an event.
    """
    sfreq, notes = raw.info["sfreq"], raw.annotations
    events = list(
        zip(notes.onset - raw.first_time, notes.duration, map(str, notes.description), strict=True)
    )
    numbered = ((onset, re.search(r"\d+$", name)) for onset, _, name in events)
    known = {
        (round(onset * sfreq) + step, int(found[0]))
        for onset, found in numbered
        if found
        for step in (-1, 0, 1)
    }
    channels = [raw.ch_names[pick] for pick in mne.pick_types(raw.info, stim=True, exclude=())]
    channels = [name for name in _COMPOSITES if name in channels][:1] or channels
    ports = {name: _port_codes(raw.get_data([name], verbose="error")[0]) for name in channels}
    ports = {name: port for name, port in ports.items() if len(port[0])}
    for name, (samples, codes) in ports.items():
        prefix = f"{name}/" if len(ports) > 1 else ""
        pairs = zip(samples.tolist(), codes.tolist(), strict=True)
        events += [
            (pair[0] / sfreq, 0.0, f"{prefix}{pair[1]}") for pair in pairs if pair not in known
        ]
    events.sort(key=lambda event: event[0])
    return [float(e[0]) for e in events], [float(e[1]) for e in events], [e[2] for e in events]


def decode_annotations(raw: mne.io.BaseRaw, file: Path) -> None:
    """Give an EDF file's labels, which were read byte by byte, their own letters, in place."""
    labels = sorted(label for label in set(raw.annotations.description) if not label.isascii())
    if labels:  # one text, since a single label says little about its encoding
        text = decode("\n".join([*labels, ""]).encode(BYTEWISE), file)
        raw.annotations.rename(dict(zip(labels, text.split("\n"), strict=False)))


def close_pauses(raw: mne.io.BaseRaw, file: Path, pauses: Pauses) -> None:
    """Put the annotations of an EDF+D file on its samples, and mark its pauses, in place."""
    notes = mne.read_annotations(file, encoding=BYTEWISE)
    (onsets, is_lost), (ends, _) = (
        without_pauses(t, pauses) for t in (notes.onset, notes.onset + notes.duration)
    )
    kept = ~is_lost | (ends > onsets)
    closed = mne.Annotations(onsets[kept], (ends - onsets)[kept], notes.description[kept])
    closed.append([start for start, _ in pauses], [0] * len(pauses), [_JOINT] * len(pauses))
    raw.set_annotations(closed, emit_warning=False, verbose="error")


def add_stretches(raw: mne.io.BaseRaw, stretches: Sequence[Stretch]) -> None:
    """Annotate them in place, under names for which MNE and eegfuse reject trials."""
    end_s = raw.n_times / raw.info["sfreq"]
    present = set(
        zip(
            raw.annotations.onset.round(3),
            raw.annotations.duration.round(3),
            raw.annotations.description,
            strict=True,
        )
    )
    for stretch in stretches:
        start, stop = max(stretch.onset_s, 0), min(stretch.onset_s + stretch.duration_s, end_s)
        name = stretch.label.removeprefix("Comment/")
        name = (
            _JOINT
            if stretch.is_break
            else name
            if name.lower().startswith("bad")
            else f"BAD_{name}"
        )
        entry = (round(start + raw.first_time, 3), round(stop - start, 3), name)
        if stop >= start and stop > 0 and entry not in present:
            present.add(entry)
            raw.annotations.append(start + raw.first_time, stop - start, name)


def stretch_of(onset_s: float, duration_s: float, label: str) -> Stretch:
    """The duration of EEGLAB's `boundary` is that of what was cut out, so a joint has none."""
    if is_break(label) and not label.lower().endswith("bad_acq_skip"):
        return Stretch(onset_s, 0.0, label, is_break=True)
    return Stretch(onset_s, duration_s, "BAD_ACQ_SKIP" if is_break(label) else label)


def _bare(label: str) -> str:
    return " ".join(label.removeprefix("Comment/").split())


def annotate(
    raw: mne.io.BaseRaw,
    sidecar: Mapping[str, Any],
    stretches: Sequence[Stretch],
    trial_labels: Sequence[str],
) -> list[str]:
    """Give the recording's own marks, and ``stretches``, the usual names. Returns warnings.

    The annotations named in ``trial_labels`` are trials, whatever they look like.
    """
    notes, names = raw.annotations, list(map(str, raw.annotations.description))
    trials = {_bare(label) for label in trial_labels}
    is_trial = np.array([_bare(name) in trials for name in names], bool)
    is_mark = np.array([is_break(name) or is_bad_mark(name) for name in names], bool) & ~is_trial
    recorded = [
        stretch_of(notes.onset[i] - raw.first_time, notes.duration[i], names[i])
        for i in np.flatnonzero(is_mark)
    ]
    notes.delete(np.flatnonzero(is_mark | is_trial))
    add_stretches(raw, [*recorded, *stretches])
    has_breaks = any(map(is_break, raw.annotations.description))
    if str(sidecar.get("RecordingType")).lower() == "discontinuous" and not has_breaks:
        return [
            "The sidecar calls the recording discontinuous, but no break is marked in it. Add a "
            "row `boundary` to events.tsv for each."
        ]
    return []
