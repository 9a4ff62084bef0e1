"""The real recordings that the benchmarks of `modes` are built from."""

import os
from pathlib import Path

import numpy as np
from scipy import signal

DATA = Path(os.environ.get("EEGFUSE_TEST_DATA", "."))


def emg(name):
    """Surface EMG at 1 kHz, without its offset."""
    values = np.loadtxt(DATA / "emg" / name)
    return values - values.mean()


def ecg(start_s, seconds, lead=0):
    """MIT-BIH record 100 at 1 kHz, without its offset. Three bytes hold two 12-bit samples."""
    raw = np.fromfile(DATA / "ecg/100.dat", np.uint8).reshape(-1, 3).astype(int)
    values = raw[:, 2] + 256 * (raw[:, 1] >> 4) if lead else raw[:, 0] + 256 * (raw[:, 1] & 15)
    piece = values[360 * start_s : 360 * (start_s + seconds)]
    return signal.resample_poly(piece - piece.mean(), 25, 9)


def eeg(folder, pattern):
    """The matching recordings of a BIDS study, loaded."""
    import mne

    for file in sorted((DATA / folder).glob(f"sub-*/eeg/{pattern}")):
        yield file, mne.io.read_raw(file, preload=True, verbose="error")
