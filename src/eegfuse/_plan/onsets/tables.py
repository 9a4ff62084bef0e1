"""Holding a table's onsets against its samples, its rows for volumes, and the recorded markers."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from eegfuse import InputError
from eegfuse._conventions import volume_times
from eegfuse._io import Table, Timing, open_eeg, read_sidecars, read_table, recorded_markers

from ..model import Run, TableClock
from .matching import MAX_OFFSET_S, Disagreement, Landmarks, compare_landmarks, distances, shared
from .pauses import counts_pauses, reading_by_markers, stored_times, through_pauses
from .units import table_setting

_MOST = 0.9  # of the rows; a few wrong samples do not put a table on another clock
_CLEARLY = 0.3  # by this share of the markers, the better column must beat the other
_HARMLESS_TO_BOLD_S = 1  # a drift that would ruin an ERP, but not a slow response
_NO_LABELS = ("onset", "duration", "sample")
_TRUST = "If the onsets are right as they are, set `events.clock: onset`."

Markers = tuple[Sequence[float], Sequence[float], Sequence[str]]  # onsets, durations and names


def table_onsets(
    table: Table, settings: Mapping[str, Any], clock: TableClock | None
) -> list[float]:
    """Seconds from the start of the table's recording."""
    clock = clock or {}
    if rate := clock.get("sample_hz"):
        onsets = [sample / rate for sample in table.numbers("sample")]
    else:
        onsets = table.seconds("onset", table_setting("unit", table.file, settings))
    return [onset + clock.get("shift_s", 0) for onset in onsets]


def _listed(table: Table, onsets_s: Sequence[float]) -> Landmarks:
    columns = [table.labels(name) for name in table.headings if name.lower() not in _NO_LABELS]
    return Landmarks.among(onsets_s, list(zip(*columns, strict=True)) or [()] * len(onsets_s))


def recorded_landmarks(markers: Markers) -> Landmarks:
    return Landmarks.among(markers[0], [[name] for name in markers[2]])


def _samples(table: Table) -> np.ndarray | None:
    with suppress(InputError):  # a column of this name may hold words, such as a stimulus
        samples = np.array(table.numbers("sample") if "sample" in table else [])
        if len(np.unique(samples[np.isfinite(samples)])) > max(1, len(samples) / 4):
            return samples
    return None


def _agree(onsets_s: np.ndarray, samples: np.ndarray, rate: object) -> bool:
    if not isinstance(rate, int | float) or not rate > 0:
        return False
    return bool(np.mean(np.abs(samples / rate - onsets_s) > MAX_OFFSET_S) <= 1 - _MOST)


def _by_samples(
    table: Table, run: Run, settings: Mapping[str, Any], reading: TableClock
) -> TableClock:
    """Empty where the onsets hold. The recording is opened only if the two columns differ.

    ``reading`` is what the markers say on whether the onsets count the recording's pauses.
    """
    samples, onsets = _samples(table), np.array(table_onsets(table, settings, None))
    is_chosen = settings["clock"] == "sample"
    if samples is None:
        if is_chosen:
            cause = "`events.clock` is sample, but no column `sample` numbers the events' samples"
            raise InputError(table.file, cause, "Add it, or set `events.clock: auto`.")
        return {}
    if _agree(onsets, samples, read_sidecars(run.sidecars).get("SamplingFrequency")):
        return {}
    try:
        raw, markers = open_eeg(run.file), recorded_markers(run.file, run.channels)
    except InputError:
        return {}  # the checks report that
    rate, markers_s = float(raw.info["sfreq"]), markers[0]
    if _agree(onsets, samples, rate):
        return {}
    closed = np.array(stored_times(onsets.tolist(), run.pauses, {"counts_pauses": 1}))
    if run.pauses and _agree(closed, samples, rate) and np.nanmax(onsets) > run.pauses[0][0]:
        return reading or {"counts_pauses": 1}
    onsets = np.array(stored_times(onsets.tolist(), run.pauses, reading))
    if not (both := np.isfinite(samples + onsets)).any():
        return {}
    listed, recorded = _listed(table, (samples / rate).tolist()), recorded_landmarks(markers)
    # Samples number what is stored, unless the markers show otherwise.
    pausing = {"counts_pauses": 0.0} if run.pauses else {}
    pausing |= reading_by_markers(listed, recorded, run.pauses)
    by_sample = np.array(stored_times((samples / rate).tolist(), run.pauses, pausing))
    by_sample = by_sample[both := both & np.isfinite(by_sample)]
    # Some writers count samples from 1.
    errors = [np.median(distances(by_sample - first / rate, markers_s)) for first in (0, 1)]
    clock = {"sample_hz": rate, "shift_s": -1 / rate if errors[1] < errors[0] else 0.0} | pausing
    if is_chosen:
        return clock
    if _agree(onsets, samples, rate / 1000) or _agree(onsets, samples, 1):
        return {}  # the unit is wrong, and then that of the durations is too: the checks say so
    lead = shared(by_sample, markers_s) - shared(onsets, markers_s)
    if abs(lead) >= _CLEARLY or (
        lead and max(shared(t, markers_s) for t in (by_sample, onsets)) == 1
    ):
        return clock if lead > 0 else {}
    former_rate = float(np.nanmax(samples) / max(np.nanmax(onsets), 1 / rate))
    is_resampled = _agree(onsets, samples, former_rate)
    is_unrelated = len(onsets) > 2 and not np.corrcoef(onsets[both], samples[both])[0, 1] > _MOST
    if is_resampled or is_unrelated or _agree(onsets, samples - raw.first_samp, rate):
        return {}
    raise InputError(
        table.file,
        f"The columns onset and sample differ by {np.median(by_sample - onsets[both]):.3f} s, and "
        "the recording's markers do not tell which is right",
        "Set `events.clock` to onset or sample, whichever counts from the recording's start.",
    )


