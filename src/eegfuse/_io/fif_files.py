"""The workflow's own FIF files."""

from __future__ import annotations  # so that importing this does not load `mne.io`

import mne
import numpy as np

from eegfuse import InputError

from .text import File
from .writing import finished

_MAX_FIF_BYTES = 2_100_000_000
_BUFFER_S = 8  # MNE handles each buffer of a file apart, and its own last only a second


def require_one_fif(file: File, n_values: float) -> None:
    if 4 * n_values > _MAX_FIF_BYTES:
        cause = "The resampled recording would not fit in one FIF file of 2 GB"
        raise InputError(file, cause, "Lower `eeg.resample`, or split the recording into runs.")


def read_eeg(file: File) -> mne.io.BaseRaw:
    """Open a FIF file that an earlier step wrote; the steps load what they need."""
    return mne.io.read_raw_fif(file, verbose="error")


def write_eeg(raw: mne.io.BaseRaw, file: File) -> None:
    require_one_fif(file, raw.n_times * len(raw.ch_names))
    with finished(file) as path:
        raw.save(path, buffer_size_sec=_BUFFER_S, overwrite=True, verbose="error")


def write_evokeds(evokeds: list[mne.Evoked], file: File, info: mne.Info) -> None:
    """Where no trial was kept, the file holds a stand-in of NaN that says so."""
    if not evokeds:
        nothing = np.full((info["nchan"], 1), np.nan)
        evokeds = [mne.EvokedArray(nothing, info, comment="no trial was kept", verbose="error")]
    with finished(file) as path:
        mne.write_evokeds(path, evokeds, overwrite=True, verbose="error")
