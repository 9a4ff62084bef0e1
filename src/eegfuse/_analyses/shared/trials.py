"""A subject's single trials, with the responses that belong to them."""

from dataclasses import dataclass, replace

import numpy as np

from eegfuse._conventions import time_mask
from eegfuse._results import EventsRecord
from eegfuse.eeg import Erps

from .columns import read_column

MIN_CATEGORY_TRIALS = 5


@dataclass(frozen=True)
class Trials:
    """The kept trials of all conditions, in the order of the runs and their tables."""

    data: np.ndarray  # trials × channels × times, µV
    conditions: np.ndarray
    runs: np.ndarray  # each trial's run, from 0
    events: np.ndarray  # its position among that run's events
    times: np.ndarray
    channels: list[str]
    positions: np.ndarray  # channels × 3, m; NaN where unknown
    tables: list[str]  # each run's events table
    rows: list[list[int]]  # of each run's events in that table

    @property
    def onset(self) -> int:
        return int(np.sum(~time_mask(self.times, 0, np.inf)))

    def where(self, kept: np.ndarray) -> "Trials":
        fields = ("data", "conditions", "runs", "events")
        return replace(self, **{name: getattr(self, name)[kept] for name in fields})

    def by_condition(self) -> dict[str, np.ndarray]:
        names = dict.fromkeys(self.conditions.tolist())
        return {name: self.data[self.conditions == name] for name in sorted(names)}


def gather_trials(erps: Erps, events: EventsRecord) -> Trials:
    """From the result of ``eeg.average_epochs`` and the events record that it was cut by."""
    runs = list(events.runs.values())
    tables, rows = [run.table for run in runs], [run.rows for run in runs]
    if not erps.trials:
        none = np.empty(0)
        return Trials(np.empty((0, 0, 0)), none, none, none, none, [], none, tables, rows)
    labels = []
    for name, trials in erps.trials.items():
        rows_by_run = [np.flatnonzero(np.array(run.trial_types) == name) for run in runs]
        pairs = zip(trials.run, trials.index, strict=True)
        labels += [(name, run, rows_by_run[run][index]) for run, index in pairs]
    conditions, numbers, positions = map(np.array, zip(*labels, strict=True))
    data, first = (
        np.concatenate([condition_trials.data for condition_trials in erps.trials.values()]),
        erps.evokeds[0],
    )
    places = np.array([channel["loc"][:3] for channel in first.info["chs"]])
    places[~places.any(axis=1)] = np.nan
    found = Trials(
        1e6 * data,
        conditions,
        numbers,
        positions,
        first.times,
        first.ch_names,
        places,
        tables,
        rows,
    )
    return found.where(np.lexsort([positions, numbers]))


def read_responses(trials: Trials, column: str | None) -> tuple[np.ndarray, list[str]]:
    """Each trial's response, empty where it is missing or too rare to model, and what to say."""
    if column is None:
        return np.full(len(trials.data), ""), []
    cells = [read_column(table, column) for table in trials.tables]
    pairs = zip(trials.runs, trials.events, strict=True)
    responses = np.array([cells[run][trials.rows[run][event]] for run, event in pairs])
    values, counts = np.unique(responses[responses != ""], return_counts=True)
    common = values[counts >= MIN_CATEGORY_TRIALS]
    usable = np.isin(responses, common)
    if len(common) < 2:
        note = f"Fewer than two values of {column!r} have {MIN_CATEGORY_TRIALS} kept trials each"
        return np.where(usable, responses, ""), [f"{note}, so behaviour is not modelled."]
    note = (
        f"{np.sum(~usable)} trials are left out of the model of behaviour: their {column!r} is "
        f"missing, or occurs in fewer than {MIN_CATEGORY_TRIALS} trials."
    )
    return np.where(usable, responses, ""), [] if usable.all() else [note]