def eeg_table_clock(run: Run, settings: Mapping[str, Any]) -> TableClock:
    """How an EEG run's own table is put on its clock; empty where it is there already."""
    if settings["clock"] == "onset" and not run.pauses:
        return {}
    table = read_table(run.own_table[0], ["onset"])
    if settings["clock"] != "markers" and not run.pauses:
        return _by_samples(table, run, settings, {})
    onsets = table_onsets(table, settings, None)
    listed = _listed(table, onsets)
    recorded = recorded_landmarks(recorded_markers(run.file, run.channels))
    reading = reading_by_markers(listed, recorded, run.pauses)
    if settings["clock"] == "onset":
        return reading
    if settings["clock"] != "markers":
        return _by_samples(table, run, settings, reading) or reading
    found = _compare(listed, recorded, onsets, run, reading)
    return reading | ({"shift_s": found.shift_s} if found and found.shift_s else {})


def _compare(
    listed: Landmarks, recorded: Landmarks, onsets_s: Sequence[float], run: Run, clock: TableClock
) -> Disagreement | None:
    """An EEG run's table with its markers; these get the pauses, if the table counts those."""
    if run.pauses and counts_pauses(onsets_s, run.pauses, clock):
        recorded = through_pauses(recorded, run.pauses)
    return compare_landmarks(listed.with_coded_volumes(recorded.volumes_s), recorded)


def _first_volume_s(table: Table, onsets_s: Sequence[float], timing: Timing) -> float | None:
    """Where the table has its first stored volume, if it lists each volume of a run."""
    starts_s = volume_times(timing.n_volumes, timing.tr, reference_s=0)
    listed = _listed(table, onsets_s).with_coded_volumes(starts_s)
    volumes = np.unique(listed.volumes_s)
    extra, (by_scanner, by_user) = len(volumes) - timing.n_volumes, timing.discarded
    if extra < 0 or abs(np.median(np.diff(volumes)) - timing.tr) > 0.01 * timing.tr:
        return None
    if extra in (0, by_user, by_user + by_scanner):
        return float(volumes[extra])
    # With surplus rows that nothing explains, only a table without a volume at 0 is surely wrong.
    return math.nan if np.abs(volumes).min() > MAX_OFFSET_S else None


def bold_table_clock(run: Run, timing: Timing, settings: Mapping[str, Any]) -> TableClock:
    """The shift that puts a BOLD table's first stored volume at 0."""
    table = read_table(run.events[0], ["onset"])
    first_s = _first_volume_s(table, table_onsets(table, settings, None), timing)
    return {"shift_s": -first_s} if first_s and abs(first_s) > MAX_OFFSET_S else {}


def clock_note(clock: TableClock) -> str | None:
    if "sample_hz" in clock:
        return "The onsets are on another clock than the recording, so the column `sample` is used."
    if "shift_s" not in clock:
        return None
    return f"The onsets are moved by {clock['shift_s']:+.3f} s, onto the recording's own clock."


