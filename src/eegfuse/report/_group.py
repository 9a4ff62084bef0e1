"""Each modality's own group result."""

from pathlib import Path

import numpy as np

from eegfuse._io import read_record
from eegfuse._pages.html import Block, Heading, Section, notices
from eegfuse._pages.plots import (
    ACCENT,
    BELOW_INCHES,
    GREY,
    LEFT_INCHES,
    axes_at,
    draw_lines,
    draw_scalp,
    exported,
    figure_name,
    fixed_figure,
    scalp_places,
    time_axes,
)
from eegfuse._pages.t_maps import CONTROLLED, group_map_blocks, own_map_name, t_blocks
from eegfuse._pages.tests import finding_of, map_verdict
from eegfuse._results import GlmRecord, Results, read_frame, read_waves


def _grand_average(folder: Path) -> list[Block]:
    summary = read_record(folder / "summary.json")
    waves, times, channels = read_waves(folder / "grand_average.tsv")
    row, times_ms, places = channels.index(summary["channel"]), 1000 * times, scalp_places(channels)
    mean, error = waves["mean"][row], waves["standard_error"][row]
    peak, figure = np.abs(mean).argmax(), fixed_figure(2.4)
    width = 4.4 if places is None else 3.1
    panels = [
        axes_at(figure, left, BELOW_INCHES, width, 1.75)
        for left in (LEFT_INCHES, 2 * LEFT_INCHES + width)
    ]
    draw_lines(panels[0], times_ms, waves["mean"], GREY, 0.7)
    time_axes(panels[0], "All channels (µV)")
    panels[1].fill_between(
        times_ms, mean - error, mean + error, color=ACCENT, alpha=0.2, linewidth=0
    )
    panels[1].plot(times_ms, mean, color=ACCENT)
    time_axes(panels[1], f"{summary['channel']} (µV)")
    if places is not None:
        scalp, bar = axes_at(figure, 8.0, 0.35, 1.7, 1.75), axes_at(figure, 9.8, 0.55, 0.07, 1.3)
        figure.colorbar(draw_scalp(scalp, waves["mean"][:, peak], places), bar, label="µV")
        scalp.set_title(f"{times_ms[peak]:.0f} ms")
    n = len(summary["subjects"])
    caption = (
        f"{f'Mean of {n} subjects, with its standard error' if n > 1 else 'One subject'}. "
        "The strongest "
        f"channel is {summary['channel']}, with {mean[peak]:.1f} µV at {times_ms[peak]:.0f} ms."
    )
    name, numbers = figure_name(folder, "average"), read_frame(folder / "grand_average.tsv")
    shown = exported(figure, name, "Grand-average ERP", caption, numbers)
    return [shown, *notices(summary["notes"])]


def erp_section(results: Results, tests: list[Block]) -> Section:
    folders = results.folders("erp").items()
    averages = [b for name, folder in folders for b in (Heading(name), *_grand_average(folder))]
    return Section("ERPs", averages + tests)


def fmri_section(results: Results) -> Section:
    blocks: list[Block] = []
    for name, folder in results.folders("fmri").items():
        blocks += [Heading(name), map_verdict(finding_of(results, folder))]
        blocks += group_map_blocks(results, folder)
    for single_map in results.study["single_maps"]:  # too few subjects for a group map
        thresholds = GlmRecord.load(results.root / single_map["record"]).thresholds
        if single_map["condition"] in thresholds:
            file, threshold = (
                results.root / single_map["file"],
                thresholds[single_map["condition"]],
            )
            blocks += [
                Heading(f"{single_map['condition']}, subject {single_map['subject']}"),
                *t_blocks(
                    results, file, own_map_name(file), threshold, f"{CONTROLLED['fdr']} 0.05"
                ),
            ]
    return Section("fMRI", blocks)
