"""What an events table says of each trial beyond its onset, such as its response time."""

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from eegfuse import InputError
from eegfuse._io import read_table
from eegfuse._plan import Events, event_label, event_settings, run_events
from eegfuse._results import RunEvents

from ..analysis import Analysis

_LONGEST_DELAY_S = 30  # a typical response time beyond this is in milliseconds


def read_column(table: str, column: str) -> list[str]:
    """The cells of a column of an events table; a missing value is the empty string."""
    if not table.lower().endswith(".tsv"):
        cause = f"The run has no events table in which to find the column {column!r}"
        raise InputError(table, cause, "Add an events.tsv.")
    return [event_label(cell) for cell in read_table(table, ["onset"]).labels(column)]


@cache
def _column(file: str, name: str, as_seconds: bool) -> list[float] | None:
    if not file.lower().endswith(".tsv") or name not in (table := read_table(file, ["onset"])):
        return None
    if not as_seconds:
        return table.numbers(name)
    values = table.seconds(name)
    if np.isfinite(values).any() and np.nanmedian(np.abs(values)) > _LONGEST_DELAY_S:
        cause = (
            f"The column {name!r} is typically {np.nanmedian(values):g}, which cannot be seconds"
        )
        raise InputError(file, cause, "Give the seconds from each trial's onset, as BIDS does.")
    return values


def _delays_to(events: Events | RunEvents, name: str, conditions: Sequence[str]) -> np.ndarray:
    """To the next event of a type, unless another trial of ``conditions`` comes first."""
    onsets, types = np.array(events.onsets_s), np.array(events.trial_types)

    def following(rows: np.ndarray) -> np.ndarray:
        times = np.r_[np.sort(onsets[rows]), np.inf]
        return times[np.searchsorted(times, onsets, "right")]

    event, trial = following(types == name), following(np.isin(types, conditions) & (types != name))
    return np.where(np.isfinite(event) & (event <= trial), event - onsets, np.nan)


def trial_column(
    events: Events | RunEvents, name: str, conditions: Sequence[str], as_seconds: bool = False
) -> np.ndarray | None:
    """For each of a run's events, a column's value or the time to the next event of a type.

    NaN where there is none; None where the run has neither that column nor that type.
    """
    columns = [_column(file, name, as_seconds) for file in events.tables]
    if any(column is not None for column in columns):
        pairs = zip(columns, events.rows, strict=True)
        return np.array([np.nan if column is None else column[row] for column, row in pairs])
    return _delays_to(events, name, conditions) if name in events.trial_types else None


def require_same_count(source: str, condition: str, n_eeg: int, n_bold: int) -> None:
    if n_eeg != n_bold:
        cause = f"{condition!r} has {n_eeg} trials in the EEG and {n_bold} in BOLD"
        raise InputError(source, cause, "Set `events.source`, so that one table serves both.")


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
