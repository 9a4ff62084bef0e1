"""The label of each row of an events table, and which labels are not trials."""

import re
import statistics
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from eegfuse._conventions import is_recorder_mark, is_volume_marker
from eegfuse._io import Table

from .onsets.matching import distances

UNLABELLED = "n/a"

_GENERIC_TYPE = re.compile(r"(stimulus|stim|response|trigger|event|marker|comment)?", re.IGNORECASE)
_CODE = re.compile(r"([\w ]+/)?[a-z]? *[0-9]+(_on|_off)?", re.IGNORECASE)
_PLAIN_WORD = re.compile(r"[a-z]+(_[a-z]+)?", re.IGNORECASE)  # `volume` may name a trial
_TIMING_COLUMNS = ("onset", "duration", "sample")
_SLOWEST_BEAT_S = 1.4  # 43 beats a minute
_MIN_BEATS = 20
_ORDINALS = {2: "second", 3: "third", 4: "fourth"}  # of the volumes that a trigger may come with
_LOCKED = 0.8  # the resultant length of events' phases, from which they follow a rhythm


@lru_cache(maxsize=4096)
def event_label(cell: str) -> str:
    """Spreadsheets turn the code 1 into 1.0."""
    return re.sub(r"^([0-9]+)[.,]0+$", r"\1", " ".join(cell.split()))


def row_labels(table: Table, column: str, notes: list[str]) -> list[str]:
    if column not in ("auto", "both"):
        return [event_label(cell) or UNLABELLED for cell in table.labels(column)]
    types, values = (
        [event_label(cell) for cell in table.labels(name)]
        if name in table
        else [""] * len(table.rows)
        for name in ("trial_type", "value")
    )
    if not any(types) and not any(values):
        others = ", ".join(
            heading for heading in table.headings if heading.lower() not in _TIMING_COLUMNS
        )
        remedy = (
            f"Set `events.column` to one of: {others}." if others else "Add a column trial_type."
        )
        if table.rows:
            notes.append(
                f"No trial_type or value names the conditions, so all rows are pooled. {remedy}"
            )
        marks = ([cell for cell in row if is_recorder_mark(cell)] for row in table.rows)
        return [event_label(cells[0]) if cells else "event" for cells in marks]
    seen = defaultdict(set)
    for kind, value in zip(types, values, strict=True):
        seen[kind].add(value)
    labels = []
    for kind, value in zip(types, values, strict=True):
        # "Stimulus" says nothing about the condition; the value beside it does.
        vague = _GENERIC_TYPE.fullmatch(kind) and (len(seen[kind]) > 1 or is_recorder_mark(value))
        split = value and ((column == "both" and not is_recorder_mark(kind)) or vague or not kind)
        labels.append((f"{kind}/{value}".lstrip("/") if split else kind) or UNLABELLED)
    for kind in sorted(set(labels) & set(seen)):
        if len(seen[kind]) > 1 and not is_recorder_mark(kind):
            notes.append(
                f"Trials of type {kind!r} have {len(seen[kind])} different values and are pooled. "
                "Set `events.column: both` to tell them apart."
            )
    return labels


def meanings_of(sidecar: Mapping[str, Any]) -> dict[str, str]:
    """What an events sidecar calls each code, under ``Levels`` or as a key of its own."""
    meanings = {}
    for key, entry in sidecar.items():
        if isinstance(entry, dict):
            meanings[key] = str(entry.get("LongName", ""))
            if key in ("trial_type", "value") and isinstance(entry.get("Levels"), dict):
                meanings |= {code: str(meaning) for code, meaning in entry["Levels"].items()}
    return meanings


def _ticks_with_scanner(onsets: list[float], span_s: float, tr: float | None) -> bool:
    gaps = [later - earlier for earlier, later in pairwise(sorted(onsets))]
    if tr is None or len(gaps) < 4 or len(gaps) * tr < 0.7 * span_s:
        return False
    return sum(abs(gap - tr) < 0.01 * tr for gap in gaps) >= 0.8 * len(gaps)


def _phases(onsets: Sequence[float], ticks: Sequence[float], period: float) -> np.ndarray:
    """Each onset's place in the cycle that began with the last tick, on the unit circle."""
    starts = np.sort(ticks)
    last = starts[np.maximum(np.searchsorted(starts, onsets, "right") - 1, 0)]
    return np.exp(2j * np.pi * (np.array(onsets) - last) / period)