def check_bold_table(run: Run, timing: Timing, settings: Mapping[str, Any]) -> None:
    if settings["clock"] == "onset":
        return
    table = read_table(run.events[0], ["onset"])
    onsets = table_onsets(table, settings, run.table_clocks.get(table.file))
    first_s = _first_volume_s(table, onsets, timing)
    if first_s is None or abs(first_s) <= MAX_OFFSET_S:
        return
    cause = "By its rows for volumes, this table does not count from the first stored volume"
    remedy = "Count the onsets from there. If they are the EEG's, move the table to eeg/."
    if not math.isnan(first_s):
        cause += f", which it has at {first_s:.3f} s"
        remedy = "Set `events.clock: markers` to move the onsets by that much."
    raise InputError(table.file, cause, f"{remedy} {_TRUST}")


def _parting_text(what: str, later_s: float) -> str:
    return (
        f"Against the EEG's markers, the table's last {what} lie {abs(later_s):.3f} s "
        f"{'earlier' if later_s > 0 else 'later'} than its first do"
    )


def check_eeg_table(
    run: Run, markers: Markers, volumes_s: Sequence[float], settings: Mapping[str, Any]
) -> list[str]:
    """Refuse an EEG run's table that its markers contradict, or the volumes found without any."""
    if settings["clock"] == "onset":
        return []
    table = read_table(run.own_table[0], ["onset"])
    clock = run.table_clocks.get(table.file, {})
    onsets = table_onsets(table, settings, clock)
    listed, recorded = _listed(table, onsets), recorded_landmarks(markers)
    found, can_move = _compare(listed, recorded, onsets, run, clock), True
    if not (found or recorded.volumes_s):
        recorded = replace(recorded, volumes_s=list(volumes_s))
        found = _compare(listed, recorded, onsets, run, clock)
        # The artifact may begin a little after the trigger.
        found, can_move = found if found and abs(found.shift_s or 0) > 0.5 else None, False
    if found is None:
        return []
    if found.later_s:
        cause = _parting_text(found.what, found.later_s)
        remedy = (
            "If the recording was paused or cut, or the log's clock drifts, count the onsets in "
            "the stored samples."
        )
    elif found.shift_s is None:
        which = "The" if found.is_certain else "Some of the"
        cause = f"{which} table's {found.what} do not lie where the recording has them"
        remedy = "Check that it is this run's table, and its unit."
    else:
        cause = (
            f"The table's {found.what} lie {abs(found.shift_s):.3f} s "
            f"{'before' if found.shift_s > 0 else 'after'} those of the recording"
        )
        remedy = "Set `events.clock: markers` to move them there."
        remedy = remedy if can_move else "Count the onsets from the recording's first sample."
    if found.is_certain:
        raise InputError(table.file, cause, f"{remedy} {_TRUST}")
    return [f"{cause}. If that is not meant: {remedy}"]


def check_carried(
    table: str, onsets_s: Sequence[float], labels: Sequence[str], markers: Markers, serves_eeg: bool
) -> list[str]:
    """Hold a BOLD run's trials, once on the EEG's clock, against the markers of that EEG."""
    listed = Landmarks.among(onsets_s, [[label] for label in labels])
    found = compare_landmarks(listed, recorded_landmarks(markers))
    if found and found.later_s:
        cause = _parting_text(found.what, found.later_s)
        remedy = "Correct the onsets, or give the EEG a table and set `events.source: eeg`."
        if serves_eeg or abs(found.later_s) > _HARMLESS_TO_BOLD_S:
            raise InputError(table, cause, f"{remedy} {_TRUST}")
        return [f"{cause}. If that is not meant: {remedy}"]
    if found is None or found.shift_s is None:
        return []
    cause = (
        f"Carried to the EEG by the volume markers, the table's {found.what} lie "
        f"{abs(found.shift_s):.3f} s {'before' if found.shift_s > 0 else 'after'} the EEG's markers"
    )
    remedy = (
        "Count the onsets from the first stored volume, or correct `events.discarded_volumes`. "
        "If the EEG has a table of its own, `events.source: eeg` uses that for both."
    )
    if found.is_certain:
        raise InputError(table, cause, f"{remedy} {_TRUST}")
    return [f"{cause}. If that is not meant: {remedy}"]
