"""The unit of a recording's voltages: as its header and channels.tsv state it, and as it looks."""

from __future__ import annotations  # so that importing this does not load `mne.io`

import mne
import numpy as np

from eegfuse import InputError

from .channels import ChannelTable
from .eeg_headers import Header

_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "n": 1e-9, "nano": 1e-9}
_PREFIXES |= dict.fromkeys(("u", "µ", "μ", "micro", "\x83\xea"), 1e-6)  # the last is Shift JIS
_VOLTS = {
    prefix + unit: volts for prefix, volts in _PREFIXES.items() for unit in ("v", "volt", "volts")
}
_VOLTAGES = ("eeg", "eog", "ecg", "emg")
_N_WINDOWS = 10  # of one second, spread over the recording
# Standard deviations in volts. Amplifier noise alone exceeds the first two; a gradient artifact
# stays below the third in a typical channel, and no amplifier records the fourth.
_LOUDEST_AT_LEAST, _TYPICAL_AT_LEAST, _TYPICAL_AT_MOST, _IMPOSSIBLE = 2e-7, 1e-7, 5e-3, 0.1
_REMEDY = "State the true unit in the column `units` of channels.tsv, or export it again in µV."


def sample_signal(raw: mne.io.BaseRaw) -> np.ndarray:
    """EEG channels × windows × samples, bad channels included."""
    length = min(round(raw.info["sfreq"]), raw.n_times)
    picks = mne.pick_types(raw.info, eeg=True, exclude=())
    starts = np.unique(np.linspace(0, raw.n_times - length, _N_WINDOWS).astype(int))
    return np.stack([raw.get_data(picks, start, start + length) for start in starts], axis=1)


def _rescale(raw: mne.io.BaseRaw, factors: np.ndarray) -> None:
    """Without loading the data, which MNE's own ``rescale`` would do."""
    if raw.preload:
        raw._data *= factors[:, None]
    else:
        raw._cals = raw._cals * factors


def _is_plausible(sizes: np.ndarray) -> bool:
    return bool(_TYPICAL_AT_LEAST <= np.median(sizes) <= _TYPICAL_AT_MOST)


def settle_units(raw: mne.io.BaseRaw, file: str, header: Header, table: ChannelTable) -> list[str]:
    """Bring ``raw`` to volts in place; returns warnings.

    The header's unit holds. That of channels.tsv serves where the header has none, or where the
    header's gives a size that no EEG has and the table's does not.
    """
    kinds = np.array(raw.get_channel_types())
    units = header.units if len(header.units) == len(kinds) else [("v", 1.0)] * len(kinds)
    listed = np.array(
        [_VOLTS.get(table.cell(name, "units").lower(), np.nan) for name in raw.ch_names]
    )
    volts = np.array([_VOLTS.get(unit.lower(), np.nan) for unit, _ in units])
    volts, as_read = np.where(np.isnan(volts), listed, volts), np.array([unit for _, unit in units])
    is_voltage = np.isin(kinds, _VOLTAGES)
    _rescale(raw, np.where(is_voltage, np.nan_to_num(volts / as_read, nan=1), 1))
    spread = np.nan_to_num(sample_signal(raw).std(axis=2))
    is_alive = spread.any(axis=1)
    if not is_alive.any():
        return ["Wherever it was sampled, the EEG is flat or missing. Check the file."]
    sizes, notes = spread[is_alive], []
    other = np.where(is_voltage, np.nan_to_num(listed / volts, nan=1), 1)
    by_table = sizes * other[kinds == "eeg"][is_alive, None]
    if not _is_plausible(sizes) and _is_plausible(by_table):
        _rescale(raw, other)
        sizes = by_table
        notes.append(
            "The header's unit gives a size that no EEG has, so that of channels.tsv is used."
        )
    cause = f"The EEG varies by {1e6 * np.median(sizes):.3g} µV"
    if sizes.max() < _LOUDEST_AT_LEAST or np.median(sizes) > _IMPOSSIBLE:
        raise InputError(file, f"{cause}, so its unit is wrong or missing", _REMEDY)
    if not _is_plausible(sizes):
        notes.append(f"{cause}, so its unit may be wrong by a factor of 1,000. {_REMEDY}")
    return notes
