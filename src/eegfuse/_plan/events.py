"""Reading events: which rows are trials, and of which condition."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise
from typing import Any

from eegfuse import InputError
from eegfuse._conventions import is_bad_mark, is_break
from eegfuse._io import (
    Pauses,
    Stretch,
    Table,
    encoding_hint,
    read_sidecars,
    read_table,
    recorded_markers,
    stretch_of,
)

from .event_labels import (
    UNLABELLED,
    could_be_mark,
    event_label,
    find_marks,
    meanings_of,
    row_labels,
)
from .factors.states import mark_name, marks_among, named_marks, named_states, stage_name
from .model import Run, Study, TableClock
from .onsets.copies import copied_marks, joined_marks
from .onsets.pauses import pauses_note, stored_durations, stored_times
from .onsets.tables import table_onsets
from .onsets.units import folder_of, table_setting

NOT_CHOSEN = " (not chosen)"  # ends the label of the trials that `events.only` leaves out
_BURST_GAP_S = 0.04  # faster than one stimulus in every second frame of a screen
_BURST_EVENTS = 10


@dataclass(frozen=True)
class Events:
    """The trials of one run, in the order of its table. The recorder's marks are gone."""

    onsets_s: list[float]
    durations_s: list[float]
    trial_types: list[str]
    rows: list[int]  # of each trial in the table, from 0
    markers: dict[str, int]  # the labels that were taken out, with their numbers of rows
    stretches: list[Stretch]  # breaks, and what was marked bad
    notes: list[str]
    marks: list[Stretch] = field(default_factory=list)  # sleep stages, and named marks and states
    tables: list[str] = field(default_factory=list)  # the file that holds each trial's row

    def moved(self, clock: Callable[[list[float]], Any]) -> "Events":
        """On another clock; ``clock`` takes a list of times there."""

        def carried(stretches: list[Stretch]) -> list[Stretch]:
            starts = clock([stretch.onset_s for stretch in stretches]).tolist()
            return [replace(old, onset_s=new) for old, new in zip(stretches, starts, strict=True)]

        onsets_s, marks = clock(self.onsets_s).tolist(), carried(self.marks)
        return replace(self, onsets_s=onsets_s, stretches=carried(self.stretches), marks=marks)

    def with_marks(self, others: Sequence[Stretch]) -> "Events":
        """With those kinds of marks from another source that this one lacks."""
        known = {mark.label for mark in self.marks}
        return replace(self, marks=[*self.marks, *(m for m in others if m.label not in known)])

    def where(self, kept: Sequence[bool]) -> "Events":
        def some(values: list[Any]) -> list[Any]:
            return [value for value, is_kept in zip(values, kept, strict=True) if is_kept]

        fields = (
            "onsets_s",
            "durations_s",
            "trial_types",
            "rows",
            *(["tables"] * bool(self.tables)),
        )
        return replace(self, **{name: some(getattr(self, name)) for name in fields})  # type: ignore[arg-type]


def is_table(file: str) -> bool:
    return file.lower().endswith(".tsv")


def _misread_notes(named: set[str], found: set[str]) -> list[str]:
    """A label that was read in a wrong code page would escape the settings that name it."""
    missed = sorted(label for label in named - found if not label.isascii())
    others = sorted(label for label in found - named if not label.isascii())
    if not (missed and others):
        return []
    cause = f"The config names {missed[0]!r}, which no event has, while some have {others[0]!r}."
    return [cause + encoding_hint(*missed)]


def _chosen_rows(table: Table, only: Mapping[str, Sequence[str]], notes: list[str]) -> list[bool]:
    chosen = [True] * len(table.rows)
    for column, values in only.items():
        wanted = {event_label(value).lower() for value in values}
        cells = [event_label(cell).lower() or UNLABELLED for cell in table.labels(column)]
        notes += _misread_notes(wanted, set(cells))
        chosen = [
            is_chosen and cell in wanted for is_chosen, cell in zip(chosen, cells, strict=True)
        ]
    return chosen


