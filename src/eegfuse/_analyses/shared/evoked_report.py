"""Parts of the report that the analyses of evoked EEG share."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from eegfuse._io import read_record
from eegfuse._pages.html import Block, Folded, Notice, notices, table
from eegfuse._pages.plots import ACCENT, draw_scalp, new_figure, scalp_places, time_axes

N_SHOWN = 6  # factors or sources in a figure
SubjectPart = tuple[list[list[Any]], list[Block]]  # rows of the overview, and the details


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


def each_subject(
    folders: Mapping[str, Path], headings: list[str], part_of: Callable[[Path, Any], SubjectPart]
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


def maps_and_courses(maps: Any, courses: Any, columns: Mapping[str, str], label: str) -> Any:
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