def _is_sparse_trigger(
    label: str, sparse: Collection[str], times: Mapping[str, list[float]], tr: float
) -> bool:
    """Whether a code that comes every few volumes is the scanner's, and no stimulus at that pace.

    ``sparse`` are all such codes, and ``times`` has all events that may be trials. A stimulus is
    the only event, or others take its place or keep following it.
    """
    # A trigger that toggles has two codes, which take turns.
    codes = [name for name in sparse if _phases(times[name], times[label], tr).real.mean() > 0.99]
    ticks = sorted({onset for name in {label, *codes} for onset in times[name]})
    others = [onsets for name, onsets in times.items() if name not in {label, *codes}]
    period = statistics.median(later - earlier for earlier, later in pairwise(ticks))
    if not (others and _is_steady(ticks)):
        return False
    pooled = _phases([onset for onsets in others for onset in onsets], ticks, period)
    for phases in (pooled, *(_phases(onsets, ticks, period) for onsets in others)):
        if len(phases) >= len(ticks) / 2 and abs(phases.mean()) > _LOCKED:
            return False
    on_grid = [np.array(o)[_phases(o, ticks, period).real > 0.999] for o in others]
    return not any(np.any(distances(onsets, ticks) > period / 2) for onsets in on_grid)


def _sparse_triggers(
    times: Mapping[str, list[float]], span_s: float, tr: float, has_trigger: bool, notes: list[str]
) -> set[str]:
    """The codes with which the scanner marks every second, third or fourth volume."""
    sparse = {
        label: count
        for label in filter(_CODE.fullmatch, times)
        for count in _ORDINALS
        if _ticks_with_scanner(times[label], span_s, count * tr)
    }
    found = {x for x in sparse if not has_trigger and _is_sparse_trigger(x, sparse, times, tr)}
    for label, count in sparse.items():
        pace = f"Code {label!r} comes with every {_ORDINALS[count]} volume"
        if label in found:
            notes.append(
                f"{pace}, regardless of the other events, and is taken for the scanner's marker. "
                "If it is a stimulus, name it in `conditions`."
            )
        elif count == 2 or not has_trigger:
            notes.append(
                f"{pace}, as a scanner's trigger may. If it is not a stimulus, list it in "
                "`events.ignore`."
            )
    return found


def _is_steady(onsets: Sequence[float]) -> bool:
    """Whether most gaps are alike, as those of volumes are. Too few events cannot tell."""
    gaps = [later - earlier for earlier, later in pairwise(sorted(onsets))]
    if len(gaps) < 3:
        return True
    usual = statistics.median(gaps)
    return sum(abs(gap - usual) <= 0.02 * usual + 0.005 for gap in gaps) >= 0.6 * len(gaps)


def could_be_mark(label: str) -> bool:
    return is_recorder_mark(label) or bool(_CODE.fullmatch(label))


def find_marks(
    onsets: list[float],
    labels: list[str],
    meanings: dict[str, str],
    tr: float | None,
    notes: list[str],
) -> set[str]:
    """The labels that stand for scanner volumes, heartbeats or the recorder's own marks."""
    times, marks, has_trigger = defaultdict(list), set(), False
    for onset, label in zip(onsets, labels, strict=True):
        times[label].append(onset)
    span_s = max(onsets, default=0) - min(onsets, default=0)
    for label, onsets_s in sorted(times.items()):
        is_code, meaning = _CODE.fullmatch(label), meanings.get(label, "")
        if is_volume_marker(label) and _PLAIN_WORD.fullmatch(label) and not _is_steady(onsets_s):
            notes.append(
                f"{label!r} sounds like the scanner's marker but is not evenly spaced, so it is a "
                "condition. If it is none, list it in `events.ignore`."
            )
        elif (
            is_recorder_mark(label)
            or is_recorder_mark(meaning)
            or (is_code and meaning.lower() == "pulse")
        ):
            marks.add(label)
            has_trigger |= is_volume_marker(label) or is_volume_marker(meaning)
        elif is_code and _ticks_with_scanner(onsets_s, span_s, tr):
            marks.add(label)
            has_trigger = True
            notes.append(
                f"Code {label!r} comes once every TR and is taken for the scanner's marker. "
                "If it is a stimulus, name it in `conditions`."
            )
        elif (
            ((is_code and tr) or label.lower() == "pulse")
            and len(onsets_s) > span_s / _SLOWEST_BEAT_S > _MIN_BEATS
            and statistics.median(onsets_s) > span_s / 4
        ):
            notes.append(
                f"Code {label!r} comes as often as a heartbeat. If it is not a stimulus, "
                "list it in `events.ignore`."
            )
        elif label.lower().startswith("bad"):
            notes.append(
                f"{label!r} is taken as a condition. If it marks bad stretches, list it in "
                "`events.bad`."
            )
    others = {label: times[label] for label in sorted(times.keys() - marks)}
    return marks | (_sparse_triggers(others, span_s, tr, has_trigger, notes) if tr else set())
