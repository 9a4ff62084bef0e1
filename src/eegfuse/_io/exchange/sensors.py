"""The units and types of the channels that are no electrodes, which cleaning does not keep."""

from collections.abc import Sequence
from dataclasses import dataclass

from mne.io.constants import FIFF

from ..channels import describe_channels, read_channel_table
from ..recordings import open_with_header

_FIF_UNITS = {
    FIFF.FIFF_UNIT_V: ("µV", 1e-6),
    FIFF.FIFF_UNIT_S: ("µS", 1e-6),
    FIFF.FIFF_UNIT_CEL: ("°C", 1.0),
}
_BIDS_TYPES = {"temperature": "TEMP"} | {
    kind: kind.upper() for kind in ("gsr", "resp", "ecog", "seeg", "dbs", "eyegaze", "pupil")
}
_SIEMENS = ("µS", "uS")  # which MNE scales in BrainVision files only


@dataclass(frozen=True)
class Sensor:
    unit: str
    scale: float  # what one such unit is in the data that MNE gives
    bids_type: str = "MISC"


def read_sensors(file: str, channels: Sequence[str] = ()) -> dict[str, Sensor]:
    """Every channel of a recording by its name in eegfuse. ``channels`` is its channels.tsv."""
    (raw, header), table = open_with_header(file), read_channel_table(channels)
    kinds, units = raw.get_channel_types(), header.units
    is_stated = len(units) == len(kinds)
    if not is_stated:
        units = [_FIF_UNITS.get(channel["unit"], ("", 1.0)) for channel in raw.info["chs"]]
    describe_channels(raw, file, table)
    sensors = {}
    for name, kind, (unit, scale) in zip(raw.ch_names, kinds, units, strict=True):
        if unit in _SIEMENS and file.lower().endswith(".vhdr"):
            scale = 1e-6
        # EEGLAB's files have no units, and MNE takes every channel in them for µV.
        if unit in ("", "n/a") or file.lower().endswith(".set"):
            unit = table.cell(name, "units") or unit or "n/a"
        bids_type = table.cell(name, "type").upper() or _BIDS_TYPES.get(kind, "MISC")
        sensors[name] = Sensor(unit, scale, "MISC" if bids_type == "EEG" else bids_type)
    return sensors
