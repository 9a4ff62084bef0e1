"""The plan of `locked_erps`."""

from collections.abc import Iterator
from functools import partial

from eegfuse._plan import Outline, Subject, Wildcards
from eegfuse._second_level.measure import Measure, Source

from ..analysis import Analysis
from ..shared.column_checks import require_columns


class LockedErps(Analysis):
    name = "locked_erps"
    needs_raw_eeg = True

    def outline(self) -> Outline:
        return Outline({"*": f"group/{self.name}"})

    def evokeds(self, stem: str = "{unit}") -> str:
        return self.paths.result(f"{stem}_desc-locked_ave.fif")

    def _source(self, condition: str, subject: Subject) -> Source | None:
        if not subject.has("eeg", condition):
            return None
        stem = subject.stems["eeg"]
        return Source([(self.evokeds(stem), condition, 1)], [self.paths.record(stem, "locked")])

    def measures(self) -> Iterator[Measure]:
        lock = self.config[self.name]["to"]
        for name in (name for name in self.study.conditions if name != lock):
            folder, title = (
                f"{self.name}/{self.labels.folder[name]}",
                f"ERP of {name}, locked to {lock}",
            )
            yield Measure(folder, title, "erp", "µV", partial(self._source, name), ["eeg"], [name])

    def subject_files(self, wildcards: Wildcards) -> dict[str, list[str]]:
        stems = {
            s.label: s.stems["eeg"] for s in self.study.subjects.values() if s.conditions.get("eeg")
        }
        return {
            label: [self.evokeds(stem), self.paths.record(stem, "locked")]
            for label, stem in stems.items()
        }

    def check(self) -> None:
        require_columns(self, "locked_erps.to", [self.config[self.name]["to"]], True)
