"""The separation of single channels: what was extracted, and the modes and sources behind it."""

from pathlib import Path
from typing import Any

import numpy as np

from eegfuse._io import read_arrays, read_record
from eegfuse._pages.drawing import draw_stack
from eegfuse._pages.html import Block, Folded, Notice, Section, table
from eegfuse._pages.plots import ACCENT, GREY, WARM, new_figure, picture
from eegfuse._results import Results

from ..shared.signals import MAX_PICTURED

_METHODS = {
    "eemd_ica": "EEMD-ICA, 100 members, noise {noise:g} SD; Wu and Huang 2009, Mijović et al. 2010",
    "two_channel_emd_ica": "two-channel EMD-ICA, noise {noise:g} SD; Mijović 2013",
    "wavelet_ica": "wavelet ICA, db6, up to 8 levels",
    "single_channel_ica": "single-channel ICA, 10 delays",
}
_ROWS = {"wavelet_ica": "Wavelet bands", "single_channel_ica": "Delayed copies"}
_TARGETS = {
    "ecg": "Heartbeats were found from the most regular spiky source{of} ({how}); their templates, "
    "and drift below 0.7 Hz, were subtracted.",
    "blinks": "Blinks were found as tall slow waves{of}. Their typical shape was fitted to each "
    "and subtracted; with under five blinks, the sources that followed them were ({how}).",
    "band": "Sources ({how}) with at least half their power from {band[0]:g} to {band[1]:g} Hz "
    "were extracted.",
    "spikes": "Sources ({how}) of regularly recurring spikes were extracted.",
    "reference": "Sources ({how}) that correlated with {reference} by at least 0.4 were extracted.",
}


def separation_method(results: Results) -> str:
    settings = results.config["separation"]
    of = f" of {settings['reference']}" if settings["reference"] else ""
    how = _METHODS[settings["method"]] + "; {n_components} sources in windows of {window_s:g} s"
    return _TARGETS[settings["target"]].format(of=of, how=how.format(**settings), **settings)


def _channel(
    arrays: dict[str, np.ndarray],
    index: int,
    name: str,
    row: dict[str, Any],
    settings: dict[str, Any],
) -> Block:
    times, recorded, extracted, modes, sources, chosen = (
        arrays[f"{key}{index}"]
        for key in ("times", "recorded", "extracted", "modes", "sources", "chosen")
    )
    figure, unit = new_figure(6.4), row["unit"]
    panels = figure.subplot_mosaic("aa;bb;ms", height_ratios=[1, 1, 3.2])
    top, below = panels["a"], panels["b"]
    top.plot(times, recorded, color=GREY, linewidth=0.5, label="recorded")
    top.plot(times, extracted + np.mean(recorded - extracted), WARM, lw=0.8, label="extracted")
    top.legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    top.set(ylabel=f"{row['channel']} ({unit})")
    below.plot(times, recorded - extracted, color=ACCENT, linewidth=0.5)
    below.set(xlabel="Time (s)", ylabel=f"Cleaned ({unit})")
    below.sharey(top)
    draw_stack(panels["m"], times, modes, unit, [GREY] * len(modes))
    draw_stack(panels["s"], times, sources, unit, [WARM if mark else ACCENT for mark in chosen])
    panels["m"].set_title(
        _ROWS.get(settings["method"], "Modes, fastest first; the last is the residue")
    )
    panels["s"].set_title("Sources, as they appear in the channel")
    caption = f"{row['channel']} of {name}, in the window from which most was extracted."
    if settings["target"] in ("ecg", "blinks"):
        caption += " The sources are for inspection; they do not sum to what was extracted."
    return picture(
        figure,
        "Modes and sources",
        f"{caption} Chosen sources are red." if chosen.any() else caption,
    )


def separation_section(results: Results) -> Section:
    summaries = {
        name: read_record(folder / "summary.json")
        for name, folder in results.folders("separation").items()
    }
    settings = results.config["separation"]
    counted = {"ecg": "Heartbeats", "blinks": "Blinks"}.get(settings["target"])
    channels = [(name, row) for name, summary in summaries.items() for row in summary["channels"]]
    blocks: list[Block] = [
        f"{separation_method(results)} Each recording's folder in group/separation holds the "
        "extracted and the cleaned signals."
    ]
    if empty := [f"{name} ({row['channel']})" for name, row in channels if not row["extracted_sd"]]:
        text = f"in {', '.join(empty)}. The cleaned signal is the recorded one."
        blocks.append(Notice("Nothing was found", text, "bad"))
    if not counted and any(0 < r["n_windows_with_source"] < r["n_windows"] for _, r in channels):
        text = "The extracted signal is zero there, which need not mean that the target is absent."
        blocks.append(Notice("Some windows have no such source.", text))
    headings = ["Recording", "Channel", "Unit", "SD recorded", "SD extracted", "SD cleaned"]
    rows = (
        [
            name,
            *(row[key] for key in ("channel", "unit", "recorded_sd", "extracted_sd", "cleaned_sd")),
            row["n_events"] if counted else f"{row['n_windows_with_source']} of {row['n_windows']}",
        ]
        for name, row in channels
    )
    blocks.append(table([*headings, counted or "Windows with a source"], rows))
    for position, (name, row) in enumerate(channels[:MAX_PICTURED]):
        preview = Path(results.folder, f"work/separation/{name}.npz")
        if preview.exists():
            index = summaries[name]["channels"].index(row)
            shown = _channel(read_arrays(preview), index, name, row, settings)
            blocks.append(Folded(f"{name}: {row['channel']}", [shown]) if position else shown)
    if len(channels) > MAX_PICTURED:
        blocks.append(f"The first {MAX_PICTURED} channels are shown.")
    return Section("Separation", blocks)
