"""Reading channels and annotations from a Raw, and making a Raw like another."""

from collections.abc import Iterator
from itertools import pairwise

import mne
import numpy as np
from mne.io import BaseRaw
from mne.io.constants import FIFF

from eegfuse._conventions import is_break, is_loop_name, kind_by_name

_ROUNDING = 0.02  # samples by which a stored time may lie after the sample that it names
_READ_AT_ONCE = 8_000_000  # values, or 64 MB


def channels_of(raw: BaseRaw, *kinds: str, bads: bool = False) -> list[int]:
    """Indices of the channels of these kinds. A name such as "EKG" overrules a default type.

    Beside MNE's types there is "loop": a channel named like "CWL1", or marked by `mark_loops`.
    """
    found = []
    for index, (name, kind) in enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)):
        if kind == "misc" and raw.info["chs"][index]["coil_type"] == FIFF.FIFFV_COIL_EEG_BIPOLAR:
            kind = "loop"
        elif kind in ("eeg", "misc", "bio"):
            if is_loop_name(name):
                kind = "loop"
            elif (named := kind_by_name(name)) in ("ecg", "eog"):
                kind = named
        if kind in kinds and (bads or name not in raw.info["bads"]):
            found.append(index)
    return found


def read(
    raw: BaseRaw, picks: list[int] | None = None, start: int = 0, stop: int | None = None
) -> np.ndarray:
    """A copy of channels × samples, in volts."""
    return raw.get_data(picks, start, stop, verbose="error")


def read_finite(
    raw: BaseRaw, picks: list[int] | None = None, start: int = 0, stop: int | None = None
) -> np.ndarray:
    """Like `read`, with straight lines in place of missing values."""
    data = read(raw, picks, start, stop)
    bridge_gaps(data)
    return data


def each_channel(raw: BaseRaw, picks: list[int]) -> Iterator[np.ndarray]:
    """The rows of `read_finite`. Each reading passes over the whole file, so several share one."""
    step = max(_READ_AT_ONCE // int(raw.n_times), 1)
    for first in range(0, len(picks), step):
        yield from read_finite(raw, picks[first : first + step])


def bridge_gaps(data: np.ndarray) -> dict[int, np.ndarray]:
    """Draw lines across NaN and infinite values, in place; return their samples by row."""
    gaps = {}
    with np.errstate(invalid="ignore"):
        broken = np.flatnonzero(~np.isfinite(data.sum(axis=1)))
    for row in broken:
        finite = np.isfinite(data[row])
        gap = gaps[int(row)] = np.flatnonzero(~finite)
        known = np.flatnonzero(finite)
        data[row, gap] = np.interp(gap, known, data[row, known]) if len(known) else 0.0
    return gaps


def annotation_onsets(raw: BaseRaw) -> np.ndarray:
    """Seconds from the first sample."""
    return raw.annotations.onset - raw.first_time


def break_samples(raw: BaseRaw) -> np.ndarray:
    """The first sample after each break in the recording; a skipped stretch has two breaks."""
    names = raw.annotations.description
    at_break = np.isin(names, [name for name in set(names) if is_break(name)])
    starts = annotation_onsets(raw)[at_break]
    # EEGLAB's `boundary` has the duration of what was cut out, which is no longer there.
    skipped = np.array([name.upper().endswith("ACQ_SKIP") for name in names[at_break]], bool)
    times = np.r_[starts, (starts + raw.annotations.duration[at_break])[skipped]]
    samples = np.unique(np.ceil(times * raw.info["sfreq"] - _ROUNDING).astype(int))
    return samples[(samples > 0) & (samples < raw.n_times)]


def segments(raw: BaseRaw) -> list[tuple[int, int]]:
    """The start and stop of each stretch that was recorded in one go."""
    return list(pairwise([0, *break_samples(raw).tolist(), int(raw.n_times)]))


def bad_stretches(raw: BaseRaw) -> np.ndarray:
    """Stretches × (start, stop) of the BAD_ annotations, in seconds from the first sample."""
    bad = np.array([name.lower().startswith("bad") for name in raw.annotations.description], bool)
    starts = annotation_onsets(raw)[bad]
    return np.column_stack([starts, starts + raw.annotations.duration[bad]])


def good_samples(raw: BaseRaw) -> np.ndarray:
    """Which samples lie outside every BAD_ annotation."""
    good = np.ones(raw.n_times, bool)
    for start, stop in np.maximum(bad_stretches(raw) * raw.info["sfreq"], 0):
        good[int(start) : int(np.ceil(stop))] = False
    return good


def stretches_of(samples: np.ndarray, join: float = 1) -> np.ndarray:
    """Stretches × (start, stop) that cover sorted indices, joining those at most `join` apart."""
    if not len(samples):
        return np.empty((0, 2), int)
    breaks = np.flatnonzero(np.diff(samples) > join)
    return np.column_stack([samples[np.r_[0, breaks + 1]], samples[np.r_[breaks, -1]] + 1])


def mark_bad(raw: BaseRaw, stretches_s: np.ndarray, name: str) -> None:
    """Annotate stretches × (start, stop), in seconds from the first sample, in place."""
    for start, stop in np.clip(stretches_s, 0, raw.n_times / raw.info["sfreq"]):
        raw.annotations.append(start + raw.first_time, stop - start, name)


def raw_like(raw: BaseRaw, data: np.ndarray, sfreq: float | None = None) -> BaseRaw:
    """A Raw that owns `data`, with the channels, date and annotations of `raw`."""
    info, first_samp = raw.info.copy(), raw.first_samp
    if sfreq is not None and sfreq != info["sfreq"]:
        first_samp = round(first_samp * sfreq / info["sfreq"])
        with info._unlock():  # MNE has no public way to describe data resampled elsewhere
            info["lowpass"] = min(info["lowpass"], sfreq / 2)
            info["sfreq"] = float(sfreq)
    new = mne.io.RawArray(data, info, first_samp=first_samp, verbose="error")
    old = raw.annotations
    annotations = mne.Annotations(
        annotation_onsets(raw), old.duration, old.description, None, old.ch_names, extras=old.extras
    )
    return new.set_annotations(annotations, emit_warning=False, verbose="error")
