"""A subject's time-frequency planes, and the means of their named windows."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eegfuse import DataError
from eegfuse._io import pick_channels, write_result
from eegfuse._results import EventsRecord, Files, Measured, OscillationRecord, runs_with_onsets
from eegfuse.eeg import average_epochs, padded_epoch, time_frequency

from ..shared.oscillation_files import nearest_within


def _window_means(planes: Measured, windows: Mapping[str, Any], source: str) -> Measured:
    means = []
    for window in windows.values() if planes.names else ():
        picks = pick_channels(window.get("channels") or planes.channels, planes.channels, source)
        part = planes.data[:, picks][:, :, nearest_within(planes.frequencies, window["band"])]
        means.append(part[..., nearest_within(planes.times, window["window"])].mean(axis=(1, 2, 3)))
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
