"""Copies of the exported EEG that a person has marked, from `events.marks_dir`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from eegfuse import InputError
from eegfuse._conventions import is_bad_mark
from eegfuse._io import MARKED_ENDINGS, Stretch, read_marked_copy

from ..factors.states import mark_name, marks_among
from ..model import Config, Run, Study
from .matching import MAX_OFFSET_S, Landmarks, compare_landmarks
from .tables import Markers, recorded_landmarks

_SAME_MARK_S = 0.01  # an export rounds a mark to its sample
_SAME_RATE = 1e-3  # relative
_AFTER_NAME = re.compile(r"(?![A-Za-z0-9]|_(?!desc-)[a-z]+-)")  # no further entity, such as a run
_NO_COPIES = ("_channels.tsv", "_electrodes.tsv", "ave.fif", "epo.fif", "ica.fif")
_EDF_RECORD_S = 1  # to which an EDF file is padded
_AGAIN = "Mark a whole copy of the exported file, without cutting or resampling it."


def attach_copies(study: Study, config: Config) -> None:
    """Give each EEG run the files whose names hold its own."""
    folder = Path(config["events"]["marks_dir"])
    if not folder.is_dir():
        study.problems.error(folder, "There is no such folder. Correct `events.marks_dir`.")
        return
    runs = {Path(r.key).name: r for subject in study.subjects.values() for r in subject.eeg}
    files = [
        file
        for file in sorted(folder.rglob("[!.]*"))
        if file.suffix.lower() in MARKED_ENDINGS and not file.name.endswith(_NO_COPIES)
    ]
    for file in files:
        if file.suffix == ".vhdr" and file.with_suffix(".vmrk") in files:
            continue
        names = (name for name in runs if name in file.name)
        name = next((n for n in names if _AFTER_NAME.match(file.name.partition(n)[2])), None)
        if name is None:
            cause = "The name fits no EEG run that is analysed, so these marks are not used."
            study.problems.warn(file, f"{cause} Keep the name of the exported file in it.")
        elif file.parent == Path(config["results_dir"], runs[name].key).resolve().parent:
            cause = "eegfuse writes its export here, and would overwrite your marks."
            study.problems.error(folder, f"{cause} Copy the marked files to a folder of their own.")
        else:
            runs[name].marked_copies.append(str(file))
    if not files:
        cause = "`events.marks_dir` holds no .vhdr, .vmrk, .Markers, .set, .fif, .edf or .tsv file."
        study.problems.error(folder, f"{cause} Put the marked copies there.")


def joined_marks(known: Sequence[Stretch], others: Sequence[Stretch]) -> list[Stretch]:
    """Each mark once, since a copy also holds those that were exported with it."""

    def slot(mark: Stretch, step: int = 0) -> tuple[str, int]:
        return mark.label, round(mark.onset_s / _SAME_MARK_S) + step

    taken = {slot(mark, step) for mark in known for step in (-1, 0, 1)}
    return [*known, *(mark for mark in others if slot(mark) not in taken)]


def copied_marks(run: Run, settings: Mapping[str, Any]) -> tuple[list[Stretch], list[Stretch]]:
    """The sleep stages and named marks in a run's copies, and their bad stretches."""
    marks: list[Stretch] = []
    stretches: list[Stretch] = []
    named = [settings.get(key, ()) for key in ("marks", "states")]
    merged = {code: name for name, codes in settings["conditions"].items() for code in codes}

    def label_of(text: str) -> str:
        """Analyzer lets a person name a marker by its type or by its description."""
        text = " ".join(text.split())
        kind, _, description = text.partition("/")
        options = (merged.get(text), merged.get(description), text, kind)
        wanted = (o for o in options if o and any(mark_name(o) in names for names in named))
        return next(wanted, text)

    for file in run.marked_copies:
        copy = read_marked_copy(file, settings["export_hz"])
        labels = list(map(label_of, copy.labels))
        marks = joined_marks(marks, marks_among(copy.onsets_s, copy.durations_s, labels, *named)[0])
        bad = [
            Stretch(onset_s, duration_s, label.removeprefix("Bad Interval/") or label)
            for onset_s, duration_s, label in zip(
                copy.onsets_s, copy.durations_s, labels, strict=True
            )
            if is_bad_mark(label) or label in settings["bad"]
        ]
        stretches = joined_marks(stretches, bad)
    return marks, stretches


def check_copies(
    run: Run, raw: Any, markers: Markers, volumes_s: Sequence[float], settings: Mapping[str, Any]
) -> None:
    """Refuse a copy whose times are not the recording's."""
    length_s, export_hz = raw.n_times / raw.info["sfreq"], settings["export_hz"]
    for file in run.marked_copies:
        copy = read_marked_copy(file, export_hz)
        if copy.sfreq and all(
            abs(copy.sfreq / rate - 1) > _SAME_RATE for rate in (export_hz, raw.info["sfreq"])
        ):
            cause = f"This copy has {copy.sfreq:g} Hz, but `eeg.resample` exports {export_hz:g} Hz"
            raise InputError(file, cause, _AGAIN)
        surplus_s = (copy.length_s or length_s) - length_s
        padding_s = _EDF_RECORD_S if file.lower().endswith(".edf") else 0
        if not -MAX_OFFSET_S <= surplus_s <= MAX_OFFSET_S + padding_s:
            cause = f"This copy lasts {copy.length_s:.1f} s and its recording {length_s:.1f} s"
            raise InputError(file, f"{cause}, so it was cut, or is another run's", _AGAIN)
        if max(copy.onsets_s, default=0) > length_s + MAX_OFFSET_S:
            cause = f"Marks lie after the end of the recording ({length_s:.1f} s)"
            raise InputError(file, cause, _AGAIN)
        listed = Landmarks.among(copy.onsets_s, [[label] for label in copy.labels])
        recorded = recorded_landmarks(markers)
        recorded = replace(recorded, volumes_s=sorted({*recorded.volumes_s, *volumes_s}))
        if listed.volumes_s and recorded.volumes_s:  # a person may have moved the other marks
            listed = Landmarks(listed.volumes_s, [], [])
        if (found := compare_landmarks(listed, recorded)) and found.is_certain:
            cause = f"The {found.what} in this copy do not lie where the recording has them"
            raise InputError(file, f"{cause}, so it was cut, or is another run's", _AGAIN)
