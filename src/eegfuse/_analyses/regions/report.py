"""What the report says of regions against the ERP."""

from pathlib import Path

import numpy as np

from eegfuse._io import read_record
from eegfuse._pages.html import Block, Section, section_by_folder, table
from eegfuse._pages.plots import GREY, exported, figure_name, new_figure, time_axes
from eegfuse._results import Results, read_frame, read_waves

REGIONS_METHOD = (
    "The regions' responses were rank-correlated with the ERP at each time, and corrected by the "
    "largest statistic (after Mijović 2013)."
)


def _regions(folder: Path) -> list[Block]:
    summary, (waves, times, channels) = (
        read_record(folder / "summary.json"),
        read_waves(folder / "correlations.tsv"),
    )
    figure, rows = new_figure(2.8), []
    axes = figure.subplots()
    for name, size in summary["regions"].items():
        r, p = waves[f"r {name}"], waves[f"p {name}"]
        channel, peak = np.unravel_index(np.abs(r).argmax(), r.shape)
        axes.plot(1000 * times, r[channel], label=f"{name} ({channels[channel]})")
        passing = waves[f"significant {name}"][channel]
        edges = np.flatnonzero(np.diff(np.r_[0, passing, 0])).reshape(-1, 2)
        spans = ", ".join(f"{1000 * times[a]:.0f} to {1000 * times[b - 1]:.0f}" for a, b in edges)
        best = (channels[channel], 1000 * times[peak], r[channel, peak], p[channel, peak])
        rows.append([name, size, *best, spans or "none"])
    for sign in (-1, 1) if summary["threshold"] else ():
        axes.axhline(sign * summary["threshold"], color=GREY, linestyle=":")
    axes.set_ylim(-1, 1)
    time_axes(axes, f"{summary['correlation']}'s r")
    figure.legend(loc="outside right upper")
    headings = ["Region", "Voxels", "Channel", "Peak (ms)", "r", "Corrected p", "Significant (ms)"]
    caption = "Each region at its best channel. Dotted: a corrected p of 0.05."
    name, alt = figure_name(folder, "correlations"), "Correlation of regions with the ERP"
    shown = exported(figure, name, alt, caption, read_frame(folder / "correlations.tsv"))
    return [shown, table(headings, rows)]


def regions_section(results: Results) -> Section:
    guide = "Does a region respond more in subjects whose ERP is larger at some moment?"
    return section_by_folder("Regions", guide, results.folders("regions"), _regions)
