"""A subject's spectra, and the means of their named bands."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eegfuse._io import Stretch, write_result
from eegfuse._plan import mark_name
from eegfuse._results import EventsRecord, Files, Measured, OscillationRecord, runs_with_onsets
from eegfuse.eeg import spectrogram

from ..shared.oscillation_files import nearest_within
from ..shared.oscillations import WHOLE

_MIN_WINDOWS = 5  # for a state's spectrum


def _in_state(
    times_s: np.ndarray, window_s: float, marks: Sequence[Stretch], state: str
) -> np.ndarray:
    """The windows that lie wholly in a state. Epochs of it that touch count as one stretch."""
    spans = [
        (mark.onset_s, mark.onset_s + mark.duration_s)
        for mark in marks
        if mark.label == mark_name(state)
    ]
    points = times_s + np.c_[[-0.499, 0, 0.499]] * window_s
    inside = np.zeros(points.shape, bool)
    for start, end in spans:
        inside |= (start <= points) & (points <= end)
    return inside.min(axis=0)


def write_spectra(
    outputs: Files,
    raws: Sequence[str],
    events: EventsRecord,
    settings: Mapping[str, Any],
    *,
    state: str | None,
    harmonics_hz: list[float],
) -> None:
    """Of all runs together, of each state, and of each run; in dB re 1 µV²/Hz."""
    record = OscillationRecord(harmonics_hz=harmonics_hz, bands=settings["bands"])
    sums: dict[str, list[tuple[dict[str, np.ndarray], int]]] = {
        n: [] for n in (WHOLE, *settings["states"])
    }
    for (raw, _), (key, run) in zip(
        runs_with_onsets(raws, events, []), events.runs.items(), strict=True
    ):
        found = spectrogram(raw, settings["band"], settings["window_s"])
        good = np.isfinite(found.power[:, 0, 0])
        if state:
            good &= _in_state(found.times_s, settings["window_s"], run.marks, state)
        chosen = {
            s: good & _in_state(found.times_s, settings["window_s"], run.marks, s)
            for s in settings["states"]
        }
        for name, windows in ({WHOLE: good, Path(key).name: good} | chosen).items():
            total = dict(
                zip(found.channels, found.power[windows].sum(axis=0, dtype=float), strict=True)
            )
            sums.setdefault(name, []).append((total, int(windows.sum())))
    channels = [name for name in found.channels if all(name in total for total, _ in sums[WHOLE])]
    powers = {}
    for name, parts in sums.items():
        if (count := sum(n for _, n in parts)) < _MIN_WINDOWS:
            record.remarks.append(f"There is too little good EEG for a spectrum of {name}.")
            continue
        record.counts[name] = [count, count]
        powers[name] = np.array([sum(total[c] for total, _ in parts) for c in channels]) / count
    mean = np.array(list(powers.values())).reshape(
        len(powers), len(channels), len(found.frequencies_hz)
    )
    bands = [
        mean[..., nearest_within(found.frequencies_hz, band)].mean(axis=(1, 2))
        for band in settings["bands"].values()
    ]
    decibels = [10 * np.log10(np.maximum(values, 1e-12)) for values in (mean, np.transpose(bands))]
    write_result(
        outputs["arrays"], Measured(list(powers), decibels[0], channels, found.frequencies_hz)
    )
    write_result(outputs["table"], Measured(list(powers), decibels[1], list(settings["bands"])))
    record.save(outputs["record"])
