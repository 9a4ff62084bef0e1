"""What the report says of Bubbles."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from eegfuse._io import read_arrays
from eegfuse._pages.html import Block, Section
from eegfuse._pages.plots import ACCENT, GREY, WARM, new_figure, picture, time_axes
from eegfuse._results import Results, read_frame

from ..shared.evoked_report import SubjectPart, each_subject


def bubbles_method(results: Results) -> str:
    return (
        "Each pixel of the masks (Gosselin and Schyns 2001) was regressed on the sources, with "
        f"family-wise thresholds from {results.config['bubbles']['n_permutations']} permutations."
    )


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


def _bubbles(folder: Path, summary: Any) -> SubjectPart:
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
    return Section(
        "Bubbles", [guide, *each_subject(results.folders("bubbles"), headings, _bubbles)]
    )
