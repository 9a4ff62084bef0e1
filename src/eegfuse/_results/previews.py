"""A small extract of the EEG after each step, so that the report needs no large file."""

from typing import Any

import numpy as np
from scipy.signal import welch

from eegfuse._io import File, write_arrays

_SPECTRUM_S = 24
_TRACE_S = 6
_N_TRACES = 6
_TOP_HZ = 125
_SHORTEST_BIN_S, _MAX_BINS = 0.5, 700  # of the whole run; about one bin a pixel
_MIN_FOR_MEDIAN = 8  # channels
_AT_ONCE = 1_000_000  # values; the spectra need several times their memory
_MARKS = ("bad", "repaired_")


def _spectrum(data: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Welch's estimate in µV²/Hz, the median over channels."""
    size = min(round(4 * sfreq), data.shape[1])
    freqs = np.fft.rfftfreq(size, 1 / sfreq)
    shown = (freqs > 0) & (freqs <= _TOP_HZ)
    groups = np.array_split(data, min(data.size // _AT_ONCE + 1, len(data)))
    power = np.vstack([welch(rows, sfreq, nperseg=size)[1][:, shown] for rows in groups])
    return freqs[shown], np.median(power, axis=0)


def write_preview(raw: Any, file: File, **extras: Any) -> None:
    """Store the spectrum and a few traces from the middle of a recording, in µV."""
    sfreq = raw.info["sfreq"]
    picks = [i for i, kind in enumerate(raw.get_channel_types()) if kind == "eeg"]
    start = round(max(0, int(raw.n_times / sfreq / 2) - _SPECTRUM_S / 2) * sfreq)
    stop = min(start + round(_SPECTRUM_S * sfreq), raw.n_times)
    data = np.nan_to_num(raw.get_data(picks, start, stop)) * 1e6
    rows = np.unique(np.linspace(0, len(picks) - 1, _N_TRACES).round().astype(int))
    freqs, power = _spectrum(data, sfreq)
    write_arrays(
        file,
        freqs=freqs,
        power=power,
        traces=data[rows, : round(_TRACE_S * sfreq)].astype(np.float32),
        channels=[raw.ch_names[picks[row]] for row in rows],
        start_s=start / sfreq,
        sfreq=sfreq,
        **extras,
    )


def whole_run(raw: Any) -> dict[str, Any]:
    """Each EEG channel's RMS in µV over time, and the marks, for ``write_preview``.

    The median over channels is the reference, so that one electrode's fault stays in its row.
    """
    picks = [i for i, kind in enumerate(raw.get_channel_types()) if kind == "eeg"]
    width = max(round(_SHORTEST_BIN_S * raw.info["sfreq"]), -(-raw.n_times // _MAX_BINS))
    data, sizes = raw.get_data(picks), []
    for start in range(0, raw.n_times, width):
        piece = np.nan_to_num(data[:, start : start + width])
        piece -= piece.mean(axis=1, keepdims=True)
        if len(picks) >= _MIN_FOR_MEDIAN:
            piece -= np.sort(piece, axis=0)[len(picks) // 2]
        sizes.append(piece.std(axis=1))
    marks = raw.annotations
    shown = np.array([name.lower().startswith(_MARKS) for name in marks.description], bool)
    return {
        "run_uv": 1e6 * np.array(sizes, np.float32).T,
        "run_channels": np.array([raw.ch_names[pick] for pick in picks], dtype=str),
        "run_s": raw.n_times / raw.info["sfreq"],
        "bad_channels": np.array(raw.info["bads"], dtype=str),
        "mark_names": np.array(marks.description[shown].tolist(), dtype=str),
        "mark_onsets_s": marks.onset[shown] - raw.first_time,
        "mark_durations_s": marks.duration[shown],
    }


def component_extracts(raw: Any, channels: Any, removed: Any) -> dict[str, Any]:
    """Topographies and the first seconds of removed ICA components, for ``write_preview``."""
    shown = round(_SPECTRUM_S * raw.info["sfreq"])
    return {
        "kinds": np.array([component.kind for component in removed], dtype=str),
        "scores": np.array([component.score for component in removed], dtype=float),
        "patterns": np.array([component.pattern for component in removed]),
        "sources": np.array([component.source[:shown] for component in removed], dtype=np.float32),
        "pattern_channels": np.array(channels, dtype=str),
    }
