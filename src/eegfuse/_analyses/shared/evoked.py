"""What the plans share that work on each subject's single trials, or on the group's ERPs."""

from collections.abc import Sequence
from functools import cached_property

from eegfuse._plan import Outline, Skipped, Subject

from ..analysis import Analysis

_MIN_BASELINE_SAMPLES = 4


class EvokedAnalysis(Analysis):
    needs_raw_eeg = True

    @cached_property
    def with_trials(self) -> dict[str, Subject]:
        """The subjects that have single trials, by their labels in file names."""
        subjects = self.labels.subjects.items()
        return {
            page: subject for page, subject in subjects if subject.eeg and subject.conditions["eeg"]
        }

    @cached_property
    def conditions(self) -> list[str]:
        return [name for name in self.study.conditions if self.study.having([name], "eeg")]

    @cached_property
    def complete(self) -> list[Subject]:
        """Those with EEG in every condition in which anyone has it."""
        return self.study.having(self.conditions, "eeg") if self.conditions else []

    def outline_group(self, least: int) -> Outline:
        if len(self.complete) >= least:
            return Outline({"all": f"group/{self.name}"})
        why = (
            f"It needs {least} subjects with EEG in every condition, "
            f"and the study has {len(self.complete)}."
        )
        return Outline(skipped=[Skipped(self.name, why)])

    def require_baseline(self) -> None:
        eeg = self.config["eeg"]
        if -eeg["epoch"][0] * eeg["resample"] < _MIN_BASELINE_SAMPLES:
            cause = f"As it is set, {self.name} needs time before the stimulus."
            self.refuse(f"{cause} Start `eeg.epoch` earlier.")

    def require_window(self, window: Sequence[float]) -> None:
        start, end = self.config["eeg"]["epoch"]
        if not (self.config["features"] or start <= window[0] < window[1] <= end):
            self.refuse(f"The window of {self.name} leaves `eeg.epoch`. Change one of them.")
