"""What every optional analysis says about itself."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

from eegfuse._conventions import MIN_FUSION_SUBJECTS
from eegfuse._plan import Config, Labels, Outline, Study, Subject, Wildcards, outline_conditions
from eegfuse._results import Paths
from eegfuse._second_level.measure import Measure


class Analysis:
    """By default: a result for each condition in which enough subjects have EEG and fMRI.

    An analysis overrides what differs, and adds the look-ups that its rules need.
    """

    name: ClassVar[str]  # in `analyses`, and of its folder under group/
    brings: ClassVar[tuple[str, ...]] = ()  # the analyses that come along with it
    erp_source: ClassVar[str | None] = None  # the `fusion.erp_source` that chooses it too
    needs_raw_eeg: ClassVar[bool] = False  # so a features table will not do
    needs_trials: ClassVar[bool] = True
    takes_signal_files: ClassVar[bool] = False  # it needs no study, and no cleaning

    def __init__(self, study: Study, config: Config, labels: Labels) -> None:
        self.study, self.config, self.labels = study, config, labels
        self.paths = Paths(Path(config["results_dir"]))

    @classmethod
    def conflicts(cls, config: Config) -> Iterable[str]:
        """Its settings that cannot work, whatever the study."""
        return ()

    @classmethod
    def channels(cls, config: Config) -> list[str]:
        """The EEG channels that every subject must have for it."""
        return []

    @cached_property
    def needs_clock(self) -> bool:
        """Whether it puts the EEG on the scanner's clock, trials or not."""
        return False

    def check(self) -> None:
        """Add to ``study.problems`` what would make it fail."""

    def outline(self) -> Outline:
        """The folders that it will write, and what it must skip."""
        both = ("eeg", "bold")
        return outline_conditions(self.study, self.labels, self.name, both, MIN_FUSION_SUBJECTS)

    def outlines(self) -> dict[str, Outline]:
        """By the name under which ``Results.folders`` finds them."""
        return {self.name: self.outline()}

    def input_files(self) -> list[str]:
        """The files beyond the study's own that it reads, for the list of checksums."""
        return []

    def measures(self) -> Iterable[Measure]:
        """What it leaves of each subject, for the second level to test and to compare."""
        return ()

    def erp_files(self, subject: Subject, condition: str) -> str | list[str]:
        """The file of a subject's ERP, or the files of ready ones whose mean it is."""
        files = subject.ready_files("eeg", condition) or [self.paths.erps(subject.stems["eeg"])]
        return files if len(files) > 1 else files[0]

    def map_terms(self, subject: Subject, name: str) -> list[tuple[str, float]]:
        """Files and weights whose sum is a subject's map of a condition or a contrast."""
        if not subject.maps:  # the GLM has formed its own contrasts
            stem, contrast = subject.stems["bold"], self.labels.contrast[name]
            return [(self.paths.statmap(stem, self.study.space, contrast, "effect"), 1)]
        ready = {term: subject.ready_files("bold", term) for term in self.labels.contrasts[name]}
        weights = self.labels.contrasts[name].items()
        return [(file, w / len(ready[term])) for term, w in weights for file in ready[term]]

    def fused_erp(self, subject: Subject) -> str:
        """The file that enters the fusion where ``erp_source`` chooses this analysis."""
        return self.paths.erps(subject.stems["eeg"])

    def fused_channels(self) -> list[str]:
        return self.config["fusion"]["channels"]

    def page_files(self, subject: Subject) -> dict[str, Any]:
        """The files that the subject's page shows of it."""
        return {}

    def state(self, wildcards: Wildcards) -> str | None:
        """The state that a job is limited to, if it works on such a cell of a comparison."""
        return self.labels.subject_of(wildcards).state

    def owner(self, wildcards: Wildcards) -> str | None:
        """The subject of a job that is named by a wildcard of this analysis alone."""
        return None

    def refuse(self, message: str) -> None:
        self.study.problems.error(self.study.source, message)
