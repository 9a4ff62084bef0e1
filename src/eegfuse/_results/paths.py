"""Where things lie in a results folder."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NotRequired, TypedDict

PLAN_FILE = "work/plan.json"
VERSIONS_FOLDER = "work/versions"

Files = Mapping[str, str]  # the files of one step, by the names that its rule gives them


@dataclass(frozen=True)
class Paths:
    root: Path

    def result(self, name: str) -> str:
        return str(self.root / name)

    def work(self, name: str) -> str:
        return self.result(f"work/{name}")

    def log(self, job: str) -> str:
        return self.result(f"logs/{job}.log")

    def versions(self, job: str) -> str:
        return self.result(f"{VERSIONS_FOLDER}/{job}.json")

    def record(self, stem: str, step: str) -> str:
        return self.work(f"{stem}_{step}.json")

    def erps(self, stem: str) -> str:
        return self.result(f"{stem}_ave.fif")

    def clean_eeg(self, stem: str, ending: str = "eeg.vhdr") -> str:
        return self.result(f"{stem}_desc-clean_{ending}")

    def preprocessed(self, stem: str, space: str, ending: str = "preproc_bold.nii.gz") -> str:
        return self.result(f"{stem}_space-{space}_desc-{ending}")

    def statmap(self, stem: str, space: str, contrast: str, stat: str) -> str:
        return self.result(f"{stem}_space-{space}_contrast-{contrast}_stat-{stat}_statmap.nii.gz")


# Snakemake notices a change only in params of plain types, so these are dictionaries.
class RunFiles(TypedDict):
    """What the steps have written about one recording."""

    modality: str
    key: str
    records: dict[str, str]  # by step
    previews: NotRequired[dict[str, str]]  # EEG, by stage
    confounds: NotRequired[str]  # BOLD
    overlay: NotRequired[str]  # BOLD
    distorted: NotRequired[str]  # BOLD with a field map: the overlay before correction
    regressors: NotRequired[str]  # BOLD


class SubjectFiles(TypedDict):
    """What a subject's page shows."""

    eeg: dict[str, RunFiles]
    bold: dict[str, RunFiles]
    erps: dict[str, str | list[str]]  # by condition; several files stand for their mean
    maps: dict[str, str]
    analyses: NotRequired[dict[str, dict[str, Any]]]  # by name, what each gives as `page_files`
    designs: NotRequired[str]
    anatomy: NotRequired[str]
    white_matter: NotRequired[str]  # the subject's own, in the template's space
