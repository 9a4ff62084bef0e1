"""Opening a results folder."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
import pandas as pd

from eegfuse import InputError
from eegfuse._conventions import time_mask
from eegfuse._io import File, pick_channels, read_json

from .provenance import FORMAT_VERSION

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
    "band",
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


def read_frame(file: File) -> pd.DataFrame:
    """One of eegfuse's own tables; labels such as 01 stay text."""
    frame = pd.read_csv(
        file,
        sep="\t",
        na_values=["n/a"],
        keep_default_na=False,
        dtype=dict.fromkeys(_TEXT_COLUMNS, str),
    )
    guard = re.compile(r"^'(?=[=+@-])")  # keeps spreadsheets from running a name
    return frame.replace(guard, "", regex=True).rename(columns=lambda name: guard.sub("", name))


def read_waves(file: File) -> tuple[dict[str, np.ndarray], np.ndarray, list[str]]:
    """Each column of a time-and-channel table as channels × times, the times, and the channels."""
    frame = read_frame(file)
    channels = list(dict.fromkeys(frame.pop("channel")))
    waves = {name: frame[name].to_numpy(float).reshape(len(channels), -1) for name in frame}
    return waves, waves.pop("time")[0], channels


def window_of_grand_average(
    file: File, window: Sequence[float], channel: str | None
) -> tuple[str, int]:
    """The channel (by default the strongest in ``window``), and the sign of its mean there."""
    waves, times, channels = read_waves(file)
    inside = time_mask(times, *window)
    if not inside.any():
        raise InputError(file, f"The window {list(window)} lies outside the epoch", "Correct it.")
    means = waves["mean"][:, inside].mean(axis=1)
    row = pick_channels([channel], channels, str(file))[0] if channel else np.abs(means).argmax()
    return channels[row], -1 if means[row] < 0 else 1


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
    description: dict[str, Any]  # dataset_description.json
    study: dict[str, Any]  # group/study.json

    @property
    def config(self) -> dict[str, Any]:
        return self.description["Config"]

    @property
    def quality(self) -> pd.DataFrame:
        return read_frame(self.folder / "group/quality.tsv")

    @property
    def versions(self) -> dict[str, str]:
        """Of each package. Where the jobs used several, as they may under conda, all are listed."""
        versions, file = dict(self.description["Versions"]), self.folder / "group/versions.tsv"
        if file.exists():
            for package, installed in read_frame(file).groupby("package")["version"]:
                versions[str(package)] = " and ".join(sorted(set(installed)))
        return versions

    def folders(self, analysis: str) -> dict[str, Path]:
        """The folder of each condition for which ``analysis`` (erp, fmri, fusion, ...) ran."""
        return {
            name: self.folder / path
            for name, path in self.study["folders"].get(analysis, {}).items()
        }

    def fusion(self, condition: str) -> Components:
        folders = self.folders("fusion")
        if condition not in folders:
            remedy = f"Choose from: {', '.join(folders) or '(none)'}."
            raise InputError(self.folder, f"Condition {condition!r} was not fused", remedy)
        return read_components(folders[condition])


def open_results(folder: File) -> Results:
    """Open the results of this or any earlier version.

    Parameters
    ----------
    folder
        The folder that a run has written.

    Returns
    -------
    Results
    """
    file = Path(folder) / "dataset_description.json"
    description = read_json(file)
    version = description.get("FormatVersion")
    if not isinstance(version, int):
        raise InputError(file, "These are not eegfuse results", "Give the folder that a run wrote.")
    if version > FORMAT_VERSION:
        cause = f"The results have format {version}, and this version reads up to {FORMAT_VERSION}"
        raise InputError(file, cause, "Upgrade eegfuse.")
    return Results(Path(folder), description, read_json(Path(folder) / "group/study.json"))
