"""Which trials each run has, or why a study has none."""

import contextlib
import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from eegfuse import InputError
from eegfuse._conventions import is_break
from eegfuse._io import edf_pauses, stated_tr

from .clocks import run_timing
from .event_labels import UNLABELLED
from .events import NOT_CHOSEN, Events, event_settings, is_table, marks_in, read_events
from .model import MODALITY_NAMES, Config, Run, Study, Subject, TableClock
from .onsets.copies import attach_copies, copied_marks, joined_marks
from .onsets.tables import bold_table_clock, clock_note, eeg_table_clock
from .problems import Problem, Problems

_BLOCK_S = 5  # an event that lasts this long is a block: the EEG answers only to its start
_RESTING = re.compile(r"rest(ing)?([A-Z0-9].*|state.*|e[oc]|eyes.*)?|sleep.*")  # task labels


def _tr(bold: Run | None, config: Config) -> float | None:
    """The TR, only to recognise scanner codes; ``check_contents`` reports what is wrong with it."""
    if bold is None or config["fmri"]["repetition_time"]:
        return config["fmri"]["repetition_time"]
    with contextlib.suppress(InputError):
        if stated := stated_tr(bold.sidecars):
            return stated
        return run_timing(bold).tr
    return None


def _correct_by_table(run: Run, events: Events, config: Config) -> None:
    """Note what an EEG run's own table marks. ``events`` are those that serve the run."""
    marked = events if run.events_clock == "own" else None
    if run.own_table and run.events_clock == "partner":
        marked = marks_in(run.own_table, run, event_settings(config))
    labels = {name.removesuffix(NOT_CHOSEN) for name in events.trial_types}
    labels |= {code for codes in config["events"]["conditions"].values() for code in codes}
    run.corrections = replace(
        run.corrections,
        stretches=marked.stretches if marked else [],
        trial_labels=sorted(name for name in labels if _looks_marked(name)),
    )


def _looks_marked(label: str) -> bool:
    """Whether MNE or eegfuse would take an annotation of this name for a bad stretch or a break."""
    return label.lower().removeprefix("comment/").startswith(("bad", "edge")) or is_break(label)


def _note_pauses(subject: Subject) -> None:
    for run in subject.eeg:
        with contextlib.suppress(InputError, OSError):  # the checks report that
            run.pauses = edf_pauses(run.file)
        for bold in subject.partners_of(run):
            bold.pauses = run.pauses if bold.events_clock == "partner" else []


def _settle_clocks(subject: Subject, config: Config, problems: Problems) -> None:
    """Tell each run which of the subject's tables are on another clock than their recording."""
    settings = config["events"]
    for run in subject.eeg:
        if subject.has_eeg_table(run):
            with problems.collecting(subject.label):
                run.table_clocks = _moved(run.own_table[0], eeg_table_clock(run, settings))
        for bold in subject.partners_of(run):
            bold.table_clocks = dict(run.table_clocks)
    for run in subject.bold if settings["clock"] == "markers" else ():
        if run.events and run.events_clock == "own":
            with contextlib.suppress(InputError):  # the checks report that
                timing = run_timing(run, config["fmri"]["repetition_time"])
                run.table_clocks |= _moved(run.events[0], bold_table_clock(run, timing, settings))
    for run in subject.eeg + subject.bold:
        for table, clock in run.table_clocks.items():
            note = clock_note(clock)
            if note and Problem("warning", table, note, subject.label) not in problems:
                problems.warn(table, note, subject.label)


def _moved(table: str, clock: TableClock) -> dict[str, TableClock]:
    return {table: clock} if clock else {}


def _count_copied_marks(subject: Subject, config: Config, problems: Problems) -> None:
    for run in (run for run in subject.eeg if run.marked_copies):
        with problems.collecting(subject.label):
            settings = event_settings(config)
            marks = copied_marks(run, settings)[0]
            if run.events_clock == "own":
                marks = joined_marks(marks_in(run.events, run, settings).marks, marks)
            run.marks = dict(Counter(run.marks) | Counter(mark.label for mark in marks))


