"""Time and memory of each step on 64 channels at 5 kHz, from file to file, a process a step."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mne
import numpy as np

from eegfuse import eeg

STEPS = ("gradient", "filter", "heartbeats", "pulse", "ica", "reference")
TILE_S = 60


def long():
    """Yields minutes, step, CPU seconds and peak GB."""
    for minutes in (15, 60):
        with tempfile.TemporaryDirectory() as folder:
            for step in ("write", *STEPS):
                command = [sys.executable, __file__, step, folder, str(minutes)]
                output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True)
                if step != "write":
                    yield minutes, step, *map(float, output.stdout.split())


def write(folder, minutes):
    """A BrainVision file in which one simulated minute of scanning repeats."""
    from eegfuse.simulate._eeg import Scan, simulate_recording

    names = mne.channels.make_standard_montage("biosemi64").ch_names[:62]
    scan = Scan(2, 32, TILE_S // 2 + 2, -2, drift_ppm=0)
    raw = simulate_recording(channels=names, sfreq=5000, duration_s=TILE_S, seed=0, scan=scan).raw
    tile = np.round(raw.get_data().T / 5e-7).clip(-32767, 32767).astype("<i2").tobytes()
    with (folder / "long.eeg").open("wb") as file:
        for _ in range(minutes):
            file.write(tile)
    header = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "[Common Infos]\nCodepage=UTF-8\nDataFile=long.eeg\nMarkerFile=long.vmrk",
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=64\nSamplingInterval=200",
        "[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]",
        *(f"Ch{k}={name},,0.5,µV" for k, name in enumerate(raw.ch_names, 1)),
    ]
    markers = [
        "Brain Vision Data Exchange Marker File, Version 1.0",
        "[Common Infos]\nCodepage=UTF-8\nDataFile=long.eeg\n[Marker Infos]",
        *(f"Mk{k + 1}=Response,R128,{k * 10_000 + 1},1,0" for k in range(30 * minutes)),
    ]
    (folder / "long.vhdr").write_text("\n".join(header) + "\n", "utf-8")
    (folder / "long.vmrk").write_text("\n".join(markers) + "\n", "utf-8")


def run(step, folder):
    path, beats = folder / "step_eeg.fif", folder / "beats.npy"
    if step == "gradient":
        raw = mne.io.read_raw(folder / "long.vhdr")
        return eeg.clean_gradient(raw, eeg.find_volumes(raw), sfreq=250).raw.save(path)
    raw = mne.io.read_raw(path, preload=True)
    if step == "heartbeats":
        return np.save(beats, eeg.detect_heartbeats(raw))
    clean = {
        "filter": lambda: eeg.filter_band(raw),
        "pulse": lambda: eeg.clean_pulse(raw, np.load(beats)),
        "ica": lambda: eeg.clean_ica(raw, np.load(beats)),
        "reference": lambda: eeg.rereference(raw),
    }
    return clean[step]().raw.save(path, overwrite=True)


if __name__ == "__main__":
    from threadpoolctl import threadpool_limits

    mne.set_log_level("error")
    if sys.argv[1] == "write":
        write(Path(sys.argv[2]), int(sys.argv[3]))
    else:
        with threadpool_limits(1):
            run(sys.argv[1], Path(sys.argv[2]))
        # Linux's high-water mark; getrusage's would include that of the parent process.
        peak_kb = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
        print(time.process_time(), int(peak_kb) * 1024 / 1e9)
