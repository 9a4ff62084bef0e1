"""Separation: one kind of source, extracted from single channels."""

from collections.abc import Sequence

import numpy as np

from eegfuse._io import Signals, write_arrays, write_json, write_rows, write_waves
from eegfuse._results import Files
from eegfuse.modes import SeparatedChannel

_WINDOW_COLUMNS = ("channel", "start", "stop", "source", "score", "chosen", "converged")


def write_separation(
    outputs: Files, file: str, signals: Signals, channels: Sequence[SeparatedChannel]
) -> None:
    """``channels`` holds what was separated from each channel of ``signals``."""
    times = np.arange(signals.data.shape[1]) / signals.sfreq
    waves = {
        name: np.array([getattr(channel.extraction, name) for channel in channels])
        for name in ("extracted", "cleaned")
    }
    write_waves(outputs["signals"], times, signals.channels, {"recorded": signals.data, **waves})
    windows, events, rows, shown = [], [], [], dict[str, np.ndarray]()
    for index, (name, channel) in enumerate(zip(signals.channels, channels, strict=True)):
        found, recorded = channel.extraction, signals.data[index]
        for window in found.windows:
            pairs = zip(window.choice.scores, window.choice.chosen, strict=True)
            for number, (score, chosen) in enumerate(pairs, 1):
                cells = (
                    name,
                    window.start_s,
                    window.stop_s,
                    number,
                    score,
                    chosen,
                    window.converged,
                )
                windows.append(dict(zip(_WINDOW_COLUMNS, cells, strict=True)))
        events += [{"channel": name, "time": time} for time in found.events_s]
        rows.append(
            {
                "channel": name,
                "unit": signals.units[index],
                "recorded_sd": recorded.std(),
                "extracted_sd": found.extracted.std(),
                "cleaned_sd": found.cleaned.std(),
                "n_events": len(found.events_s),
                "n_windows": len(found.windows),
                "n_windows_with_source": sum(bool(w.choice.chosen.any()) for w in found.windows),
            }
        )
        parts = {"times": times, "recorded": recorded, "extracted": found.extracted}
        parts = {key: values[channel.shown] for key, values in parts.items()}
        parts |= {"modes": channel.modes, "sources": channel.sources, "chosen": channel.chosen}
        shown |= {f"{key}{index}": values for key, values in parts.items()}
    write_rows(outputs["windows"], windows, _WINDOW_COLUMNS)
    write_rows(outputs["events"], events, ("channel", "time"))
    write_arrays(outputs["preview"], **shown)
    summary = {"file": file, "sfreq": signals.sfreq, "duration_s": len(times) / signals.sfreq}
    write_json(outputs["summary"], summary | {"channels": rows})
