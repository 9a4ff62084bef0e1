"""What the plans of `time_frequency` and `spectra` share."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from eegfuse._plan import Outline, Subject, Wildcards
from eegfuse._second_level.measure import Kind, Source

from ..analysis import Analysis

WHOLE = "all"  # the spectrum of all of a subject's runs
_USUAL_BANDS: dict[str, list[float]] = {
    "delta": [1, 4],
    "theta": [4, 7],
    "alpha": [8, 12],
    "beta": [13, 30],
}


def band_conflicts(
    key: str, inner: Sequence[float], limit: str, outer: Sequence[float]
) -> Iterator[str]:
    if not outer[0] <= inner[0] < inner[1] <= outer[1]:
        yield (
            f"`{key}` runs from {inner[0]:g} to {inner[1]:g}, and must rise within `{limit}`, "
            f"which runs from {outer[0]:g} to {outer[1]:g}. Narrow the first, or widen the second."
        )


class OfCleanEeg(Analysis):
    """Each subject leaves arrays, and a table of their named parts."""

    needs_raw_eeg = True

    def _has_eeg(self, subject: Subject) -> bool:
        return bool(subject.eeg and (self.study.without_trials or subject.conditions.get("eeg")))

    def outline(self) -> Outline:
        return Outline({"*": f"group/{self.name}"})

    def files(self, stem: str = "{unit}") -> dict[str, str]:
        label = self.name.replace("_", "")
        return {
            "arrays": self.paths.result(f"{stem}_{label}.npz"),
            "table": self.paths.work(f"{stem}_{label}-table.npz"),
            "record": self.paths.record(stem, self.name),
        }

    def scans(self, wildcards: Wildcards) -> list[tuple[str, list[str]]]:
        """The BOLD runs beside the job's EEG, with their sidecars, for the slice harmonics."""
        subject = self.labels.subject_of(wildcards)
        return [
            (bold.file, bold.sidecars) for run in subject.eeg for bold in subject.partners_of(run)
        ]

    def page_files(self, subject: Subject) -> dict[str, Any]:
        return self.files(subject.stems["eeg"]) if self._has_eeg(subject) else {}

    def subject_files(self, wildcards: Wildcards) -> dict[str, dict[str, str]]:
        found = {label: self.page_files(subject) for label, subject in self.study.subjects.items()}
        return {label: files for label, files in found.items() if files}

    def _source(
        self, kind: Kind, terms: Mapping[str, float], conditions: Sequence[str], subject: Subject
    ) -> Source | None:
        if not (self._has_eeg(subject) and all(subject.has("eeg", name) for name in conditions)):
            return None
        file = self.files(subject.stems["eeg"])["table" if kind == "table" else "arrays"]
        return Source([(file, name, weight) for name, weight in terms.items()])

    def check(self) -> None:
        if not self.subject_files({}):
            self.refuse(
                f"`{self.name}` needs EEG, and the study has none. Remove it from `analyses`."
            )


def usual_bands(band: list[float]) -> dict[str, list[float]]:
    return {
        n: edges for n, edges in _USUAL_BANDS.items() if band[0] <= edges[0] and edges[1] <= band[1]
    }
