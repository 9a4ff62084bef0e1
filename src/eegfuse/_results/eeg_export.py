"""A cleaned recording as BrainVision, with BIDS sidecars.

The writer is the project's own, because pybv holds several copies of the data and has no markers
for bad intervals or breaks.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw
from mne.io.constants import FIFF

from eegfuse._conventions import is_break
from eegfuse._io import Sensor, finished, write_columns, write_json, write_text

from .export_marks import Mark
from .paths import Files

_PIECE_VALUES = 2_000_000  # channels × samples that are written at once
_VOLTAGES = ("eeg", "eog", "ecg", "emg")
_EOG = ("EOG", "VEOG", "HEOG")
_CARRIED = ("TaskName", "Manufacturer", "ManufacturersModelName", "CapManufacturer", "EEGGround")


def _escaped(text: str) -> str:
    return " ".join(text.splitlines()).replace(",", r"\1")


def _write_markers(
    file: str, samples: str, raw: BaseRaw, names: Sequence[str], marks: Sequence[Mark]
) -> None:
    numbers = {name: number for number, name in enumerate(names, 1)}
    sfreq, date = raw.info["sfreq"], raw.info["meas_date"]
    entries = ["New Segment,,1,1,0" + (f",{date:%Y%m%d%H%M%S%f}" if date else "")]
    for mark in (mark for mark in marks if mark.marker):
        kind, _, description = mark.marker.partition("/")
        place = min(round(mark.onset_s * sfreq) + 1, raw.n_times)
        size = max(round(mark.duration_s * sfreq), 1)
        channel = numbers.get(mark.channel, 0)
        entries.append(f"{_escaped(kind)},{_escaped(description)},{place},{size},{channel}")
    lines = ["Brain Vision Data Exchange Marker File, Version 1.0", "", "[Common Infos]"]
    lines += ["Codepage=UTF-8", f"DataFile={Path(samples).name}", "", "[Marker Infos]"]
    lines += [f"Mk{number}={entry}" for number, entry in enumerate(entries, 1)]
    write_text(file, "\n".join(lines) + "\n")


def _write_header(
    files: Files, names: Sequence[str], units: Sequence[str], sfreq: float, places: np.ndarray
) -> None:
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "",
        "[Common Infos]",
        "Codepage=UTF-8",
        f"DataFile={Path(files['samples']).name}",
        f"MarkerFile={Path(files['markers']).name}",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(names)}",
        f"SamplingInterval={1e6 / sfreq!r}",
        "",
        "[Binary Infos]",
        "BinaryFormat=IEEE_FLOAT_32",
        "",
        "[Channel Infos]",
    ]
    for number, (name, unit) in enumerate(zip(names, units, strict=True), 1):
        lines.append(f"Ch{number}={_escaped(name)},,1,{_escaped(unit)}")
    lines += ["", "[Coordinates]"] if len(places) else []
    for number, (x, y, z) in enumerate(1000 * np.nan_to_num(places), 1):
        # The radius in mm, and the angles from the top and from the nearer ear.
        side = -1 if x < 0 else 1
        theta, phi = np.degrees(
            [side * np.arctan2(np.hypot(x, y), z), np.arctan2(side * y, abs(x))]
        )
        lines.append(f"Ch{number}={np.linalg.norm([x, y, z]):.3f},{theta:.3f},{phi:.3f}")
    write_text(files["header"], "\n".join(lines) + "\n")


def _sidecar(
    raw: BaseRaw, types: Sequence[str], task: str, original: Mapping[str, Any]
) -> dict[str, Any]:
    sfreq, has_breaks = raw.info["sfreq"], any(map(is_break, set(raw.annotations.description)))
    kinds = ["EOG" if kind in _EOG else kind for kind in types]
    band = {"HighPassHz": raw.info["highpass"], "LowPassHz": raw.info["lowpass"]}
    return {
        "TaskName": task,
        **{key: original[key] for key in _CARRIED if key in original},
        "Description": "Cleaned by eegfuse. The subject's page says what each step did.",
        "SamplingFrequency": sfreq,
        "PowerLineFrequency": original.get("PowerLineFrequency", "n/a"),
        "SoftwareFilters": {"ZeroPhaseFIR": band},
        "RecordingDuration": (raw.n_times - 1) / sfreq,
        "RecordingType": "discontinuous" if has_breaks else "continuous",
        **{f"{kind}ChannelCount": kinds.count(kind) for kind in ("EEG", "EOG", "ECG", "EMG")},
    }


def _sensor(raw: BaseRaw, pick: int, recorded: Mapping[str, Sensor]) -> Sensor:
    kind, name = mne.channel_type(raw.info, pick), raw.ch_names[pick]
    if kind in _VOLTAGES:
        stated = recorded[name].bids_type if name in recorded else ""
        return Sensor("µV", 1e-6, stated if kind == "eog" and stated in _EOG else kind.upper())
    in_volts = raw.info["chs"][pick]["unit"] == FIFF.FIFF_UNIT_V
    return recorded.get(name, Sensor("µV", 1e-6) if in_volts else Sensor("n/a", 1))


def _write_positions(files: Files, names: Sequence[str], places: np.ndarray) -> None:
    write_columns(files["electrodes"], {"name": names, **dict(zip("xyz", places.T, strict=True))})
    # MNE's head coordinates are CapTrak's: through the ears, towards the nose, and up.
    write_json(files["coordsystem"], {"EEGCoordinateSystem": "CapTrak", "EEGCoordinateUnits": "m"})


def export_eeg(
    files: Files,
    raw: BaseRaw,
    marks: Sequence[Mark],
    reference: str,
    sidecar: Mapping[str, Any],
    recorded: Mapping[str, Sensor] | None = None,
) -> None:
    """``files`` are the rule's outputs. ``sidecar`` and ``recorded`` describe the original.

    Trigger channels are left out, since their codes are among the marks.
    """
    picks = [pick for pick, kind in enumerate(raw.get_channel_types()) if kind != "stim"]
    names = [raw.ch_names[pick] for pick in picks]
    sensors = [_sensor(raw, pick, recorded or {}) for pick in picks]
    types, units = [sensor.bids_type for sensor in sensors], [sensor.unit for sensor in sensors]
    scales, step = np.array([sensor.scale for sensor in sensors]), _PIECE_VALUES // len(picks)
    is_eeg = np.array(types) == "EEG"
    places = np.array([raw.info["chs"][pick]["loc"][:3] for pick in picks])
    places[~(is_eeg & places.any(axis=1))] = np.nan
    with finished(files["samples"]) as path, path.open("wb") as stream:
        for start in range(0, raw.n_times, step):
            piece = raw.get_data(picks, start, min(start + step, raw.n_times), verbose="error")
            stream.write((piece.T / scales).astype("<f4").tobytes())
    # MNE takes a channel without a place in the header for no EEG, so all must have one.
    in_header = places if np.isfinite(places[is_eeg]).all() else places[:0]
    _write_header(files, names, units, raw.info["sfreq"], in_header)
    if files.get("electrodes"):
        _write_positions(files, np.array(names)[is_eeg].tolist(), places[is_eeg])
    _write_markers(files["markers"], files["samples"], raw, names, marks)

    status = ["bad" if name in raw.info["bads"] else "good" for name in names]
    write_columns(
        files["channels"], {"name": names, "type": types, "units": units, "status": status}
    )
    rows = [mark for mark in marks if mark.label]
    columns: dict[str, list[Any]] = {
        "onset": [round(mark.onset_s, 4) for mark in rows],
        "duration": [round(mark.duration_s, 4) for mark in rows],
        "trial_type": [mark.label for mark in rows],
    }
    if any(mark.channel for mark in rows):
        columns["channel"] = [mark.channel for mark in rows]
    write_columns(files["events"], columns)
    if reference == "recorded":
        reference = str(sidecar.get("EEGReference", "n/a"))
    task = next(iter(re.findall(r"_task-([^_]+)", Path(files["header"]).name)), "unknown")
    write_json(files["sidecar"], _sidecar(raw, types, task, sidecar) | {"EEGReference": reference})
