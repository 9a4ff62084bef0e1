"""One EEG run before and after each cleaning step."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.patches import Rectangle

from eegfuse._io import read_arrays
from eegfuse._pages.html import Block, Notice, Picture
from eegfuse._pages.plots import (
    ACCENT,
    BELOW_INCHES,
    GREY,
    LEFT_INCHES,
    PAGE_INCHES,
    TITLE_INCHES,
    axes_at,
    draw_lines,
    draw_scalp,
    fixed_figure,
    label_left,
    name_rows,
    new_figure,
    picture,
    scalp_places,
    text_inches,
)
from eegfuse._results import PulseRecord, RunFiles, is_past_limit

_STAGES = {
    "recorded": "As recorded",
    "gradient": "Gradient removed (AAS)",
    "filter": "Filtered",
    "pulse": "Pulse (BCG) removed",
    "ica": "Components removed",
    "reference": "Re-referenced",
}
_MAX_LOCKED_MAPS = 4
_MAX_LABELS = 32  # channels that are named on an axis
_BENT = 0.05  # error of a topography from which it is drawn
_Preview = Mapping[str, np.ndarray]


def _draw_traces(axes: Axes, preview: _Preview, title: str, colour: Any) -> None:
    traces = preview["traces"] - np.median(preview["traces"], axis=1, keepdims=True)
    gap = float(f"{2.5 * np.percentile(np.abs(traces), 99):.1g}") or 1
    times = preview["start_s"] + np.arange(traces.shape[1]) / preview["sfreq"]
    offsets, size = -gap * np.arange(len(traces)), max(traces.shape[1] // 750, 1)
    if size > 2:  # the range within each pixel looks the same as every sample, and draws at once
        pieces = traces[:, : traces.shape[1] // size * size].reshape(len(traces), -1, size)
        for piece, offset in zip(pieces, offsets, strict=True):
            low, high = piece.min(axis=1) + offset, piece.max(axis=1) + offset
            axes.fill_between(times[::size][: len(low)], low, high, color=colour, linewidth=0.5)
    else:
        draw_lines(axes, times, traces + offsets[:, None], colour, 0.6)
    name_rows(axes, offsets, preview["channels"].tolist(), 7)
    axes.set_title(f"{title} ({gap:g} µV between traces)", fontsize=9)


def _steps(previews: Mapping[str, _Preview]) -> Picture:
    rows = -(-len(previews) // 3)
    row_inches, top = 1.75, 1.75 * rows + 0.35  # of the traces
    figure = fixed_figure(top + 2.6)
    names = (name for preview in previews.values() for name in preview["channels"].tolist())
    gap = text_inches(names, 7) + 0.2
    left, starts_s = max(gap, 0.65), [preview["start_s"] for preview in previews.values()]
    width = (PAGE_INCHES - 0.2 - left - 2 * gap) / 3
    spectra = axes_at(figure, left, top + BELOW_INCHES, 3 * width + 2 * gap, 1.8)
    for index, (title, preview) in enumerate(previews.items()):
        decibels = 10 * np.log10(np.maximum(preview["power"], 1e-4))
        spectra.plot(preview["freqs"], decibels, color=f"C{index}", linewidth=0.9, label=title)
        row, column = divmod(index, 3)
        corner = left + column * (width + gap), row_inches * (rows - 1 - row) + BELOW_INCHES
        axes = axes_at(figure, *corner, width, row_inches - TITLE_INCHES - 0.12)
        _draw_traces(axes, preview, title, f"C{index}")
        axes.set_xlabel("Time (s)")
        if index + 3 < len(starts_s) and starts_s[index + 3] == starts_s[index]:
            axes.xaxis.set_visible(False)  # the one below has the times
    spectra.set(xlabel="Frequency (Hz)", xlim=(0, min(80, spectra.get_xlim()[1])))
    label_left(spectra, "Power (dB re 1 µV²/Hz)", 0.42)
    spectra.legend(ncols=6, loc="lower center", bbox_to_anchor=(0.5, 1))
    caption = (
        "The same stretch from the middle of the run after each step; spectra are the median "
        "over channels."
    )
    return picture(figure, "Spectra and traces after each cleaning step", caption)


def _removed(preview: _Preview) -> Block:
    count = len(preview.get("kinds", ()))
    if not count:
        return "No component was removed."
    channels = preview["pattern_channels"].tolist()
    places = scalp_places(channels)
    row_inches = 1.05 if places is not None else 1.3  # bars have names below them
    figure, left = fixed_figure(1.5 + row_inches * (count - 1)), 1.9 if places is not None else 4.4
    for index in range(count):
        pattern, source = preview["patterns"][index], preview["sources"][index]
        bottom = BELOW_INCHES + row_inches * (count - 1 - index)
        if places is None:
            bars = axes_at(figure, LEFT_INCHES, bottom, 2.7, 0.8)
            bars.bar(channels, pattern / np.abs(pattern).max(), color=GREY)
            label_left(bars, "Weight")
        else:
            draw_scalp(axes_at(figure, 0.1, bottom - 0.1, 0.9, 0.9), pattern, places)
        course = axes_at(
            figure, left, bottom, PAGE_INCHES - 0.15 - left, 0.8 if places is None else 0.75
        )
        strongest = np.abs(pattern).argmax()
        times = np.arange(len(source)) / preview["sfreq"]
        course.plot(times, 1e6 * pattern[strongest] * source, color=ACCENT, linewidth=0.7)
        course.set_title(
            f"{preview['kinds'][index]}, score {preview['scores'][index]:.2f}", loc="left"
        )
        label_left(course, f"{channels[strongest]} (µV)", 0.5)
        if index == count - 1:
            course.set_xlabel("Time (s)")
        else:  # the lowest row has the times
            course.xaxis.set_visible(False)
    return picture(
        figure, "Removed ICA components", "The removed components at their strongest channel."
    )


def _differ(first: _Preview, second: _Preview) -> bool:
    """By more than the rounding of single precision, in which steps hand the data on."""
    before, after = first["traces"], second["traces"]
    return before.shape != after.shape or not np.allclose(before, after, atol=1e-3)


def _what_is_left(row: Mapping[str, Any]) -> list[Block]:
    blocks: list[Block] = []
    if (share := row.get("pulse_residue_share")) is not None:
        figure = (
            f"{share:.0%} of the remaining power has the artifact's topographies, beyond what a "
            "brain would give them."
        )
        if is_past_limit("pulse_residue_share", share):
            advice = "Small responses, above all at the sides of the head, may be lost in it."
            blocks.append(Notice("Pulse artifact is left.", f"{figure} {advice}", "bad"))
        else:
            blocks.append(Notice("Pulse residue:", figure))
    if (kept := row.get("dipole_signal_kept")) is not None:
        figure = f"{kept:.0%} of a test wave from an average dipole survives all the steps."
        if is_past_limit("dipole_signal_kept", kept):
            blocks.append(Notice("The cleaning takes much of the signal.", figure, "bad"))
        else:
            blocks.append(Notice("Signal kept:", figure))
    if (worst := row.get("topography_error_worst")) is not None:
        figure = (
            f"A dipole's topography comes back with an error of {row['topography_error']:.0%} of "
            f"its size on average, and of over {worst:.0%} for one dipole in twenty."
        )
        if is_past_limit("topography_error_worst", worst):
            advice = "Do not tell a source's place or side from these topographies."
            blocks.append(Notice("The cleaning bends topographies.", f"{figure} {advice}", "bad"))
        else:
            blocks.append(Notice("Topographies:", figure))
    return blocks


def _whole_run(before: _Preview, after: _Preview) -> list[Block]:
    height = 0.45 + 0.072 * min(len(after["run_channels"]), _MAX_LABELS)  # of each image
    bottoms = 0.85 + np.array([height + TITLE_INCHES + 0.06, 0])
    figure = fixed_figure(bottoms[0] + height + TITLE_INCHES)
    names = [f"{name} (bad)" for name in before["run_channels"]]
    left = max(text_inches(names, 5) + 0.1, 0.72)
    width = PAGE_INCHES - 0.9 - left
    panels = [axes_at(figure, left, bottom, width, height) for bottom in bottoms]
    usual = float(np.median(after["run_uv"])) or 1.0
    norm, length_s = LogNorm(usual / 3, 30 * usual, clip=True), float(after["run_s"])
    titles = ("Gradient removed and filtered", "After all steps")
    for axes, preview, title in zip(panels, (before, after), titles, strict=True):
        channels = preview["run_channels"].tolist()
        image = axes.imshow(
            np.maximum(preview["run_uv"], usual / 3),
            aspect="auto",
            cmap="magma",
            norm=norm,
            extent=(0, length_s, len(channels) - 0.5, -0.5),
            interpolation="nearest",
        )
        bad = [row for row, name in enumerate(channels) if name in before["bad_channels"]]
        step = -(-len(channels) // _MAX_LABELS)
        spaced = range(0, len(channels), step)
        rows = bad + [row for row in spaced if all(abs(row - other) >= step for other in bad)]
        labels = [channels[row] + " (bad)" * (row in bad) for row in rows]
        name_rows(axes, rows, labels, 5)
        axes.tick_params(labelbottom=False)
        axes.set_title(title, loc="left")
        for name, onset, duration in _marks(after):
            if (channel := name.removeprefix("repaired_")) in channels:
                corner = (onset, channels.index(channel) - 0.5)
                axes.add_patch(Rectangle(corner, duration, 1, fill=False, color="cyan", lw=0.8))
    spans = [mark[1:] for mark in _marks(after) if mark[0].lower().startswith("bad")]
    marked = axes_at(figure, left, BELOW_INCHES, width, 0.26)
    marked.broken_barh(spans, (0, 1), color="crimson", linewidth=0.8)
    name_rows(marked, [0.5], ["Marked bad"], 7)
    marked.set(xlabel="Time (s)", xlim=(0, length_s), ylim=(0, 1))
    bar = axes_at(
        figure, left + width + 0.1, BELOW_INCHES, 0.15, bottoms[0] + height - BELOW_INCHES
    )
    figure.colorbar(image, bar, label="RMS (µV)", format="%g")
    caption = (
        "Every channel over the whole run. A bright column is a movement or a large wave, and a "
        "bright or black row a bad electrode. Blue frames show where a channel was repaired from "
        "the others. Time that is marked bad is left out of the analyses."
    )
    return [picture(figure, "The whole run before and after cleaning", caption)]


def _marks(preview: _Preview) -> list[tuple[str, float, float]]:
    columns = (preview[f"mark_{key}"].tolist() for key in ("names", "onsets_s", "durations_s"))
    return list(zip(*columns, strict=True))


def _bending(preview: _Preview) -> list[Block]:
    errors = preview.get("bent_errors", np.empty(0))
    if errors.max(initial=0) < _BENT:
        return []
    channels = preview["bent_channels"].tolist()
    if (places := scalp_places(channels)) is None:
        return []
    figure = fixed_figure(2.3, 3.4)
    image = draw_scalp(axes_at(figure, 0.2, 0.05, 2.2, 2.2), errors, places)
    image.set(cmap="Reds", clim=(0, max(errors.max(), 1)))
    figure.colorbar(
        image, axes_at(figure, 2.6, 0.12, 0.11, 2.06), label="Error ÷ size of the topography"
    )
    worst = ", ".join(channels[row] for row in np.argsort(-errors)[:3])
    caption = (
        "The error with which the topography of a dipole in the cortex under each electrode comes "
        f"back, for its worst direction. It is largest under {worst}. At 1, the error is as large "
        "as the signal."
    )
    return [picture(figure, "Where the cleaning changes sources most", caption)]


def _pulse_maps(record: PulseRecord) -> list[Block]:
    maps = [
        (f"{kind} {number}", pattern)
        for kind, patterns in (
            ("Locked", np.array(record.locked).T[:_MAX_LOCKED_MAPS]),
            ("Removed residue", np.array(record.removed).T),
        )
        for number, pattern in enumerate(patterns, 1)
    ]
    if not maps:
        return []
    if (places := scalp_places(record.channels)) is None:
        figure = new_figure(2.0, 1.7 * len(maps))
        panels = figure.subplots(1, len(maps), squeeze=False)[0]
    else:
        figure = fixed_figure(2.0, 1.7 * len(maps))
        panels = [axes_at(figure, 1.7 * k + 0.08, 0.03, 1.54, 1.56) for k in range(len(maps))]
    for axes, (name, pattern) in zip(panels, maps, strict=True):
        # A topography's sign means nothing, so it takes that of the locked one it resembles most.
        overlaps = pattern @ (record.locked / np.linalg.norm(record.locked, axis=0))
        microvolts = 1e6 * pattern * np.sign(overlaps[np.abs(overlaps).argmax()])
        if places is None:
            axes.bar(np.arange(len(pattern)) + 1, microvolts, color=GREY)
            axes.set(xlabel="Channel", ylabel="µV")
        else:
            draw_scalp(axes, microvolts, places)
        axes.set_title(f"{name}\n{np.sqrt(np.mean(microvolts**2)):.1f} µV RMS", fontsize=8)
    caption = (
        "The strongest topographies of the average that is locked to the heartbeat, and those of "
        "the residue that does not repeat from beat to beat, where one was removed. Each has its "
        "own colour scale. Brain activity that resembles a removed one is changed with it."
    )
    return [picture(figure, "Topographies of the pulse artifact (BCG)", caption)]


def eeg_blocks(run: RunFiles, row: Mapping[str, Any]) -> list[Block]:
    """``row`` has the run's quality figures. Steps that changed nothing are not drawn."""
    previews = {stage: read_arrays(file) for stage, file in run["previews"].items()}
    titles = _STAGES if "slice_harmonics_db" in row else {**_STAGES, "gradient": "Resampled"}
    shown = ["recorded"] + [
        stage for earlier, stage in pairwise(_STAGES) if _differ(previews[earlier], previews[stage])
    ]
    return [
        *_what_is_left(row),
        *_whole_run(previews["filter"], previews["reference"]),
        _steps({titles[stage]: previews[stage] for stage in shown}),
        *_pulse_maps(PulseRecord.load(run["records"]["pulse"])),
        _removed(previews["ica"]),
        *_bending(previews["reference"]),
    ]