def _present_column(table: Table, column: str, settings: Mapping[str, Any]) -> str:
    """A table that gives only marks, and no trials, need not have the chosen column."""
    if column in ("auto", "both") or column in table:
        return column
    if settings.get("marks_only") or settings["source"] == "none":
        return "auto"
    other = "func" if folder_of(table.file, settings) == "eeg" else "eeg"
    raise InputError(
        table.file,
        f"There is no column {column!r} among {', '.join(table.headings[:20])}",
        f"Correct `events.column`. If only the tables under {other}/ have it, set `events.source: "
        f"{other}` to use those for both, or `events.column: {{{other}: {column}}}`."
        + encoding_hint(column, *table.headings),
    )


def _timing_notes(onsets: list[float], labels: list[str]) -> list[str]:
    notes, times = [], sorted(set(onsets))
    is_close = (later - earlier < _BURST_GAP_S for earlier, later in pairwise(times))
    longest = max((len(list(gaps)) + 1 for close, gaps in groupby(is_close) if close), default=0)
    if longest >= _BURST_EVENTS:
        notes.append(
            f"{longest} trials follow each other within {1000 * _BURST_GAP_S:.0f} ms, which looks "
            "like a fault of the log. If it is one, remove those rows or leave the run out."
        )
    if repeats := len(onsets) - len(set(zip(onsets, labels, strict=True))):
        notes.append(
            f"{repeats} trials are listed twice, and would count twice. Remove those rows."
        )
    by_label = defaultdict(list)
    for onset, label in sorted(zip(onsets, labels, strict=True)):
        by_label[label].append(round(onset, 2))
    by_times = defaultdict(list)
    for label, label_times in by_label.items():
        by_times[tuple(label_times)].append(label)
    for first, *others in (names for key, names in by_times.items() if len(key) > 1):
        if others:
            notes.append(
                f"{first!r} and {others[0]!r} always come together, so a GLM cannot tell them "
                "apart and gives no map of either. List one in `events.ignore`."
            )
    return notes


def read_events(
    files: Sequence[str],
    settings: Mapping[str, Any],
    tr: float | None = None,
    pauses: Pauses = (),
    clocks: Mapping[str, TableClock] | None = None,
) -> Events:
    """Read an events table with its sidecars, or the markers in an EEG recording.

    ``settings`` is the config's ``events`` with ``keep``: labels that are never taken for markers.
    """
    if not files:
        return Events([], [], [], [], {}, [], [])
    notes: list[str] = []
    if is_table(files[0]):
        table, meanings = read_table(files[0], ["onset"]), meanings_of(read_sidecars(files[1:]))
        column, unit = (table_setting(key, files[0], settings) for key in ("column", "unit"))
        column = _present_column(table, column, settings)
        labels = row_labels(table, column, notes)
        clock = (clocks or {}).get(files[0], {})
        onsets = table_onsets(table, settings, clock)
        chosen = _chosen_rows(table, settings["only"], notes)
        durations = [0.0] * len(onsets)
        if "duration" in table:
            durations = [0.0 if math.isnan(d) else d for d in table.seconds("duration", unit)]
        lengths = durations
        if pauses:
            notes.append(pauses_note(onsets, pauses, clock))
            lengths = stored_durations(onsets, durations, pauses, clock)
            onsets = stored_times(onsets, pauses, clock)
        if column not in ("auto", "both") and "trial_type" in table:
            # Whichever column names the conditions, this one names the marks.
            marks = (
                label if is_bad_mark(label) or is_break(label) else ""
                for label in table.labels("trial_type")
            )
            labels = [mark or label for mark, label in zip(marks, labels, strict=True)]
    elif settings["only"]:
        cause = "`events.only` chooses trials by a column, but this run has no events table"
        raise InputError(files[0], cause, "Add an events.tsv.")
    else:
        onsets, lengths, names = recorded_markers(files[0], files[1:])
        labels, meanings = [event_label(name) for name in names], {}
        durations, chosen = [0.0] * len(onsets), [True] * len(onsets)
        notes.append(
            "There is no events.tsv, so the markers in the recording are used. If they are no "
            "trials, set `events.source: none`."
        )
    timed = [row for row, onset in enumerate(onsets) if not math.isnan(onset)]
    if len(timed) < len(onsets):
        notes.append(f"{len(onsets) - len(timed)} rows have no onset and are left out.")
    merged = {code: name for name, codes in settings["conditions"].items() for code in codes}
    kept, bad = {*settings["keep"], *merged}, set(settings["bad"])
    notes += _misread_notes({*kept, *bad, *settings["ignore"]} - {*merged.values()}, set(labels))
    states, set_aside = marks_among(
        [onsets[row] for row in timed],
        [0 if math.isnan(lengths[row]) else lengths[row] for row in timed],
        [merged.get(labels[row], labels[row]) for row in timed],
        settings.get("marks", ()),
        settings.get("states", ()),
    )
    stages = sorted(set_aside - {*settings["keep"], *settings["ignore"]})
    only_marks = settings.get("only_marks", ())
    tested = {x for x in labels if only_marks and mark_name(merged.get(x, x)) in only_marks}
    set_aside |= tested
    set_aside -= set(settings["keep"])
    decided = {*kept, *bad, *set_aside, *settings["ignore"]}
    candidates = [row for row in timed if labels[row] not in decided]
    found = find_marks(
        [onsets[r] for r in candidates], [labels[r] for r in candidates], meanings, tr, notes
    )
    bad |= {label for label in found if is_bad_mark(label) or is_break(label)}
    markers = {*settings["ignore"], *bad, *found, *set_aside}
    if settings["source"] == "none":
        markers, notes = {*markers, *labels}, []
    rows = [row for row in timed if labels[row] not in markers]
    if rows and stages:
        notes.append(
            f"{', '.join(stages)} are taken for sleep stages, so they are no conditions and are "
            "not in the task's model. If they are blocks of the task, name them in `conditions`."
        )
    if rows and tested:
        notes.append(
            f"`coupling` tests {', '.join(sorted(tested))}, so these events are no condition and "
            "are not in the task's model. To keep them in it, name your `conditions`."
        )
    if any(lengths[row] < 0 for row in timed if labels[row] in bad or labels[row] not in markers):
        raise InputError(files[0], "A duration is negative", "Give 0 or n/a for brief events.")
    types = [
        merged.get(labels[row], labels[row]) + ("" if chosen[row] else NOT_CHOSEN) for row in rows
    ]
    return Events(
        [onsets[row] + settings["delay_s"] for row in rows],
        [durations[row] for row in rows],
        types,
        rows,
        dict(Counter(labels[row] for row in timed if labels[row] in markers)),
        [stretch_of(onsets[row], lengths[row], labels[row]) for row in timed if labels[row] in bad],
        notes + _timing_notes([onsets[row] for row in rows], types),
        states,
        [files[0]] * len(rows),
    )


