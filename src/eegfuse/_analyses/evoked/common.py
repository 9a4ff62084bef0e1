"""What the analyses of each subject's single trials, and of the group's ERPs, share."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import mne
import numpy as np

from eegfuse._results import Files
from eegfuse._io import File, write_arrays, write_evokeds, write_json, write_rows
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


def placed_info(channels: Sequence[str], positions: np.ndarray) -> mne.Info:
    info = mne.create_info(list(channels), 1.0, "eeg")
    for channel, place in zip(info["chs"], positions, strict=True):
        channel["loc"][:3] = place
    return info


def write_erps(
    file: File, erps: Mapping[str, tuple[np.ndarray, int]], times: np.ndarray, channels: list[str]
) -> None:
    """Each condition's channels × times in µV, with its number of trials, as an -ave.fif."""
    info = mne.create_info(channels or ["none"], 1 / np.diff(times).mean() if erps else 1.0, "eeg")
    evokeds = [
        mne.EvokedArray(1e-6 * data, info, times[0], name, count, verbose="error")
        for name, (data, count) in erps.items()
    ]
    write_evokeds(evokeds, file, info)


def write_skipped(outputs: Files, why: str) -> None:
    """Empty results, and a summary that says why."""
    for file in outputs.values():
        if Path(file).suffix == ".npz":
            write_arrays(file)
        elif Path(file).suffix == ".fif":
            write_erps(file, {}, np.empty(0), [])
        else:
            write_rows(file, [])
    write_json(outputs["summary"], {"skipped": why})
