"""What a recording says about its markers that MNE's annotations do not keep through cleaning."""

import re
from pathlib import Path
from typing import NamedTuple

from ..channels import ChannelTable, describe_channels
from ..recordings import open_with_header
from ..text import read_text

# Type, description, position from 1, length, and the channel from 1 (0 for all).
_BRAINVISION_MARKER = re.compile(r"^Mk\d+=([^,\n]*),([^,\n]*), *(\d+), *(\d*), *(\d+)", re.M)


class RecordedMarker(NamedTuple):
    onset_s: float
    duration_s: float
    label: str
    channel: str = ""  # by its name in eegfuse; empty for all


def read_marker_details(file: str) -> list[RecordedMarker]:
    """A recording's own markers, once for each channel that they are set on."""
    raw, header = open_with_header(file)
    describe_channels(raw, file, ChannelTable())
    if marker_file := header.options.get("overrides", {}).get("marker_fname"):
        text = read_text(Path(file).with_name(marker_file))
        by_number = dict(enumerate(raw.ch_names, 1))
        return [
            RecordedMarker(
                (int(position) - 1) / raw.info["sfreq"],
                int(length or 0) / raw.info["sfreq"],
                f"{kind}/{description}".replace(r"\1", ","),
                by_number.get(int(number), ""),
            )
            for kind, description, position, length, number in _BRAINVISION_MARKER.findall(text)
        ]
    notes = raw.annotations
    rows = zip(notes.onset, notes.duration, notes.description, notes.ch_names, strict=True)
    return [
        RecordedMarker(float(onset_s - raw.first_time), float(duration_s), str(label), str(channel))
        for onset_s, duration_s, label, channels in rows
        for channel in channels or [""]
    ]
