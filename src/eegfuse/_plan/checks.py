"""Opening every recording once before any computing, so that problems are known at the start."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from eegfuse import DataError, InputError
from eegfuse._conventions import MASTOIDS, MIN_CHANNELS_FOR_MASTOIDS
from eegfuse._io import (
    Recording,
    add_stretches,
    found_markers,
    header_notes,
    open_image,
    pick_channels,
    read_json,
    read_recording,
    require_file,
    require_one_fif,
    stated_tr,
)

from .bold_checks import check_bold_settings, check_phase_unit
from .clocks import (
    MIN_VOLUMES,
    events_on_own_clock,
    require_same_tr,
    run_events,
    run_timing,
    volume_clock,
)
from .events import Events, event_settings, marks_in
from .model import Config, Run, Study, Subject
from .modulators import modulator_notes
from .onsets.copies import check_copies
from .onsets.tables import (
    Markers,
    check_bold_table,
    check_carried,
    check_eeg_table,
    recorded_landmarks,
)
from .onsets.units import require_unit, require_within


def named_channels(config: Config) -> list[str]:
    return [name for name in config["fusion"]["channels"] if name != "all"]


@dataclass
class RecordingChecks:
    """Reads each recording and its events with the very code that the steps use."""

    study: Study
    config: Config
    channels: list[str]  # that the analyses need
    # The volume markers of a recording, given the TR. It raises what cleaning would raise at once.
    find_marks: Callable[[Any, float | None], Sequence[float]]
    needs_clock: bool = False  # whether an analysis puts the EEG itself on the scanner's clock
    montages: dict[str, list[str]] = field(default_factory=dict)  # EEG channels, by file

    def check(self, subject: Subject) -> None:
        problems = self.study.problems
        usable: dict[str, set[str]] = {"eeg": set(), "bold": set()}
        for run in subject.eeg:
            for part in run.parts:
                with problems.collecting(subject.label):
                    require_file(part)
            with problems.collecting(subject.label):
                self._check_eeg(subject, run, usable)
        for run in subject.bold:
            with problems.collecting(subject.label):
                self._check_bold(subject, run, usable)
        for fieldmap in {tuple(f.images): f for f in subject.fieldmaps.values()}.values():
            with problems.collecting(subject.label):
                check_phase_unit(fieldmap)
        if subject.t1w:
            with problems.collecting(subject.label):
                self._warn(subject, subject.t1w, header_notes(open_image(subject.t1w)))
        if not any(
            problem.level == "error" and problem.subject == subject.label for problem in problems
        ):
            self._check_copies(subject)
            self._require_trials(subject, usable)

    def _warn(self, subject: Subject, file: str, notes: Sequence[str]) -> None:
        for note in notes:
            self.study.problems.warn(file, note, subject.label)

    def _check_bold(self, subject: Subject, run: Run, usable: dict[str, set[str]]) -> None:
        file, tr = run.fmriprep.get("bold", run.file), self.config["fmri"]["repetition_time"]
        timing = run_timing(run, tr)
        if timing.n_volumes < MIN_VOLUMES:
            cause = f"The run has only {timing.n_volumes} volumes, too few for a GLM"
            raise InputError(file, cause, f"List it under `exclude`, as {Path(run.key).name}.")
        self._warn(subject, run.file, check_bold_settings(run, timing, self.config))
        self._warn(subject, file, [*timing.notes, *header_notes(open_image(file, 4))])
        if run.events and run.events_clock == "own":
            self._note_bold_trials(
                subject,
                run,
                run_events(run, run, event_settings(self.config, self.study), tr),
                usable,
            )
            if not self.study.without_trials:
                check_bold_table(run, timing, self.config["events"])

    def _note_bold_trials(
        self, subject: Subject, run: Run, events: Events, usable: dict[str, set[str]]
    ) -> None:
        timing = run_timing(run, self.config["fmri"]["repetition_time"])
        length_s = timing.n_volumes * timing.tr
        self._warn(
            subject,
            run.fmriprep.get("bold", run.file),
            require_within(run.events[0], events.onsets_s, length_s, self.config["events"]),
        )
        modulators = self.config["fmri"]["modulators"]
        self._warn(subject, run.events[0], modulator_notes(run.events[0], events, modulators))
        usable["bold"].update(
            events.where([onset < length_s for onset in events.onsets_s]).trial_types
        )

    def _check_eeg(self, subject: Subject, run: Run, usable: dict[str, set[str]]) -> None:
        recording = read_recording(
            run.file, run.channels, run.sidecars, run.positions, run.corrections
        )
        raw, partners = recording.raw, subject.partners_of(run)
        self._warn(subject, run.file, recording.notes)
        self._check_channels(run, recording)
        length_s = raw.n_times / raw.info["sfreq"]
        require_one_fif(
            run.file, (len(raw.ch_names) + 1) * length_s * self.config["eeg"]["resample"]
        )
        settings, tr = (
            event_settings(self.config, self.study),
            self.config["fmri"]["repetition_time"],
        )
        try:
            marks = self.find_marks(raw, tr or stated_tr(partners[0].sidecars if partners else []))
        except DataError as error:
            raise InputError(run.file, str(error), "") from None
        markers = found_markers(raw)
        triggers_s = recorded_landmarks(markers).volumes_s
        for bold in partners if len(marks) > 1 else ():
            require_same_tr(run.file, marks, triggers_s, bold, run_timing(bold, tr))
        if subject.has_eeg_table(run):
            self._check_table(subject, run, raw, markers, marks)
        for bold in partners if len(marks) > 1 and settings["clock"] != "onset" else ():
            self._check_bold_by_markers(subject, run, bold, markers, marks)
        check_copies(run, raw, markers, marks, settings)
        for bold in partners if self.needs_clock else ():
            volume_clock(run, bold, marks, settings, tr)
        for bold in (partner for partner in partners if partner.events_clock == "partner"):
            carried = events_on_own_clock("bold", bold, [run], marks, settings, tr)[0]
            self._note_bold_trials(subject, bold, carried, usable)
        events = events_on_own_clock("eeg", run, partners, marks, settings, tr)[0]
        notes = require_within(run.events[0], events.onsets_s, length_s, settings)
        self._warn(subject, run.events[0], notes)
        if run.events_clock == "own":
            known = run_events(run, next(iter(partners), None), settings, tr).notes
            self._warn(subject, run.events[0], events.notes[len(known) :])
        add_stretches(raw, events.stretches)
        usable["eeg"].update(
            events.where(_whole_trials(raw, events, self.config["eeg"]["epoch"])).trial_types
        )

    def _check_table(
        self, subject: Subject, run: Run, raw: Any, markers: Markers, marks_s: Sequence[float]
    ) -> None:
        """An EEG run's own table, if its trials, marks or bad stretches are used."""
        settings, table = event_settings(self.config, self.study), run.own_table[0]
        events, sfreq = marks_in(run.own_table, run, settings), raw.info["sfreq"]
        if run.events_clock == "own" and events.rows:
            require_within(table, events.onsets_s, raw.n_times / sfreq, settings, sfreq)
        elif marked_s := [mark.onset_s for mark in events.marks + events.stretches if mark.onset_s]:
            require_unit(table, [*events.onsets_s, *marked_s], raw.n_times / sfreq, settings, sfreq)
        else:
            return
        self._warn(subject, table, check_eeg_table(run, markers, marks_s, settings))

    def _check_bold_by_markers(
        self, subject: Subject, eeg: Run, bold: Run, markers: Markers, marks_s: Sequence[float]
    ) -> None:
        if not bold.events or bold.events_clock != "own":
            return
        settings = event_settings(self.config, self.study) | {"delay_s": 0}
        tr = self.config["fmri"]["repetition_time"]
        try:
            clock = volume_clock(eeg, bold, marks_s, settings, tr)
        except InputError:
            return  # whatever needs the clock reports that
        events = run_events(bold, bold, settings, tr).moved(clock.to_eeg)
        serves_eeg = eeg.events_clock != "own"
        notes = check_carried(
            bold.events[0], events.onsets_s, events.trial_types, markers, serves_eeg
        )
        self._warn(subject, bold.events[0], notes)

    def _check_channels(self, run: Run, recording: Recording) -> None:
        raw, reference = recording.raw, self.config["eeg"]["reference"]
        kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
        online = [recording.reference.name] if recording.reference else []
        names = self.montages[run.file] = [name for name, kind in kinds if kind == "eeg"] + online
        analysed = [
            names[i]
            for i in pick_channels(named_channels(self.config) + self.channels, names, run.file)
        ]
        zero = online if reference == "recorded" else []
        if isinstance(reference, list):
            zero = [names[i] for i in pick_channels(reference, names, run.file)]
        if len(zero) == 1 and analysed == zero:
            cause = f"Channel {zero[0]} is the reference, so it is flat"
            raise InputError(
                run.file, cause, "Choose another `eeg.reference`, or analyse another channel."
            )
        if set(names) - set(online) <= set(raw.info["bads"]):
            raise InputError(
                run.file, "Every EEG channel is marked bad", "List the run under `exclude`."
            )
        for name in set(analysed) & set(raw.info["bads"]):
            if not np.isfinite(raw.info["chs"][raw.ch_names.index(name)]["loc"][0]):
                cause = f"Channel {name}, which the config names, is bad and has no position"
                raise InputError(
                    run.file, cause, "List it in electrodes.tsv, so that it can be interpolated."
                )

    def _check_copies(self, subject: Subject) -> None:
        """Files whose names differ may still hold one acquisition."""
        starts = defaultdict(list)
        for run in subject.bold:
            is_own = run.sidecars and Path(run.sidecars[-1]).name.startswith(Path(run.key).name)
            if is_own and (time := read_json(run.sidecars[-1]).get("AcquisitionTime")):
                starts[run.session, str(time)].append(run.file)
        for first, *others in starts.values():
            message = (
                f"This has the AcquisitionTime of {Path(first).name}. If the two are one scan, it "
                "would count twice: list one under `exclude`."
            )
            for file in others:
                self._warn(subject, file, [message])

    def _require_trials(self, subject: Subject, usable: dict[str, set[str]]) -> None:
        """The group step would stop at a condition without a usable trial, unless told not to."""
        causes = {
            "eeg": "lies outside the EEG, across a break, or in a stretch that is marked bad",
            "bold": "lies after the end of the BOLD run",
        }
        problems = self.study.problems
        report = problems.error if self.config["on_subject_error"] == "stop" else problems.warn
        for modality in subject.stems:
            for name in self.study.conditions:
                if subject.has(modality, name) and name not in usable[modality]:
                    remedy = "Leave it out of `conditions`, or exclude the subject."
                    message = f"Every trial of {name!r} {causes[modality]}. {remedy}"
                    report(f"{self.study.source}/sub-{subject.label}", message, subject.label)


