"""Checking that the events tables have the columns which an analysis names."""

from collections.abc import Iterable
from pathlib import Path

from eegfuse import InputError
from eegfuse._plan import event_settings, run_events

from ..analysis import Analysis
from .columns import trial_column


def require_columns(analysis: Analysis, key: str, names: Iterable[str], of_eeg: bool) -> None:
    """Each must be a column of numbers, or a trial type, in some run of every subject."""
    settings, study = event_settings(analysis.config, analysis.study), analysis.study
    for subject in study.subjects.values() if (names := list(names)) else ():
        runs = subject.eeg + ([] if of_eeg else subject.bold)
        tables = {run.events[0]: run for run in runs if run.events and Path(run.events[0]).exists()}
        with study.problems.collecting(subject.label):
            events = [run_events(run, None, settings, None) for run in tables.values()]
            for name in names if events else ():
                if all(
                    [trial_column(run, name, study.conditions, of_eeg) is None for run in events]
                ):
                    cause = f"`{key}` names {name!r}, which is no column and no trial type here"
                    remedy = (
                        "Correct it. If the other modality's table has it, set `events.source`."
                    )
                    raise InputError(next(iter(tables)), cause, remedy)
