"""The labels by which conditions, subjects and runs stand in file names, and the way back."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from .factors.cells import compared_cells
from .model import Config, Run, Study, Subject

Wildcards = Mapping[str, str]  # what names a job


def file_labels(names: Iterable[str], keep: str = "") -> dict[str, str]:
    """A distinct label for each name, of letters, digits and the characters in ``keep``."""
    labels: dict[str, str] = {}
    plain = {
        name: re.sub(f"[^A-Za-z0-9{keep}]", "", unicodedata.normalize("NFKD", name)).strip(keep)[
            :60
        ]
        for name in names
    }
    taken: set[str] = set()
    for name in sorted(plain, key=lambda name: (plain[name] != name, name)):
        base = label = plain[name] or "condition"
        count = 1
        while label.lower() in taken:  # some file systems ignore letter case
            count += 1
            label = f"{base}{count}"
        taken.add(label.lower())
        labels[name] = label
    return {name: labels[name] for name in plain}


class Labels:
    """A job is named by the wildcards ``run``, ``unit``, ``subject`` and ``condition``.

    A unit is all runs of one subject, or of one of its cells, in one modality. Its label is the
    stem of their results.
    """

    def __init__(self, study: Study, config: Config) -> None:
        conditions = {
            name: {name: 1} for name in [*study.conditions, *config["fmri"]["modulators"]]
        }
        self.contrasts: dict[str, dict[str, float]] = conditions | config["fmri"]["contrasts"]
        self.folder = file_labels(self.contrasts, keep="_-")
        self.contrast = file_labels(self.contrasts)
        self.page = file_labels(study.subjects if study.is_preprocessed else (), keep="_-")
        self.page = {label: study.subjects[label].page or page for label, page in self.page.items()}
        self.subjects = {page: study.subjects[label] for label, page in self.page.items()}
        self._names = {folder: name for name, folder in self.folder.items()}
        self._study = study
        self._cells = {(cell.label, name): cell for name, cell in compared_cells(study, config)}
        self._owners: dict[str, dict[str, tuple[Subject, str]]] = {"run": {}, "unit": {}}
        for subject in [*self._cells.values(), *study.subjects.values()]:
            for modality, stem in subject.stems.items():
                self._owners["unit"][stem] = subject, modality
                keys = [] if subject.cell else [run.key for run in subject.runs(modality)]
                self._owners["run"] |= dict.fromkeys(keys, (subject, modality))

    @property
    def cells(self) -> list[Subject]:
        """The parts of subjects that the comparisons take apart."""
        return [cell for cell in self._cells.values() if cell.cell]

    def cell(self, label: str, name: str) -> Subject | None:
        """A subject's part in a cell of a comparison; for the name "" the whole subject."""
        return self._cells.get((label, name)) if name else self._study.subjects[label]

    def fused_subjects(self, names: Sequence[str]) -> list[Subject]:
        """Those with a map of each condition or contrast, and an ERP for each of its terms."""
        return [
            subject for subject in self._study.subjects.values() if self.can_fuse(subject, names)
        ]

    def can_fuse(self, subject: Subject, names: Sequence[str]) -> bool:
        return all(
            subject.has("bold", name) and all(subject.has("eeg", t) for t in self.contrasts[name])
            for name in names
        )

    def _owner(self, wildcards: Mapping[str, str]) -> tuple[Subject, str]:
        kind = "run" if wildcards.get("run") else "unit"
        return self._owners[kind][wildcards[kind]]

    def subject_of(self, wildcards: Mapping[str, str]) -> Subject:
        """For a unit, this may be the subject's part in a cell."""
        if wildcards.get("run") or wildcards.get("unit"):
            return self._owner(wildcards)[0]
        return self.subjects[wildcards["subject"]]

    def modality_of(self, wildcards: Mapping[str, str]) -> str:
        return self._owner(wildcards)[1]

    def run_of(self, wildcards: Mapping[str, str]) -> Run:
        return self.subject_of(wildcards).run(wildcards["run"])

    def runs_of(self, wildcards: Mapping[str, str]) -> list[Run]:
        return self.subject_of(wildcards).runs(self.modality_of(wildcards))

    def condition_of(self, wildcards: Mapping[str, str]) -> str:
        return self._names[wildcards["condition"]]
