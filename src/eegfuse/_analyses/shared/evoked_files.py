"""Files that the analyses of evoked EEG all write."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import mne
import numpy as np

from eegfuse._io import File, write_arrays, write_evokeds, write_json, write_rows
from eegfuse._results import Files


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
