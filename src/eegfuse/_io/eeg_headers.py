"""What the header of an EEG file says, and MNE does not check or does not pass on."""

import re
import statistics
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eegfuse import InputError

from .edf import BYTEWISE, read_edf_header
from .limits import MAX_CHANNELS, MAX_SAMPLES
from .text import File, read_text, require_file

AGAIN = "Copy or export it again."
_SHORTEST_SCAN_S = 60  # no trial is this long
_SAMPLE_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
# The volts that MNE's readers take a unit for. Any other unit they take for volts.
_EDF_VOLTS = {"µV": 1e-6, "μV": 1e-6, "uV": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}
_BRAINVISION_VOLTS = {"µV": 1e-6, "uV": 1e-6, "mV": 1e-3, "nV": 1e-9}


@dataclass(frozen=True)
class Header:
    options: dict[str, Any] = field(default_factory=dict)  # for MNE's reader
    units: list[tuple[str, float]] = field(default_factory=list)  # as written, and in MNE's volts
    reference: str = ""  # the one that most channels name
    notes: list[str] = field(default_factory=list)


def already_cut(file: File) -> InputError:
    cause = "These data are already cut into trials (epoched) or averaged"
    remedy = "Give the continuous recording, or list ready ERPs in a features table."
    return InputError(file, cause, remedy)


def require_size(file: File, n_channels: int, n_samples: int = 1) -> None:
    if not (0 < n_channels <= MAX_CHANNELS and 0 < n_samples <= MAX_SAMPLES):
        raise InputError(
            file,
            f"The header claims {n_channels} channels and {n_samples} samples; the limits are "
            f"{MAX_CHANNELS} and {MAX_SAMPLES}",
            f"The header is probably damaged. {AGAIN}",
        )


def _has_long_segments(header: dict[str, str], n_samples: int) -> bool:
    """Whether Analyzer has cut the recording to its scans, and not into trials."""
    try:
        length, interval_us = int(header["SegmentDataPoints"]), float(header["SamplingInterval"])
    except (KeyError, ValueError):
        return False
    return length >= n_samples > 0 or length * interval_us / 1e6 >= _SHORTEST_SCAN_S


def _brainvision(path: Path) -> Header:
    entries = re.findall(r"^(\w+) *= *(.*?) *$", read_text(path), re.MULTILINE)
    header = dict(reversed(entries))  # a channel's key comes again under [Coordinates]
    if not header.get("NumberOfChannels", "").isdigit():
        raise InputError(path, "This is not a BrainVision header", AGAIN)
    if header.get("Averaged", "").upper() == "YES":
        raise already_cut(path)
    n_channels = int(header["NumberOfChannels"])
    require_size(path, n_channels)
    files = {}
    for key, suffix in (("DataFile", ".eeg"), ("MarkerFile", ".vmrk")):
        # Renaming a recording leaves the old names in its header: the namesakes come first.
        beside, named = path.with_suffix(suffix), path.parent / header.get(key, "")
        files[key] = (
            named if named.is_file() and not (beside.exists() or beside.is_symlink()) else beside
        )
    size = require_file(files["DataFile"])
    frame = n_channels * _SAMPLE_BYTES.get(header.get("BinaryFormat", ""), 0)
    claimed = int(header["DataPoints"]) if header.get("DataPoints", "").isdigit() else 0
    if (
        header.get("DataFormat", "BINARY") == "BINARY"
        and frame
        and (size % frame or size < claimed * frame)
    ):
        cause = (
            f"The file is truncated: its {size} bytes are not the whole samples of "
            f"{n_channels} channels that the header describes"
        )
        raise InputError(files["DataFile"], cause, AGAIN)
    if header.get("SegmentationType", "").upper() == "MARKERBASED" and not _has_long_segments(
        header, size // frame if frame else claimed
    ):
        raise already_cut(path)
    notes = []
    marked = "MarkerFile" in header and header["MarkerFile"]
    if marked:
        positions = re.findall(
            r"^Mk\d+=[^,]*,[^,]*,(\d+)",
            read_text(files["MarkerFile"]),
            re.MULTILINE,
        )
        late = sum(int(position) - 1 > size // frame for position in positions) if frame else 0
        if late > max(1, len(positions) / 4):  # a few strays are only noted
            cause = f"The file is truncated: {late} markers lie after its last sample"
            raise InputError(files["DataFile"], cause, AGAIN)
        if late:
            notes.append(
                "Some markers lie after the last sample. If it is truncated, copy it again."
            )
    markers = files["MarkerFile"].name if marked else False
    options = {"overrides": {"data_fname": files["DataFile"].name, "marker_fname": markers}}
    # Name, reference, resolution and unit; without a unit the format means µV.
    rows = [f"{header.get(f'Ch{n + 1}', '')},,,".split(",") for n in range(n_channels)]
    # In a header that mixes UTF-8 with a code page, MNE drops the stray letter before a µ too.
    units = [re.sub(r"^[^\0-\x7f]µ", "µ", row[3]) or "µV" for row in rows]
    scales = [(unit, _BRAINVISION_VOLTS.get(unit, 1.0)) for unit in units]
    return Header(options, scales, statistics.mode(row[1] for row in rows), notes)


def _edf(path: Path) -> Header:
    header = read_edf_header(path)
    require_size(path, len(header.labels))
    expected = header.start + max(header.n_records, 1) * header.record_bytes
    if path.stat().st_size < expected:
        cause = f"The file is truncated: {path.stat().st_size} of {expected} bytes"
        raise InputError(path, cause, AGAIN)
    units = [(unit, _EDF_VOLTS.get(unit, 1.0)) for unit in header.signal_units]
    return Header({"encoding": BYTEWISE}, units)


def _fif(path: Path) -> Header:
    """MNE reads the first part of a truncated file, so its chain of tags is followed to the end."""
    position, size = 0, path.stat().st_size
    with path.open("rb") as stream:
        while position + 16 <= size:
            stream.seek(position)
            _, _, length, following = struct.unpack(">iIii", stream.read(16))
            end = position + 16 + length
            if following < 0 and end <= size:
                return Header()
            if length < 0 or 0 < following <= position:
                break
            position = following if following > 0 else end
    raise InputError(path, "The file is truncated or damaged", AGAIN)


def read_header(path: Path) -> Header:
    """Raises ``InputError`` for a file that is too large, incomplete or not continuous."""
    if path.suffix.lower() == ".mff":  # MNE would leave out TREV, the scanner's marker
        return Header({"exclude": []})
    readers = {".vhdr": _brainvision, ".edf": _edf, ".bdf": _edf, ".fif": _fif}
    return readers[path.suffix.lower()](path) if path.suffix.lower() in readers else Header()
