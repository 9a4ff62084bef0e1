"""A subject's BOLD runs, each with whatever lies beside it, on the scanner's clock."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import starmap
from typing import Any

import numpy as np

from eegfuse._io import Stretch, read_arrays, read_confounds
from eegfuse._plan import mark_name
from eegfuse._results import ClockRecord, EventsRecord, HeartbeatRecord, RunEvents
from eegfuse.fmri import BoldRun
from eegfuse.fusion import (
    Regressor,
    event_regressor,
    physiological_nuisances,
    ppi_regressor,
    series_regressor,
)

from .files import read_by_volume, read_regions, read_series

_RESPONSE_DELAY_S = 5  # a volume belongs to the state of this much earlier
_POINT_S = 0.02
_RESPONSE_S = 20  # an event that ended longer ago than this leaves nothing in the run


@dataclass(frozen=True)
class ScannedRun:
    """``beside`` is one entry of ``Coupling.pairs``."""

    key: str
    bold: BoldRun
    events: RunEvents
    confounds_file: str
    beside: Mapping[str, Any]

    @property
    def times_s(self) -> np.ndarray:
        return self.bold.times_s

    @cached_property
    def clock(self) -> ClockRecord:
        return ClockRecord.load(self.beside["eeg"]["clock"])

    def marks(self, name: str) -> list[Stretch]:
        """Those of the run's own events or, where those have none, of its EEG."""
        found = [mark for mark in self.events.marks if mark.label == mark_name(name)]
        if found or not (eeg := self.beside["eeg"]):
            return found
        marks = EventsRecord.load(eeg["events"]).runs[self.beside["partner"]].marks
        return [
            replace(mark, onset_s=float(self.clock.to_bold([mark.onset_s])[0]))
            for mark in marks
            if mark.label == mark_name(name)
        ]

    def in_states(self, *states: str | None) -> np.ndarray:
        """The volumes that lie in all of these states; None stands for any."""
        inside, times_s = np.ones(len(self.times_s), bool), self.times_s - _RESPONSE_DELAY_S
        for state in filter(None, states):
            spans = [
                (m.onset_s <= times_s) & (times_s < m.onset_s + m.duration_s)
                for m in self.marks(state)
            ]
            inside &= np.any(spans, axis=0)
        return inside

    def nuisances(self) -> dict[str, np.ndarray]:
        eeg = self.beside["eeg"]
        beats_s = HeartbeatRecord.load(eeg["beats"]).times_s if eeg else None
        moved_mm = read_confounds(self.confounds_file).get("framewise_displacement")
        return physiological_nuisances(
            self.bold, moved_mm, self.clock.to_bold(beats_s) if beats_s else None
        )

    def series(
        self, name: str, settings: Mapping[str, Any]
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """The times and values of a regressor that is no event; NaN is unknown."""
        if not (given := self.beside["regressors"].get(name)):
            return None
        if "signal" in given:
            signal = read_arrays(given["signal"])
            return self.clock.to_bold(signal["times_s"]), np.where(
                signal["good"], signal["power_db"], np.nan
            )
        if "table" in given:
            return self.times_s, read_by_volume(
                given["table"], settings["series"], len(self.times_s)
            )
        times_s, values = read_series(given["file"], given["sidecars"], settings["series"])
        return self.clock.to_bold(times_s) if given["is_eeg"] else times_s, values

    def regressor(self, name: str, settings: Mapping[str, Any]) -> Regressor | None:
        """None where the run has no such event or series."""
        response = settings.get("response", "canonical")
        if "events" not in settings:
            series = self.series(name, settings)
            return series and series_regressor(self.bold, *series, response=response)
        end_s = self.times_s[-1]
        marks = [
            m
            for m in self.marks(settings["events"])
            if m.onset_s < end_s and m.onset_s + m.duration_s > -_RESPONSE_S
        ]
        if not marks:
            return None
        # A marker of one sample is a point in time, whose length says nothing.
        durations_s = [mark.duration_s * (mark.duration_s > _POINT_S) for mark in marks]
        return event_regressor(
            self.bold, [m.onset_s for m in marks], durations_s, response=response
        )

    def _task(self, weights: Mapping[str, float]) -> Regressor | None:
        rows = np.isin(self.bold.trial_types, list(weights))
        heights = [weights[name] for name in self.bold.trial_types[rows]]
        events = self.bold.onsets_s[rows], self.bold.durations_s[rows], heights
        return event_regressor(self.bold, *events) if rows.any() else None

    def seeded(self, name: str, regressors: Mapping[str, Mapping[str, Any]]) -> Regressor | None:
        """A seed's time course, or its interaction (PPI) with the task or another regressor."""
        settings = regressors[name]
        seed = read_regions(self.beside["regressors"][name]["regions"]).get(settings["seed"])
        if seed is None:
            return None
        if not (other := settings.get("with")):
            known = np.nan_to_num(seed)
            return Regressor(known, np.isfinite(seed), lagged=known[:, None])
        context = (
            self._task(settings["weights"])
            if "weights" in settings
            else self.regressor(other, regressors[other])
        )
        return context and ppi_regressor(seed, context)

    def without_trials_of(self, names: set[str]) -> BoldRun:
        """Events that are tested as marks must not stand in the task's model too."""
        kept = np.array([mark_name(name) not in names for name in self.bold.trial_types], bool)
        fields = {
            key: getattr(self.bold, key)[kept] for key in ("onsets_s", "durations_s", "trial_types")
        }
        modulators = {name: values[kept] for name, values in self.bold.modulators.items()}
        return replace(self.bold, **fields, modulators=modulators)


def scanned_runs(
    runs: Iterable[BoldRun],
    events_file: str,
    confounds_files: Sequence[str],
    pairs: Sequence[Mapping[str, Any]],
) -> list[ScannedRun]:
    """No volume is read yet."""
    events = EventsRecord.load(events_file).runs
    return list(
        starmap(ScannedRun, zip(events, runs, events.values(), confounds_files, pairs, strict=True))
    )