def event_settings(config: Mapping[str, Any], study: Study | None = None) -> dict[str, Any]:
    """For ``read_events``; with what planning has found out about the ``study``, if it is given."""
    named = [name for weights in config["fmri"]["contrasts"].values() for name in weights]
    marker = config["eeg"]["volume_marker"]
    ignore = config["events"]["ignore"] + ([] if marker == "auto" else [event_label(marker)])
    # Only names that could pass for markers matter, so other changes of `conditions` rerun less.
    trials = config["conditions"] + named
    keep = [name for name in trials if could_be_mark(name) or stage_name(name)]
    settings = {**config["events"], "ignore": ignore, "keep": sorted(set(keep))}
    settings["export_hz"] = config["eeg"]["resample"] if settings["marks_dir"] else None
    settings |= {"marks": named_marks(config), "states": named_states(config)}
    # Beside named conditions, all other events stay in the task's model.
    only_marks = set(settings["marks"]) - set(map(mark_name, trials))
    settings["only_marks"] = [] if config["conditions"] else sorted(only_marks)
    if study:
        settings["ignore"] += study.markers
        settings["source"] = "none" if study.without_trials else settings["source"]
    return settings


def marks_in(files: Sequence[str], run: Run, settings: Mapping[str, Any]) -> Events:
    """What a table or a recording holds, where another table gives the EEG run's trials."""
    settings = {**settings, "only": {}, "marks_only": True}
    return read_events(files, settings, None, run.pauses, run.table_clocks)


def with_recorded_marks(events: Events, run: Run, settings: Mapping[str, Any]) -> Events:
    """An EEG run's events, with the marks of its own table, the recording and marked copies."""
    if settings.get("marks") or settings.get("states"):
        for files in (run.own_table, [run.file, *run.channels]):
            if files and files != run.events:
                events = events.with_marks(marks_in(files, run, settings).marks)
    marks, stretches = copied_marks(run, settings)
    return replace(
        events,
        marks=joined_marks(events.marks, marks),
        stretches=joined_marks(events.stretches, stretches),
    )
