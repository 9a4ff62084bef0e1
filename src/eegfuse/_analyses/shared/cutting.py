"""A subject's single trials, locked to the stimulus or to a later event."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegfuse import DataError
from eegfuse._conventions import time_mask
from eegfuse._results import EventsRecord, runs_with_onsets
from eegfuse.eeg import average_epochs

from .columns import trial_column


@dataclass(frozen=True)
class Cut:
    data: np.ndarray  # every trial × channels × times, µV; NaN for a rejected one
    times: np.ndarray
    channels: list[str]


class TrialCutter:
    """Trials are in the order of the runs, and within a run in the order of time."""

    def __init__(
        self,
        files: Sequence[str],
        events: EventsRecord,
        conditions: Sequence[str],
        *,
        epoch: Sequence[float],
        reject_uv: float | None,
    ) -> None:
        self.events, self.conditions = events, conditions
        self.epoch = epoch
        self._reject_uv = reject_uv
        self._raws = [raw for raw, _ in runs_with_onsets(files, events, [])]
        self._cuts: dict[tuple[Any, ...], Cut] = {}

    def rows(self, condition: str) -> list[np.ndarray]:
        """For each run, the places of the condition's trials among its events."""
        found = []
        for run in self.events.runs.values():
            order = np.argsort(run.onsets_s, kind="stable")
            found.append(order[np.array(run.trial_types, str)[order] == condition])
        return found

    def column(self, condition: str, name: str, as_seconds: bool = False) -> np.ndarray:
        runs = self.events.runs.values()
        columns = (trial_column(run, name, self.conditions, as_seconds) for run in runs)
        return np.concatenate(
            [
                np.full(len(rows), np.nan) if values is None else values[rows]
                for values, rows in zip(columns, self.rows(condition), strict=True)
            ]
        )

    def _cut(self, condition: str, span: Sequence[float], delays_s: Any, baseline: bool) -> Cut:
        rows = self.rows(condition)
        starts = np.cumsum([0, *map(len, rows)])
        delays_s = np.split(np.broadcast_to(delays_s, starts[-1]), starts[1:-1])
        runs = [
            # A trial without its event is put before the run, where it is rejected.
            (raw, {condition: np.nan_to_num(np.array(run.onsets_s)[places] + delays, nan=-1e6)})
            for raw, run, places, delays in zip(
                self._raws, self.events.runs.values(), rows, delays_s, strict=True
            )
        ]
        erps = average_epochs(runs, epoch=span, reject_uv=self._reject_uv, baseline=baseline)
        if condition not in erps.trials:
            raise DataError("No trial was kept.")
        trials, evoked = erps.trials[condition], erps.evokeds[0]
        data = np.full((starts[-1], *evoked.data.shape), np.nan)
        data[starts[trials.run] + trials.index] = 1e6 * trials.data
        return Cut(data, evoked.times, evoked.ch_names)

    def cut(
        self, condition: str, span: Sequence[float], lock: str | None = None, shift_s: float = 0
    ) -> Cut:
        """Around each trial's ``lock``, and ``shift_s`` later.

        The baseline is the ERP's, before the stimulus, and so are the rejected trials.
        """
        if (key := (condition, *span, lock, shift_s)) in self._cuts:
            return self._cuts[key]
        if list(span) == list(self.epoch) and not lock:
            found = self._cut(condition, span, shift_s, True)
        else:
            delays_s = shift_s + (self.column(condition, lock, True) if lock else 0)
            found, erp = (
                self._cut(condition, span, delays_s, False),
                self._cut(condition, self.epoch, shift_s, False),
            )
            before = erp.data[..., ~time_mask(erp.times, 0, np.inf)]
            found.data[:] -= (
                before.mean(axis=2, keepdims=True) if before.size else 0 * erp.data[..., :1]
            )
        self._cuts = {key: found, **dict(list(self._cuts.items())[:2])}  # a few, for the memory
        return found
