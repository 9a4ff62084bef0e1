"""A subject's time-frequency planes and spectra, and the means of their named parts."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eegfuse._results import Files
from eegfuse import DataError
from eegfuse._conventions import time_mask
from eegfuse._io import Stretch, pick_channels, write_result
from eegfuse._plan import mark_name
from eegfuse._results import (
    EventsRecord,
    Measured,
    OscillationRecord,
    runs_with_onsets,
)
from eegfuse.eeg import average_epochs, padded_epoch, spectrogram, time_frequency

from ..coupling.harmonics import harmonics_of
from .settings import WHOLE

_MIN_WINDOWS = 5  # for a state's spectrum


def _between(values: np.ndarray, edges: Sequence[float]) -> np.ndarray:
    """Those within the edges, or else the one nearest to their middle."""
    inside = time_mask(values, *edges)
    return (
        inside
        if inside.any()
        else np.arange(len(values)) == np.abs(values - np.mean(edges)).argmin()
    )


def scan_harmonics(
    scans: Sequence[tuple[str, Sequence[str]]], tr: float | None, band: Sequence[float]
) -> list[float]:
    """The multiples of the slice rate of BOLD runs, each given with its sidecars, in Hz."""
    found = (harmonics_of(file, sidecars, tr, band) for file, sidecars in scans)
    return sorted({round(frequency, 2) for of_scan in found for frequency in of_scan})


def _window_means(planes: Measured, windows: Mapping[str, Any], source: str) -> Measured:
    means = []
    for window in windows.values() if planes.names else ():
        picks = pick_channels(window.get("channels") or planes.channels, planes.channels, source)
        part = planes.data[:, picks][:, :, _between(planes.frequencies, window["band"])]
        means.append(part[..., _between(planes.times, window["window"])].mean(axis=(1, 2, 3)))
    return Measured(planes.names, np.transpose(means), list(windows))


def write_time_frequency(
    outputs: Files,
    raws: Sequence[str],
    events: EventsRecord,
    conditions: Sequence[str],
    settings: Mapping[str, Any],
    *,
    reject_uv: float | None,
    harmonics_hz: list[float],
    source: str,
) -> None:
    """A condition without enough trials is left out, with a note."""
    frequencies = np.arange(settings["band"][0], settings["band"][1] + 1e-9, settings["step_hz"])
    record = OscillationRecord(harmonics_hz=harmonics_hz)
    arrays: dict[str, np.ndarray] = {}
    channels, times, span = list[str](), np.empty(0), padded_epoch(settings["epoch"], frequencies)
    for name in conditions:
        runs = runs_with_onsets(raws, events, [name])
        erps = average_epochs(runs, epoch=span, reject_uv=reject_uv)
        record.counts[name] = list(erps.counts[name])
        try:
            if name not in erps.trials:
                raise DataError("No trial was kept.")
            trials, evoked = erps.trials[name].data, erps.evokeds[0]
            found = time_frequency(
                trials, evoked.times, frequencies, settings["epoch"], settings["baseline"]
            )
        except DataError as error:
            record.remarks.append(f"{name} has no time-frequency result. {error}")
            continue
        arrays |= {
            f"power {name}": found.power_db,
            f"itc {name}": found.itc,
            f"ppc {name}": found.ppc,
        }
        channels, times = evoked.ch_names, found.times
    planes = Measured(
        list(arrays), np.array(list(arrays.values()), np.float32), channels, frequencies, times
    )
    write_result(outputs["arrays"], planes)
    write_result(outputs["table"], _window_means(planes, settings["windows"], source))
    record.save(outputs["record"])


def _in_state(times_s: np.ndarray, window_s: float, marks: Sequence[Stretch], state: str) -> np.ndarray:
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
        mean[..., _between(found.frequencies_hz, band)].mean(axis=(1, 2))
        for band in settings["bands"].values()
    ]
    decibels = [10 * np.log10(np.maximum(values, 1e-12)) for values in (mean, np.transpose(bands))]
    write_result(
        outputs["arrays"], Measured(list(powers), decibels[0], channels, found.frequencies_hz)
    )
    write_result(outputs["table"], Measured(list(powers), decibels[1], list(settings["bands"])))
    record.save(outputs["record"])
