"""What an events table says of each trial beyond its onset, such as its response time."""

from collections.abc import Sequence
from functools import cache
from typing import Protocol

import numpy as np

from eegfuse import InputError
from eegfuse._io import read_table
from eegfuse._plan import event_label

_LONGEST_DELAY_S = 30  # a typical response time beyond this is in milliseconds


def read_column(table: str, column: str) -> list[str]:
    """The cells of a column of an events table; a missing value is the empty string."""
    if not table.lower().endswith(".tsv"):
        cause = f"The run has no events table in which to find the column {column!r}"
        raise InputError(table, cause, "Add an events.tsv.")
    return [event_label(cell) for cell in read_table(table, ["onset"]).labels(column)]


class ListedEvents(Protocol):
    """A run's events, as the plan has them or as a step has recorded them."""

    @property
    def onsets_s(self) -> list[float]: ...
    @property
    def trial_types(self) -> list[str]: ...
    @property
    def rows(self) -> list[int]: ...
    @property
    def tables(self) -> list[str]: ...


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


def _delays_to(events: ListedEvents, name: str, conditions: Sequence[str]) -> np.ndarray:
    """To the next event of a type, unless another trial of ``conditions`` comes first."""
    onsets, types = np.array(events.onsets_s), np.array(events.trial_types)

    def following(rows: np.ndarray) -> np.ndarray:
        times = np.r_[np.sort(onsets[rows]), np.inf]
        return times[np.searchsorted(times, onsets, "right")]

    event, trial = following(types == name), following(np.isin(types, conditions) & (types != name))
    return np.where(np.isfinite(event) & (event <= trial), event - onsets, np.nan)


def trial_column(
    events: ListedEvents, name: str, conditions: Sequence[str], as_seconds: bool = False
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