def _whole_trials(raw: Any, events: Events, epoch: Sequence[float]) -> list[bool]:
    """Which trials lie within the recording, and touch nothing that is marked bad."""
    notes = raw.annotations
    is_bad = np.array([name.lower().startswith("bad") for name in notes.description], bool)
    starts = notes.onset[is_bad] - raw.first_time
    stops, length_s = starts + notes.duration[is_bad], raw.n_times / raw.info["sfreq"]
    spans = ((onset + epoch[0], onset + epoch[1]) for onset in events.onsets_s)
    return [
        first >= 0 and last < length_s and not np.any((starts < last) & (stops > first))
        for first, last in spans
    ]


def share_reference(study: Study, montages: dict[str, list[str]]) -> None:
    """ERPs with different references cannot be compared, so `auto` is decided for the study."""
    lacking = [
        file
        for file, names in montages.items()
        if len(names) < MIN_CHANNELS_FOR_MASTOIDS or not set(MASTOIDS) <= set(names)
    ]
    if 0 < len(lacking) < len(montages):
        study.reference = "average"
        message = (
            "Unlike other recordings, this one cannot be referenced to TP9 and TP10, so all use "
            "the average. Set `eeg.reference` to choose otherwise."
        )
        study.problems.warn(lacking[0], message)
