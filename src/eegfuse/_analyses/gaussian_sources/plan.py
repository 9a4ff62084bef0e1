"""The plan of `gaussian_sources`."""

from typing import Any

import numpy as np

from eegfuse import InputError
from eegfuse._plan import Events, Outline, Run, Subject, Wildcards, event_settings, run_events

from ..shared.columns import read_column
from ..shared.evoked import EvokedAnalysis

_MAX_CATEGORIES = 12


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
