"""Each subject's SEIFA factors, Gaussian sources and Bubbles images."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from eegfuse._io import read_arrays, read_record
from eegfuse._results import Results, read_frame, read_waves

from ._html import Block, Folded, Notice, Picture, Section, frame_table, notices, table
from ._plots import ACCENT, GREY, WARM, draw_scalp, new_figure, picture, scalp_places, time_axes

_N_SHOWN = 6  # factors or sources in a figure
_Part = tuple[list[list[Any]], list[Block]]  # rows of the overview, and the details


def draw_weights(axes: Axes, values: Any, channels: Sequence[str], label: str) -> Any:
    """A topography, whose image is returned; or bars where too few channels have a known place."""
    places = scalp_places(channels)
    if places is not None:
        return draw_scalp(axes, np.asarray(values, dtype=float), places)
    axes.bar(range(len(channels)), values, color=ACCENT)
    axes.set_xticks(range(len(channels)), channels if len(channels) < 9 else [""] * len(channels))
    axes.tick_params("x", labelrotation=90)
    axes.set(ylabel=label, xlim=(-0.7, len(channels) - 0.3))
    return None


def _each_subject(
    folders: Mapping[str, Path], headings: list[str], part_of: Callable[[Path, Any], _Part]
) -> list[Block]:
    rows: list[list[Any]] = []
    details: list[Block] = []
    warnings: list[Block] = []
    for title, folder in folders.items():
        summary = read_record(folder / "summary.json")
        if "skipped" in summary:
            warnings.append(Notice(f"{title} was skipped.", summary["skipped"], "bad"))
            continue
        subject_rows, blocks = part_of(folder, summary)
        rows += [[title.removeprefix("Subject "), *row] for row in subject_rows]
        details.append(Folded(title, [*notices(summary["notes"]), *blocks]))
    return [*warnings, *([table(["Subject", *headings], rows)] if rows else []), *details]


def _maps_and_courses(maps: Any, courses: Any, columns: Mapping[str, str], label: str) -> Any:
    """A topography over a time course for each of ``columns``, which maps titles to columns."""
    figure = new_figure(3.1, 1 + 1.6 * max(len(columns), 2))
    panels = figure.subplots(2, len(columns), squeeze=False)
    for (top, bottom), (title, column) in zip(panels.T, columns.items(), strict=True):
        draw_weights(top, maps[column], list(maps["channel"]), "Weight")
        top.set_title(title)
        bottom.plot(1000 * courses["time"], courses[column], color=ACCENT)
        bottom.sharey(panels[1, 0])
        time_axes(bottom, label if bottom is panels[1, 0] else "")
    return figure


def _seifa(folder: Path, summary: Any) -> _Part:
    waves, times, _ = read_waves(folder / "waves.tsv")
    factors, maps, courses = (
        read_frame(folder / f"{n}.tsv") for n in ("factors", "maps", "courses")
    )
    rows: list[list[Any]] = []
    blocks: list[Block] = []
    for name, figures_of in summary["conditions"].items():
        keys = ("n_trials", "n_evoked", "n_interference")
        figures = (
            100 * figures_of["explained"],
            figures_of["split_half_gain_db"],
            figures_of["converged"],
        )
        rows.append([name, *(figures_of[key] for key in keys), *figures])
        figure = new_figure(1.9)
        for axes, kind in zip(figure.subplots(1, 2, sharey=True), ("mean", "clean"), strict=True):
            axes.plot(1000 * times, waves[f"{kind} {name}"].T, color=ACCENT, linewidth=0.5)
            axes.set_title(
                f"{name}: {'mean of the trials' if kind == 'mean' else 'clean response'}"
            )
            time_axes(axes, "All channels (µV)")
        blocks.append(picture(figure, f"Mean and clean response to {name}"))
        labels = factors["factor"][factors["condition"] == name][:_N_SHOWN]
        if len(labels):
            columns = {label: f"{label} {name}" for label in labels}
            figure = _maps_and_courses(maps, courses, columns, "At its peak channel (µV)")
            blocks.append(
                picture(figure, f"Factors of {name}", "Each map peaks at 1 (red on a scalp).")
            )
    headings = {"condition": "Condition", "factor": "Factor", "latency_ms": "Latency (ms)"}
    headings |= {"channel": "Channel", "peak_uv": "Peak (µV)"}
    headings |= {axis: f"{axis} (mm)" for axis in "xyz"} | {"goodness": "Dipole fit"}
    return rows, [*blocks, frame_table(factors, headings)] if len(factors) else blocks


def seifa_section(results: Results) -> Section:
    guide = (
        "Each ERP without its interference and sensor noise, split into factors. The gain says how "
        "much closer the cleaned mean of half the trials comes to the other half than their plain "
        "mean does; below zero, prefer the plain mean. Positions are head coordinates in a "
        "sphere, not MNI, and mean little where the dipole fit is below 0.9. Two "
        "sources that are active together are placed between them."
    )
    headings = ["Condition", "Trials", "Evoked factors", "Interference factors"]
    headings += ["Mean explained (%)", "Gain (dB)", "Converged"]
    return Section("SEIFA", [guide, *_each_subject(results.folders("seifa"), headings, _seifa)])


def _behaviour(fit: Any, names: Sequence[str]) -> Picture:
    figure, times = new_figure(2.3), 1000 * fit["time"]
    full, single = figure.subplots(1, 2, sharey=True)
    full.plot(times, fit["r2"], color=GREY, label="fitted")
    full.plot(times, fit["r2_cv"], color=ACCENT, label="cross-validated")
    passing = fit["significant"]
    full.plot(times[passing], fit["r2"][passing], ".", color=WARM, label="corrected p ≤ 0.05")
    for name in names:
        single.plot(times, fit[f"r2 {name}"], label=name, linewidth=0.9)
    for axes, title in ((full, "All sources"), (single, "Each source alone")):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
        axes.set_title(title)
        time_axes(axes, "Deviance explained (R²)")
    return picture(figure, "Behaviour predicted from the sources")


def _gaussian(folder: Path, summary: Any) -> _Part:
    maps, courses, fit = (read_frame(folder / f"{n}.tsv") for n in ("maps", "courses", "behaviour"))
    names = summary["sources"][:_N_SHOWN]
    variances = courses.rename(columns=lambda name: name.removeprefix("variance "))
    figure = _maps_and_courses(maps, variances, {name: name for name in names}, "Variance (µV²)")
    caption = "The first sources: maps of length 1 (red is positive), and variance over trials."
    blocks: list[Block] = [picture(figure, "Maps and variance of the sources", caption)]
    row = [summary["n_trials"], len(summary["sources"]), 100 * summary["not_gaussian"]]
    best = [None] * 3
    if len(fit):
        blocks.append(_behaviour(fit, names))
        peak = fit.loc[fit["r2_cv"].idxmax()]
        best = [1000 * peak["time"], peak["r2_cv"], peak["p"]]
    return [[*row, summary["converged"], *best]], blocks


def gaussian_section(results: Results) -> Section:
    guide = (
        "Sources whose variance over trials follows its own course in time. Where they are "
        "Gaussian, the Jarque–Bera test fails at about 5% of sources and times."
    )
    if column := results.config["gaussian_sources"]["behaviour"]:
        guide += f" R² is for predicting “{column}”; the best of many times flatters it."
    headings = ["Trials", "Sources", "Not Gaussian (%)", "Converged", "Best prediction (ms)"]
    headings += ["Cross-validated R²", "Corrected p"]
    return Section("Gaussian sources", [guide, *_each_subject(results.folders("gaussian_sources"), headings, _gaussian)])


def _strip(
    panels: Sequence[Axes],
    images: np.ndarray,
    label: str,
    limit: float | None,
    signed: bool = False,
) -> None:
    top = max(np.abs(images).max(), limit or 0)
    colours: Any = {"cmap": "RdBu_r", "vmin": -top} if signed else {"cmap": "viridis", "vmin": 0}
    for axes, values in zip(panels, images, strict=True):
        image = axes.imshow(values, vmax=top, **colours)
        if limit and np.abs(values).max() > limit and min(values.shape) > 1:
            axes.contour(np.abs(values), [limit], colors="k" if signed else "w", linewidths=0.8)
        axes.set_axis_off()
    panels[0].figure.colorbar(image, ax=panels, label=label, pad=0.01, aspect=10)


def _bubbles(folder: Path, summary: Any) -> _Part:
    frames, limits = read_arrays(folder / "frames.npz"), summary["thresholds"]
    courses, figure = read_frame(folder / "courses.tsv"), new_figure(1.9)
    axes = figure.subplots()
    axes.plot(1000 * courses["time"], courses["max_r2"], color=ACCENT, label="best pixel")
    axes.plot(1000 * courses["time"], courses["mean_r2"], color=GREY, label="mean of all pixels")
    axes.axhline(limits["r2"], color=WARM, linestyle=":", label="corrected p = 0.05")
    time_axes(axes, "Variance explained (R²)")
    figure.legend(loc="outside right upper")
    blocks: list[Block] = [picture(figure, "Fit of the pixel model over time")]
    figure = new_figure(3.5)
    panels = figure.subplots(3, len(frames["times"]), squeeze=False)
    _strip(panels[0], frames["r2"], "Sources (R²)", limits["r2"])
    _strip(panels[1], frames["electrode_r2"], f"{summary['channels'][0]} (R²)", None)
    _strip(panels[2], frames["eeg_z"], "Image (|z|)", limits["eeg_z"])
    for axes, time in zip(panels[0], frames["times"], strict=True):
        axes.set_title(f"{1000 * time:.0f} ms")
    caption = (
        "The best moment of each stretch, and each pixel's best band. Top: the pixel model. "
        "Middle: its way back to one electrode, untested. Bottom: the strongest EEG classification "
        "image of any source or chosen electrode. Outlines: corrected p ≤ 0.05."
    )
    blocks.append(picture(figure, "Pixels that drive the EEG", caption))
    linked = None
    if "behaviour_z" in frames:
        z, limit = frames["behaviour_z"], limits["behaviour_z"]
        first = int(len(z) == 2)  # of two responses, one image is the negative of the other
        z, categories = z[first:], frames["categories"][first:]
        figure = new_figure(1.7 * len(z), min(0.7 + 1.5 * z.shape[1], 10.6))
        panels = figure.subplots(*z.shape[:2], squeeze=False)
        for row, images, category in zip(panels, z, categories, strict=True):
            _strip(row, images, "z", limit, signed=True)
            for band, axes in enumerate(row, 1):
                title = f"Response {category}"
                axes.set_title(f"{title}, band {band}" if len(row) > 1 else title)
        caption = "Behavioural classification images: each response against all others."
        blocks.append(picture(figure, "Pixels that drive the response", caption))
        linked = summary["tests"]["behaviour_z"]["found"]
    peak = courses.loc[courses["max_r2"].idxmax()]
    best = [1000 * peak["time"], peak["max_r2"], limits["r2"], summary["tests"]["r2"]["found"]]
    return [[summary["n_trials"], *best, linked]], blocks


def bubbles_section(results: Results) -> Section:
    guide = "Which parts of the stimulus, when visible, change the EEG and the response."
    headings = ["Trials", "Best pixel (ms)", "R²", "Threshold", "Pixels drive the EEG"]
    headings += ["Pixels drive the response"]
    return Section("Bubbles", [guide, *_each_subject(results.folders("bubbles"), headings, _bubbles)])
