"""The marks in a copy of an exported recording, as Analyzer, EEGLAB, MNE or a table has them."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from eegfuse import InputError

from ..marks import found_markers
from ..recordings import open_eeg
from ..tables import read_table
from ..text import read_text

MARKED_ENDINGS = (".vhdr", ".vmrk", ".markers", ".set", ".fif", ".edf", ".tsv")


@dataclass(frozen=True)
class MarkedCopy:
    onsets_s: list[float]
    durations_s: list[float]
    labels: list[str]
    sfreq: float | None = None  # where the file tells
    length_s: float | None = None


def _from_rows(rows: list[tuple[str, ...]], sfreq: float, length_s: float | None) -> MarkedCopy:
    """Of type, description, position and length. BrainVision counts samples from 1."""
    first = min([1, *(int(row[2]) for row in rows if row[0] == "New Segment")])
    return MarkedCopy(
        [(int(row[2]) - first) / sfreq for row in rows],
        [int(row[3] or 0) / sfreq for row in rows],
        [f"{row[0].strip()}/{row[1].strip()}".replace(r"\1", ",") for row in rows],
        sfreq,
        length_s,
    )


def _analyzer_text(path: Path) -> MarkedCopy:
    lines = [line for line in read_text(path).splitlines() if line.strip()]
    rate = re.match(r"\s*Sampling rate: *([0-9]+(?:[.,][0-9]+)?) *Hz", "".join(lines[:1]), re.I)
    rows = [re.fullmatch(r"([^,]*),(.*?), *([0-9]+), *([0-9]+),[^,]*", line) for line in lines[2:]]
    if not (rate and all(rows)):
        cause = "This is not Analyzer's list of markers, with positions in samples"
        raise InputError(path, cause, "Export the markers again as text, or as a .vmrk file.")
    return _from_rows([row.groups() for row in rows if row], float(rate[1].replace(",", ".")), None)


def _marker_file(path: Path, export_hz: float) -> MarkedCopy:
    """With what the header and the samples tell, if they were copied too."""
    text, header = read_text(path), path.with_suffix(".vhdr")
    if "[marker infos]" not in text.lower():
        raise InputError(path, "This is not a BrainVision marker file", "Export it again as text.")
    rows = re.findall(r"^Mk\d+=([^,]*),([^,]*), *(\d+), *(\d*)", text, re.MULTILINE)
    if not header.is_file():
        return _from_rows(rows, export_hz, None)
    facts = dict(re.findall(r"^(\w+) *= *(.*?) *$", read_text(header), re.M))
    samples = (header.with_suffix(".eeg"), header.parent / facts.get("DataFile", ""))
    if any(file.is_file() for file in samples):
        raw = open_eeg(header)
        return _from_rows(rows, raw.info["sfreq"], raw.n_times / raw.info["sfreq"])
    try:
        sfreq = 1e6 / float(facts["SamplingInterval"])
        return _from_rows(rows, sfreq, int(facts.get("DataPoints", 0)) / sfreq or None)
    except (KeyError, ValueError, ZeroDivisionError):
        raise InputError(header, "This is not a BrainVision header", "Export it again.") from None


def _table(path: Path) -> MarkedCopy:
    table = read_table(path, ["onset"])
    onsets = table.seconds("onset")
    durations = table.seconds("duration") if "duration" in table else [0.0] * len(onsets)
    labels = table.labels(
        "value" if "value" in table and "trial_type" not in table else "trial_type"
    )
    if any(map(math.isnan, onsets)):
        raise InputError(path, "A row has no onset", "Give it one, or remove the row.")
    return MarkedCopy(onsets, [0 if math.isnan(d) else d for d in durations], labels)


def read_marked_copy(file: str, export_hz: float) -> MarkedCopy:
    """A marker file without its header is taken to have the rate of the export."""
    path = Path(file)
    match path.suffix.lower():
        case ".markers":
            return _analyzer_text(path)
        case ".vmrk":
            return _marker_file(path, export_hz)
        case ".tsv":
            return _table(path)
    raw = open_eeg(path)
    return MarkedCopy(*found_markers(raw), raw.info["sfreq"], raw.n_times / raw.info["sfreq"])
