"""Gaussian sources of each subject's single trials, and behaviour predicted from them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eegfuse._results import Files
from eegfuse import InputError
from eegfuse._io import write_columns, write_json
from eegfuse._plan import (
    Events,
    Outline,
    Run,
    Subject,
    event_settings,
    run_events,
)
from eegfuse import evoked
from eegfuse.stats import judge

from ..analysis import Wildcards
from .common import EvokedAnalysis
from .trials import Trials, read_column

_MAX_CATEGORIES = 12
_JARQUE_BERA_LIMIT = 5.991  # χ² with two degrees of freedom, p = 0.05


class GaussianSources(EvokedAnalysis):
    name = "gaussian_sources"

    @property
    def settings(self) -> dict[str, Any]:
        return self.config["gaussian_sources"]

    def outline(self) -> Outline:
        """A folder for each subject's set of trials: all of them, or each condition's."""
        folders = {}
        for page, subject in self.with_trials.items():
            title, folder = f"Subject {subject.label}", f"group/{self.name}/sub-{page}"
            if self.settings["by_condition"]:
                for name in subject.conditions["eeg"]:
                    folders[f"{title}, {name}"] = f"{folder}/{self.labels.folder[name]}"
            else:
                folders[title] = f"{folder}/all"
        return Outline(folders)

    def condition(self, wildcards: Wildcards) -> str | None:
        return self.labels.condition_of(wildcards) if self.settings["by_condition"] else None

    def event_tables(self, wildcards: Wildcards) -> list[str]:
        return list(dict.fromkeys(run.events[0] for run in self.labels.subject_of(wildcards).eeg))

    def check(self) -> None:
        if self.settings["detrend"]:
            self.require_baseline()
        column, problems = self.settings["behaviour"], self.study.problems
        for subject in self.with_trials.values() if column else ():
            with problems.collecting(subject.label):
                values, table = self.responses(subject), subject.eeg[0].events[0]
                if len(values) > _MAX_CATEGORIES:
                    cause = f"{column!r} has {len(values)} values, too many for categories"
                    raise InputError(table, cause, "Bin them.")
                if len(values) < 2:
                    cause = f"{column!r} does not vary over the trials"
                    problems.warn(
                        table, f"{cause}, so behaviour cannot be modelled.", subject.label
                    )

    def used_events(self, subject: Subject, run: Run) -> tuple[Events, np.ndarray]:
        """A run's events, and which of them are trials of an analysed condition."""
        if run.later_partners and run.events_clock != "own":
            cause = (
                f"{self.name} needs one events table for this recording, which spans several runs"
            )
            raise InputError(run.file, cause, "Give it an events.tsv of its own.")
        settings, tr = event_settings(self.config), self.config["fmri"]["repetition_time"]
        events = run_events(run, subject.partner_of(run), settings, tr)
        return events, np.isin(events.trial_types, subject.conditions["eeg"])

    def responses(self, subject: Subject) -> set[str]:
        """The values that the behaviour column has in the subject's trials."""
        values: set[str] = set()
        for run in subject.eeg:
            events, used = self.used_events(subject, run)
            cells = np.array(read_column(run.events[0], self.settings["behaviour"]))
            values.update(cells[events.rows][used].tolist())
        return values - {""}


@dataclass(frozen=True)
class Sources:
    """What Bubbles takes over from the Gaussian sources."""

    trials: Trials
    sources: np.ndarray  # trials × sources × times, µV
    mixing: np.ndarray
    responses: np.ndarray  # empty text where there is none


def source_names(count: int) -> list[str]:
    return [f"s{number:02d}" for number in range(1, count + 1)]


def write_gaussian_sources(
    outputs: Files, trials: Trials, found: evoked.GaussianSources, behaviour: evoked.BehaviourFit | None, notes: list[str]
) -> None:
    names = source_names(found.mixing.shape[1])

    def columns(title: str, rows: np.ndarray) -> dict[str, np.ndarray]:
        return {f"{title} {name}".strip(): row for name, row in zip(names, rows, strict=True)}

    maps = columns("", found.mixing.T) | columns("unmixing", found.unmixing)
    write_columns(outputs["maps"], {"channel": trials.channels, **maps})
    courses = columns("mean", found.sources.mean(axis=0)) | columns("variance", found.variances)
    courses |= columns("jarque_bera", found.jarque_bera)
    write_columns(outputs["courses"], {"time": trials.times, **courses})
    table: dict[str, Any] = {"time": []}
    if behaviour:
        table = {"time": trials.times, "r2": behaviour.r2, "r2_cv": behaviour.r2_cv}
        table |= {"p": behaviour.p_values, **columns("r2", behaviour.source_r2)}
        table["significant"] = judge(behaviour.p_values).found
        for category, slopes in zip(behaviour.categories[1:], behaviour.coefficients, strict=True):
            table |= columns(f"slope {category}", slopes)
    write_columns(outputs["behaviour"], table)
    if found.n_dimensions == len(trials.data) // 3 < len(trials.channels):
        notes = [*notes, f"With so few trials, only {found.n_dimensions} dimensions were searched."]
    summary = {
        "n_trials": len(trials.data),
        "n_dimensions": found.n_dimensions,
        "sources": names,
        "converged": found.converged,
        "not_gaussian": np.mean(found.jarque_bera > _JARQUE_BERA_LIMIT),
        "categories": behaviour.categories if behaviour else [],
    }
    write_json(outputs["summary"], summary | {"notes": notes})
