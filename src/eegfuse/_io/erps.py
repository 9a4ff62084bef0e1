"""Reading subjects' ERPs, from FIF or text, onto common channels and times."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegfuse import InputError
from eegfuse._conventions import time_mask

from .spelling import suggest
from .tables import column_key, read_table, split_unit
from .text import require_file

_MAX_EPOCH_S = 20
_NO_CHANNEL = re.compile(r"time|index|samples?|unnamed.*")
_TO_MICROVOLTS = {"µv": 1.0, "μv": 1.0, "uv": 1.0, "mv": 1e3, "v": 1e6}


@dataclass(frozen=True)
class Erp:
    data: np.ndarray  # [subjects ×] channels × times, µV
    times: np.ndarray
    channels: list[str]


def _read_fif(file: str, condition: str) -> Erp:
    import mne

    require_file(file)
    try:
        evokeds = mne.read_evokeds(file, verbose="error")
    except Exception as error:
        cause = f"This cannot be read as an MNE -ave.fif file ({error})"
        raise InputError(file, cause, "Save it again with mne.write_evokeds.") from None
    named = [evoked for evoked in evokeds if evoked.comment == condition]
    if len(named) != 1 and len(evokeds) != 1:
        cause = f"It holds {len(named)} ERPs whose comment is {condition!r}"
        raise InputError(file, cause, suggest(condition, [str(e.comment) for e in evokeds]))
    evoked = (named or evokeds)[0]
    picks = mne.pick_types(evoked.info, eeg=True)
    if not len(picks):
        raise InputError(file, "It has no good EEG channel", "Check the channel types.")
    return Erp(evoked.data[picks] * 1e6, evoked.times, [evoked.ch_names[i] for i in picks])


def _read_text(file: str) -> Erp:
    table = read_table(file, ["time"])
    times = np.array(table.seconds("time"))
    headings = [
        heading
        for heading in table.headings
        if not (_NO_CHANNEL.fullmatch(column_key(heading)) or table.is_prose(heading))
    ]
    if not headings or len(times) < 4:
        cause = "It has no channel, or fewer than four times"
        raise InputError(file, cause, "Give a `time` column and a column a channel.")
    names, units = zip(*map(split_unit, headings), strict=True)
    scales = [_TO_MICROVOLTS.get((unit or "").lower(), 1.0) for unit in units]
    data = np.array([table.numbers(heading) for heading in headings]) * np.c_[scales]
    gaps = np.isnan(data).any(axis=0) | np.isnan(times)
    if gaps.any():
        cause = f"Line {table.lines[gaps.argmax()]} has a missing value"
        raise InputError(file, cause, "Fill it in, or remove that row or channel.")
    if (np.diff(times) <= 0).any():
        cause = f"Time does not increase at line {table.lines[(np.diff(times) <= 0).argmax() + 1]}"
        raise InputError(file, cause, "Sort the rows, and save times with enough decimals.")
    if np.ptp(times) > _MAX_EPOCH_S:
        cause = f"Time runs from {times[0]:g} to {times[-1]:g}, which looks like milliseconds"
        raise InputError(file, cause, "Give it in seconds, or name the column `time (ms)`.")
    return Erp(data, times, list(names))


def read_erp(file: str | Sequence[str], condition: str) -> Erp:
    """Of several files, such as a subject's sessions, the mean."""
    if not isinstance(file, str | Path):
        erps = stack_erps([(part, read_erp(part, condition)) for part in file])[0]
        return Erp(erps.data.mean(axis=0), erps.times, erps.channels)
    is_fif = Path(file).name.lower().endswith((".fif", ".fif.gz"))
    erp = _read_fif(file, condition) if is_fif else _read_text(file)
    if not np.isfinite(erp.data).all() or not np.ptp(erp.data, axis=1).any():
        raise InputError(file, "The ERP is flat or holds NaN", "Export it again, or leave it out.")
    return erp


def pick_channels(wanted: Sequence[str], channels: Sequence[str], file: str) -> list[int]:
    """Positions of the ``wanted`` channels, whatever their letter case."""
    positions = {name.lower(): position for position, name in enumerate(channels)}
    for name in wanted:
        if name.lower() not in positions:
            cause = f"There is no good EEG channel {name!r}, which the config names"
            raise InputError(file, cause, suggest(name, channels))
    return [positions[name.lower()] for name in wanted]


def stack_erps(erps: Sequence[tuple[str, Erp]]) -> tuple[Erp, list[str]]:
    """Bring ERPs, each with its file, onto the channels and the stretch of time that all have."""
    notes = []
    first = erps[0][1]
    channels, start, end = first.channels, first.times[0], first.times[-1]
    grids = [tuple(erp.times.round(6)) for _, erp in erps]
    usual = np.array(Counter(grids).most_common(1)[0][0])
    for file, erp in erps:
        present = {name.lower() for name in erp.channels}
        channels = [name for name in channels if name.lower() in present]
        start, end = max(start, erp.times[0]), min(end, erp.times[-1])
        times = usual[time_mask(usual, start, end)]
        if not channels or len(times) < 4:
            cause = "It shares no channel, or no stretch of time, with the other subjects' ERPs"
            raise InputError(file, cause, "Use the same channel names and time unit for all.")
    dropped = {n.lower(): n for _, erp in erps for n in erp.channels}
    for name in channels:
        del dropped[name.lower()]
    if dropped:
        notes.append(
            f"Channels that some subjects lack are left out: {', '.join(dropped.values())}."
        )
    rows = [erp.data[pick_channels(channels, erp.channels, file)] for file, erp in erps]
    if len(set(grids)) > 1:
        from scipy.interpolate import CubicSpline

        pairs = zip(erps, rows, strict=True)
        rows = [CubicSpline(erp.times, row, axis=1)(times) for (_, erp), row in pairs]
        notes.append(
            f"The ERPs have different time grids and were interpolated to {len(times)} times "
            f"from {times[0]:g} to {times[-1]:g} s."
        )
    return Erp(np.array(rows), times, channels), notes


def strongest_channel(erps: np.ndarray) -> int:
    """The channel of subjects × channels × times whose grand average peaks highest."""
    return int(np.abs(erps.mean(axis=0)).max(axis=1).argmax())
