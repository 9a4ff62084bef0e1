"""Channel names, types and bad marks, from the recording and its channels.tsv."""

from __future__ import annotations  # so that importing this does not load `mne.io`

import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import mne
import numpy as np

from eegfuse import InputError
from eegfuse._conventions import kind_by_name, standard_name, standard_positions

from .spelling import encoding_hint, suggest
from .tables import read_table

_BY_TYPE = {
    **dict.fromkeys(("eog", "veog", "heog"), "eog"),
    **dict.fromkeys(("ecg", "ekg"), "ecg"),
    **dict.fromkeys(("trig", "stim"), "stim"),
    "eeg": "eeg",
    "emg": "emg",
}


@dataclass(frozen=True)
class ChannelTable:
    file: str | None = None
    rows: dict[str, dict[str, str]] = field(default_factory=dict)  # by name, in lower case

    def cell(self, name: str, column: str) -> str:
        return self.rows.get(name.lower(), {}).get(column, "")

    def common_reference(self, raw: mne.io.BaseRaw) -> str:
        return statistics.mode(self.cell(name, "reference") for name in raw.ch_names)


def read_channel_table(files: Sequence[str]) -> ChannelTable:
    """``files`` holds the channels.tsv, if there is one."""
    if not files:
        return ChannelTable()
    table = read_table(files[0], ["name"])
    keys = ("type", "status", "units", "reference")
    columns = {key: table.text(key) for key in keys if key in table}
    rows = {
        standard_name(name).lower(): {key: cells[row] for key, cells in columns.items()}
        for row, name in enumerate(table.labels("name"))
    }
    return ChannelTable(files[0], rows)


def _type(name: str, stated: str, recorded: str) -> str:
    kind = _BY_TYPE.get(stated.lower(), "misc") if stated else recorded
    if kind in ("eeg", "misc"):  # the types that exporters give to anything
        return kind_by_name(name) or kind
    return kind


def _electrode_names(recorded: Sequence[str]) -> list[str]:
    """Without the reference. Bipolar channels, whose second electrodes differ, keep theirs."""
    parts = [name.rpartition("-") for name in recorded]
    against = Counter(second for first, _, second in parts if _is_electrode(first))
    common = [name for name, count in against.items() if count >= max(3, 0.8 * against.total())]
    names = [
        standard_name(first if second in common and _is_electrode(first) else name)
        for name, (first, _, second) in zip(recorded, parts, strict=True)
    ]
    # C3-A1 and C3-A2 are two channels.
    return [
        old.strip() if names.count(new) > 1 and "-" in old else new
        for old, new in zip(recorded, names, strict=True)
    ]


def _is_electrode(name: str) -> bool:
    return bool(np.isfinite(standard_positions([standard_name(name)])).all())


def describe_channels(
    raw: mne.io.BaseRaw, file: str, table: ChannelTable, bad_channels: Sequence[str] = ()
) -> list[str]:
    """Set names, types and bad channels of ``raw`` in place; returns warnings."""
    notes: list[str] = []
    names = _electrode_names(raw.ch_names)
    for old, new in zip(raw.ch_names, names, strict=True):
        if (key := standard_name(old).lower()) in table.rows:
            table.rows.setdefault(new.lower(), table.rows[key])
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(file, f"Two channels are named {twice!r}", "Rename one of them.")
    raw.rename_channels(dict(zip(raw.ch_names, names, strict=True)), verbose="error")
    if table.file:
        unlisted = [name for name in names if name.lower() not in table.rows]
        hint = encoding_hint(*unlisted)
        if len(unlisted) == len(names):
            cause = f"None of its channels is in the recording, which has {', '.join(names[:8])}"
            raise InputError(table.file, cause, f"Correct the names, or remove the table.{hint}")
        if unlisted:
            listed = ", ".join(unlisted[:10])
            notes.append(f"channels.tsv does not list {listed}; typed by name.{hint}")
    kinds = [
        _type(name, table.cell(name, "type"), recorded)
        for name, recorded in zip(names, raw.get_channel_types(), strict=True)
    ]
    raw.set_channel_types(dict(zip(names, kinds, strict=True)), on_unit_change="ignore")
    marked = {name for name in names if table.cell(name, "status").lower() == "bad"}
    by_key = {name.lower(): name for name in names}
    for name in bad_channels:
        if standard_name(name).lower() not in by_key:
            cause = f"`eeg.bad_channels` names {name!r}, which this recording does not have"
            raise InputError(file, cause, suggest(name, names))
        marked.add(by_key[standard_name(name).lower()])
    raw.info["bads"] = sorted({*raw.info["bads"], *marked})
    return notes
