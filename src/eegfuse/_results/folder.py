"""Opening a results folder."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
import pandas as pd

from eegfuse import InputError
from eegfuse._io import File, read_json

from .findings import FINDINGS_FILE

_TEXT_COLUMNS = (
    "subject",
    "channel",
    "condition",
    "recording",
    "region",
    "label",
    "column",
    "infant",
    "version",
    "comparison",
    "name",
    "measure",
    "title",
    "pool",
    "first",
    "second",
    "regressor",
)


@dataclass(frozen=True)
class Components:
    """The files of one decomposition."""

    table: pd.DataFrame  # a row a component
    erps: np.ndarray  # components × channels × times
    times: np.ndarray
    channels: list[str]
    maps: Any  # a NIfTI image with a volume a component
    loadings: pd.DataFrame
    summary: dict[str, Any]


def read_frame(file: File, text: Sequence[str] = ()) -> pd.DataFrame:
    """One of eegfuse's own tables; labels such as 01 stay text, as do the columns ``text``."""
    frame = pd.read_csv(
        file,
        sep="\t",
        na_values=["n/a"],
        keep_default_na=False,
        dtype=dict.fromkeys([*_TEXT_COLUMNS, *text], str),
    )
    guard = re.compile(r"^'(?=[=+@-])")  # keeps spreadsheets from running a name
    return frame.replace(guard, "", regex=True).rename(columns=lambda name: guard.sub("", name))


def read_waves(file: File) -> tuple[dict[str, np.ndarray], np.ndarray, list[str]]:
    """Each column of a time-and-channel table as channels × times, the times, and the channels."""
    frame = read_frame(file)
    channels = list(dict.fromkeys(frame.pop("channel")))
    waves = {name: frame[name].to_numpy(float).reshape(len(channels), -1) for name in frame}
    return waves, waves.pop("time")[0], channels


def read_components(folder: Path) -> Components:
    waves, times, channels = read_waves(folder / "erps.tsv")
    return Components(
        table=read_frame(folder / "components.tsv"),
        erps=np.array(list(waves.values())),
        times=times,
        channels=channels,
        maps=nib.load(folder / "maps.nii.gz"),
        loadings=read_frame(folder / "loadings.tsv"),
        summary=read_json(folder / "summary.json"),
    )


@dataclass(frozen=True)
class Results:
    folder: Path
    root: Path  # from which files are read: `folder`, or its view in the current format
    description: dict[str, Any]  # dataset_description.json
    study: dict[str, Any]  # group/study.json

    @property
    def config(self) -> dict[str, Any]:
        return self.description["Config"]

    @property
    def quality(self) -> pd.DataFrame:
        return read_frame(self.root / "group/quality.tsv")

    @cached_property
    def findings(self) -> pd.DataFrame:
        """A row for each test."""
        return read_frame(self.root / FINDINGS_FILE)

    @property
    def versions(self) -> dict[str, str]:
        """Of each package. Where the jobs used several, as they may under conda, all are listed."""
        versions = dict(self.description["Versions"])
        by_package = read_frame(self.root / "group/versions.tsv").groupby("package")["version"]
        for package, installed in by_package:
            versions[str(package)] = " and ".join(sorted(set(installed)))
        return versions

    def folders(self, analysis: str) -> dict[str, Path]:
        """The folder of each condition for which ``analysis`` (erp, fmri, fusion, ...) ran."""
        return {
            name: self.root / path for name, path in self.study["folders"].get(analysis, {}).items()
        }

    def fusion(self, condition: str) -> Components:
        folders = self.folders("fusion")
        if condition not in folders:
            remedy = f"Choose from: {', '.join(folders) or '(none)'}."
            raise InputError(self.folder, f"Condition {condition!r} was not fused", remedy)
        return read_components(folders[condition])
