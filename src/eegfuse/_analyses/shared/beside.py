"""What the analyses share that put something beside each BOLD run, on the scanner's clock."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

from eegfuse._plan import Run, Subject, Wildcards, task_of

from ..analysis import Analysis


def filled_in(pattern: str, subject: Subject, run: Run) -> str:
    """A path with the run's own {subject}, {session}, {task} and {run}, its whole name."""
    names = {
        "subject": subject.label,
        "session": run.session or "",
        "task": task_of(run),
        "run": Path(run.key).name,
    }
    for key, value in names.items():
        pattern = pattern.replace(f"{{{key}}}", value)
    return pattern


class BesideBold(Analysis, ABC):
    needs_raw_eeg = True
    needs_trials = False

    @property
    def marks(self) -> set[str]:
        """The events and states that it needs."""
        return set()

    @property
    def has_marks_in_eeg(self) -> bool:
        """Whether some of them are in no BOLD run's events, and must come from the EEG."""
        runs = (run for subject in self.study.subjects.values() for run in subject.bold)
        return bool(self.marks - {name for run in runs for name in run.marks})

    def eeg_of(self, subject: Subject, run: Run) -> Run | None:
        is_analysed = self.study.without_trials or subject.conditions.get("eeg")
        return next((eeg for eeg in subject.eeg if eeg.key == run.partner and is_analysed), None)

    def region_table(self, stem: str = "{run}") -> str:
        return self.paths.result(f"{stem}_desc-regions_timeseries.tsv")

    def beside(self, subject: Subject, run: Run) -> dict[str, Any]:
        """For ``ScannedRun``. The BOLD run waits for its EEG only if that is needed."""
        eeg, record, files = self.eeg_of(subject, run), self.paths.record, None
        if eeg and self.needs_clock:
            files = {"beats": record(eeg.key, "heartbeats"), "clock": record(run.key, "clock")}
            files["events"] = record(subject.stems["eeg"], "events")
        return {"partner": run.partner, "eeg": files}

    @abstractmethod
    def pairs(self, wildcards: Wildcards) -> list[dict[str, Any]]:
        """For each of the job's BOLD runs, the files of what lies beside it."""

    def pair_files(self, wildcards: Wildcards) -> list[dict[str, Any]]:
        return [pair | {"partner": None} for pair in self.pairs(wildcards)]
