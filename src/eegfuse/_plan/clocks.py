"""Carrying events between the EEG's clock and the scanner's, by the volume markers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eegfuse import InputError
from eegfuse._conventions import split_sequences, volume_times
from eegfuse._io import Clock, Timing, read_timing

from .events import Events, read_events
from .model import Run
from .onsets.matching import MAX_OFFSET_S

MIN_VOLUMES = 10  # of a run that a GLM can be fitted to
_MAX_VOLUMES_A_MARKER = 4
_SURPLUS = 1.5  # times a run's volumes; markers for more than this belong to a longer TR
_LONGEST_SLICE_S = 0.2  # markers that come faster mark slices
_SCAN_GAP = 1.5  # TRs without a marker, after which a new scan begins


def marker_interval(eeg_file: str, marks_s: np.ndarray, tr: float) -> int:
    """How many markers make a volume: 1, or the number of slices."""
    interval = float(np.median(np.diff(marks_s)))
    count = round(tr / interval) if interval > 0 else 0
    if count in (0, 2, 3) or abs(count * interval - tr) > 0.01 * tr:
        raise InputError(
            eeg_file,
            f"The volume markers are {interval:.4g} s apart, but the BOLD run's TR is {tr:.4g} s",
            "Check that the two runs belong together; then correct RepetitionTime, or set "
            "`fmri.repetition_time` or `eeg.volume_marker`.",
        )
    return count


def _volumes_a_marker(marks_s: np.ndarray, timing: Timing) -> int:
    """More than 1 only where the markers' number agrees, since a wrong TR gives such gaps too."""
    interval = float(np.median(np.diff(marks_s)))
    count = round(interval / timing.tr)
    is_multiple = count > 1 and abs(interval - count * timing.tr) < 0.01 * interval
    n_scanned = timing.n_volumes + sum(timing.discarded)
    return count if is_multiple and len(marks_s) * count < _SURPLUS * n_scanned else 1


def require_same_tr(
    eeg_file: str, marks_s: Sequence[float], triggers_s: Sequence[float], bold: Run, timing: Timing
) -> None:
    """``triggers_s`` are the volume markers as recorded, and ``marks_s`` as they were repaired."""
    marks = np.asarray(_own_marks(eeg_file, marks_s, bold, timing.tr))
    triggers = np.array([t for t in triggers_s if marks[0] <= t <= marks[-1]])
    if len(triggers) > 2 and np.percentile(np.diff(triggers), 10) > _SCAN_GAP * timing.tr:
        marks = triggers  # the volumes between them were filled in by the stated TR
    if _volumes_a_marker(marks, timing) == 1:
        marker_interval(eeg_file, marks, timing.tr)


def split_scans(marks_s: Sequence[float] | np.ndarray, tr: float) -> list[np.ndarray]:
    """The markers of each scan. A scan that was aborted after a few volumes is none."""
    sequences, scans = split_sequences(np.asarray(marks_s, dtype=float)), []
    for marks in sequences:
        interval = float(np.median(np.diff(marks))) if len(marks) > 2 else tr
        period = interval if len(sequences) > 1 and interval > _LONGEST_SLICE_S else tr
        step_s = max(period, interval) if interval < _MAX_VOLUMES_A_MARKER * tr * 1.01 else period
        parts = np.split(marks, np.flatnonzero(np.diff(marks) > _SCAN_GAP * step_s) + 1)
        scans += [p for p in parts if len(p) and np.ptp(p) >= (MIN_VOLUMES - 1.5) * period]
    return scans


def _own_marks(eeg_file: str, marks_s: Sequence[float], bold: Run, tr: float) -> Sequence[float]:
    if len(marks_s) < 2:
        return marks_s
    if bold.scan is None:  # the file may also hold other sequences, of which there is no BOLD run
        sequences = split_sequences(np.asarray(marks_s, dtype=float))
        fitting = [s for s in sequences if abs(np.median(np.diff(s)) - tr) < 0.01 * tr]
        return np.concatenate(fitting).tolist() if fitting else marks_s
    scans, (place, count) = split_scans(marks_s, tr), bold.scan
    if len(scans) != count:
        raise InputError(
            eeg_file,
            f"It holds {len(scans)} scans for {count} BOLD runs, so they cannot be matched",
            "Split it into one file for each run, or give it an events.tsv of its own and set "
            "`eeg.spans_runs: false`.",
        )
    return scans[place].tolist()