def _read_runs(
    subject: Subject, modality: str, config: Config, problems: Problems, about_trials: Problems
) -> Iterator[Events]:
    """The events of each of the subject's tables. ``about_trials`` matter only where trials do."""
    settings, seen = event_settings(config), set()
    for run in subject.runs(modality):
        if not run.events:
            message = (
                "No events.tsv applies to this run. Add one beside it, or choose another `task`."
            )
            about_trials.error(run.file, message, subject.label)
            continue
        is_carried = modality == "eeg" and run.events_clock != "own"
        for owner in subject.partners_of(run) if is_carried else [run]:
            if run.scan and run.events_clock == "partner" and run.events[0] in seen:
                first = next(
                    other for other in subject.runs(modality) if other.events == run.events
                )
                run.trial_types, run.marks = first.trial_types, first.marks
                continue  # the table of an EEG recording that spans this run and an earlier one
            seen.add(owner.events[0])
            with problems.collecting(subject.label):
                tr = _tr(run if modality == "bold" else subject.partner_of(run), config)
                events = read_events(owner.events, settings, tr, owner.pauses, owner.table_clocks)
                run.trial_types = sorted({*run.trial_types, *events.trial_types})
                run.marks = dict(Counter(run.marks) + Counter(mark.label for mark in events.marks))
                if modality == "eeg":
                    _correct_by_table(run, events, config)
                    for note in _block_notes(events, config):
                        about_trials.warn(owner.events[0], note, subject.label)
                for note in events.notes:
                    about_trials.warn(owner.events[0], note, subject.label)
                if not (events.rows or settings["marks"]):  # a run without spikes is normal
                    message = (
                        "It has no events other than scanner or heartbeat marks. Give the run an "
                        "events.tsv with trials, or choose another `task`."
                    )
                    about_trials.error(owner.events[0], message, subject.label)
                yield events


def find_trial_types(study: Study, config: Config) -> Problems:
    """Returns the problems that matter only where trials are needed."""
    about_trials, set_aside = Problems(), Counter[str]()
    if config["events"]["marks_dir"]:
        attach_copies(study, config)
    for subject in study.subjects.values():
        _note_pauses(subject)
        _settle_clocks(subject, config, study.problems)
        marked = Counter[str]()
        for modality in subject.stems:
            counts, markers = Counter[str](), Counter[str]()
            for events in _read_runs(subject, modality, config, study.problems, about_trials):
                counts.update(sorted(events.trial_types))
                markers.update(events.markers)
            subject.trials[modality] = dict(counts)
            marked |= markers  # a spike that both modalities know is one spike
        set_aside += marked
        _count_copied_marks(subject, config, study.problems)
    study.markers = sorted(filter(str.isdigit, set_aside))  # a code means the same in every run
    for subject in study.subjects.values():
        for modality, trials in subject.trials.items():
            for name in list(trials):
                if name in (UNLABELLED, *study.markers) or name.endswith(NOT_CHOSEN):
                    set_aside[name] += trials.pop(name)
            subject.conditions[modality] = list(trials)
    study.set_aside = dict(sorted(set_aside.items()))
    return about_trials


def _block_notes(events: Events, config: Config) -> Iterator[str]:
    durations = defaultdict(list)
    for name, duration_s in zip(events.trial_types, events.durations_s, strict=True):
        if name in config["conditions"] or not config["conditions"]:
            durations[name].append(duration_s)
    epoch_s = config["eeg"]["epoch"][1]
    blocks = [
        n
        for n, lengths_s in durations.items()
        if statistics.median(lengths_s) >= max(_BLOCK_S, 2 * epoch_s)
    ]
    if blocks:
        yield (
            f"The events of {', '.join(map(repr, sorted(blocks)))} are long blocks. Their ERPs "
            f"show only the first {epoch_s:g} s of each, and may mean nothing. To relate the EEG "
            "of whole blocks to BOLD, add `coupling` to `analyses`."
        )


def why_no_trials(study: Study, config: Config) -> str | None:
    """None where any run has trials. Call it after ``find_trial_types``."""
    if config["events"]["source"] == "none":
        return (
            "A single recording is only cleaned."
            if config["recording"]
            else "`events.source` is none."
        )
    if not any(trials for subject in study.subjects.values() for trials in subject.trials.values()):
        runs = [run for subject in study.subjects.values() for run in subject.eeg + subject.bold]
        if {problem.file for problem in study.errors} & {f for r in runs for f in r.events[:1]}:
            return "The events could not be read."
        if marks := sorted({name for run in runs for name in run.marks}):
            return f"The events ({', '.join(marks)}) are states or marks, and no trials."
        return "No run has events other than the recorder's own marks."
    runs = [run for subject in study.subjects.values() for run in subject.eeg + subject.bold]
    if config["events"]["conditions"] or any(
        run.events and is_table(run.events[0]) for run in runs
    ):
        return None
    remedy = "If they are trials, name them in `conditions`."
    task = study.task or ""
    if _RESTING.fullmatch(task[:1].lower() + task[1:]) or _RESTING.fullmatch(task.lower()):
        return f"The task {task} has no events.tsv, so the EEG's markers are no trials. {remedy}"
    return None


def drop_trials(study: Study, why: str) -> None:
    """Keep only the tables that can mark bad stretches of the EEG."""
    study.without_trials = why
    for subject in study.subjects.values():
        for trials in subject.trials.values():
            study.set_aside |= {
                name: study.set_aside.get(name, 0) + n for name, n in trials.items()
            }
        subject.trials = {modality: {} for modality in subject.stems}
        subject.conditions = {modality: [] for modality in MODALITY_NAMES}
        for run in subject.bold:
            if run.events_clock == "partner":
                run.events, run.events_clock, run.marks = [], "own", {}