def match_volumes(
    eeg_file: str, marks_s: Sequence[float], timing: Timing, discarded: int | str
) -> Clock:
    """Tell which markers belong to stored volumes. It is never guessed: one TR off ruins both."""
    marks = np.asarray(marks_s, dtype=float)
    if len(marks) < 2:
        raise InputError(
            eeg_file,
            "No scanner volumes were found here, so nothing can be carried between EEG and BOLD",
            "Name the marker in `eeg.volume_marker`. For trials, an events.tsv beside each run "
            "will also do.",
        )
    by_scanner, by_user = timing.discarded
    if (count := _volumes_a_marker(marks, timing)) > 1:
        gaps = np.diff(marks, append=marks[-1] + np.median(np.diff(marks)))
        marks = (marks[:, None] + gaps[:, None] * np.arange(count) / count).ravel()
        # The scan may end before the next marker is due.
        totals = (timing.n_volumes + by_user, timing.n_volumes + by_user + by_scanner)
        fitting = {total for total in totals if 0 <= len(marks) - total < count}
        if len(fitting) > 1 and discarded == "auto":
            cause = f"With a marker for one volume in {count}, it is unclear which is the first"
            raise InputError(eeg_file, cause, "Set `events.discarded_volumes`.")
        marks = marks[: max(fitting, default=None)]
    marks = marks[:: marker_interval(eeg_file, marks, timing.tr)]
    extra = len(marks) - timing.n_volumes
    if discarded == "auto":
        # The scanner's own dummy volumes may or may not have sent markers.
        if extra not in (by_user, by_user + by_scanner):
            raise InputError(
                eeg_file,
                f"There are {len(marks)} volume markers for {timing.n_volumes} stored volumes and "
                f"{by_user + by_scanner} discarded ones, so it is unclear which marker "
                "is the first",
                "Set `events.discarded_volumes` to the number of markers before the first stored "
                "volume, or state NumberOfVolumesDiscardedByUser in the BOLD sidecar.",
            )
        discarded = extra
    stored = marks[int(discarded) :][: timing.n_volumes]
    if len(stored) < 2 or np.abs(np.diff(stored) - timing.tr).max() > 0.1 * timing.tr:
        raise InputError(
            eeg_file,
            f"The markers after the first {discarded} do not form one unbroken scan",
            "Correct `events.discarded_volumes`, or give each run an events.tsv of its own.",
        )
    return Clock(stored, volume_times(len(stored), timing.tr, reference_s=0))


def compare_tables(eeg: Events, bold: Events, clock: Clock) -> tuple[float, list[str]]:
    """The median time by which the EEG table is later than the BOLD table, and what to say."""
    gaps, notes = [], []
    for name in sorted(set(eeg.trial_types) & set(bold.trial_types)):
        first, second = (
            np.sort(np.array(events.onsets_s)[np.array(events.trial_types) == name])
            for events in (eeg, bold)
        )
        if len(first) == len(second):
            gaps += list(first - clock.to_eeg(second.tolist()))
        else:
            notes.append(
                f"{name!r} has {len(first)} events under eeg/ and {len(second)} under func/."
            )
    offset = float(np.median(gaps)) if gaps else np.nan
    if gaps and np.abs(gaps).max() > MAX_OFFSET_S:
        notes.append(
            f"By the volume markers, events under eeg/ have an offset of {offset:+.3f} s from "
            f"those under func/ (at most {np.abs(gaps).max():.3f} s). If one table is wrong, "
            "set `events.source` to the folder of the other."
        )
    return offset, notes


def volume_clock(
    eeg: Run, bold: Run, marks_s: Sequence[float], settings: Mapping[str, Any], tr: float | None
) -> Clock:
    """``marks_s`` are the volume markers of the EEG; ``tr`` overrides the sidecar."""
    timing = run_timing(bold, tr)
    marks = _own_marks(eeg.file, marks_s, bold, timing.tr)
    return match_volumes(eeg.file, marks, timing, settings["discarded_volumes"])


def run_events(run: Run, bold: Run | None, settings: Mapping[str, Any], tr: float | None) -> Events:
    """As the run's table has them; ``bold`` is the run itself or its partner."""
    tr = run_timing(bold, tr).tr if bold else None
    return read_events(run.events, settings, tr, run.pauses, run.table_clocks)


def _carried(events: Events, clock: Clock, modality: str) -> Events:
    note = (
        f"Events were carried from the {'BOLD' if modality == 'eeg' else 'EEG'} clock: the first "
        f"stored volume is at {clock.eeg_s[0]:.3f} s in the EEG."
    )
    moved = events.moved(clock.to_eeg if modality == "eeg" else clock.to_bold)
    return replace(moved, notes=[*events.notes, note])


def _during(events: Events, clock: Clock) -> Events:
    """Those of an EEG recording's events that belong to one of its scans."""
    start, end = clock.eeg_s[0], 2 * clock.eeg_s[-1] - clock.eeg_s[-2]
    return events.where([start - MAX_OFFSET_S <= onset < end for onset in events.onsets_s])


def _joined(parts: Sequence[Events]) -> Events:
    fields = (
        "onsets_s",
        "durations_s",
        "trial_types",
        "rows",
        "stretches",
        "notes",
        "marks",
        "tables",
    )
    joined: dict[str, Any] = {
        name: [x for part in parts for x in getattr(part, name)] for name in fields
    }
    return replace(parts[0], **joined)


def _compared(
    eeg: Run,
    events: Events,
    partners: Sequence[Run],
    marks_s: Sequence[float],
    settings: Mapping[str, Any],
    tr: float | None,
) -> tuple[Events, float]:
    """The EEG's own events, with what the BOLD runs' own tables add: notes, and bad stretches."""
    offsets: list[float] = []
    notes, stretches, marks = [], [], []
    for bold in (
        partner for partner in partners if partner.events and partner.events_clock == "own"
    ):
        try:
            clock = volume_clock(eeg, bold, marks_s, settings, tr)
        except InputError as error:
            notes.append(f"The two events tables were not compared. {error.message}")
            continue
        theirs = run_events(bold, bold, settings, tr)
        offset, more = compare_tables(
            _during(events, clock) if bold.scan else events, theirs, clock
        )
        offsets, notes = [*offsets, offset], notes + more
        stretches += theirs.moved(clock.to_eeg).stretches
        marks += theirs.moved(clock.to_eeg).marks
    events = events.with_marks(marks)
    events = replace(events, notes=events.notes + notes, stretches=events.stretches + stretches)
    return events, max(offsets, key=abs, default=np.nan)


def events_on_own_clock(
    modality: str,
    run: Run,
    partners: Sequence[Run],
    marks_s: Sequence[float],
    settings: Mapping[str, Any],
    tr: float | None,
) -> tuple[Events, float]:
    """The events of ``run``, and their offset from its partners' own tables (NaN without any).

    ``marks_s`` are the volume markers of the EEG; ``tr`` overrides the sidecar.
    """
    if modality == "bold":
        events = run_events(run, run, settings, tr)
        if run.events_clock == "own":
            return events, np.nan
        clock = volume_clock(partners[0], run, marks_s, settings, tr)
        return _carried(_during(events, clock) if run.scan else events, clock, "bold"), np.nan
    if run.events_clock == "partner" or (run.events_clock == "shared" and len(marks_s) > 1):
        clocks = [volume_clock(run, bold, marks_s, settings, tr) for bold in partners]
        tables = [run_events(bold, bold, settings, tr) for bold in partners]
        return _joined(
            [_carried(*pair, "eeg") for pair in zip(tables, clocks, strict=True)]
        ), np.nan
    events = run_events(run, next(iter(partners), None), settings, tr)
    if len(marks_s) < 2:
        return events, np.nan
    return _compared(run, events, partners, marks_s, settings, tr)


def run_timing(run: Run, tr: float | None = None) -> Timing:
    """The timing of the image that is analysed, which fMRIPrep has resliced if it made it."""
    return read_timing(
        run.fmriprep.get("bold", run.file), run.sidecars, tr, slices=not run.fmriprep
    )
