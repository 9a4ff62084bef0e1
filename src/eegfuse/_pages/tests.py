"""One test of the second level, whatever its measure: its verdict, its figure and its table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from eegfuse._io import read_record, read_result
from eegfuse._results import Measured, Results, read_frame

from .brain import t_map
from .drawing import (
    as_frame,
    colour,
    draw_dots,
    draw_plane,
    draw_topography,
    mark_harmonics,
    time_scale,
)
from .html import Block, Folded, Heading, Notice, frame_table, is_missing, notices, p_text, text_of
from .plots import GREY, exported, figure_name, new_figure
from .t_maps import CONTROLLED, group_map_blocks

_MAX_ROWS = 10
_CLUSTERS = {
    "cluster": "Cluster",
    "start_ms": "From (ms)",
    "end_ms": "To (ms)",
    "low_hz": "From (Hz)",
    "high_hz": "To (Hz)",
    "peak_t": "Peak t",
    "peak_channel": "At",
    "p_value": "Cluster p",
    "channels": "Channels or regions",
}
_ROWS = {"name": "Name", "effect": "Effect", "t": "t", "p_value": "p (FWE)"}
TOO_LARGE = (
    "This size was taken where the effect is largest, so it is too large, and its interval is too "
    "hopeful. Do not plan another study by it."
)


def findings(
    results: Results, comparison: str | None = None, analysis: str | None = None
) -> pd.DataFrame:
    """The rows of findings.tsv: those of a comparison, or else those of none."""
    rows = results.findings
    chosen = rows["comparison"] == comparison if comparison else rows["comparison"].isna()
    return rows[chosen & (rows["analysis"] == analysis if analysis else True)]


def finding_of(results: Results, folder: Path) -> Any:
    """The row of the one test whose files lie in ``folder``."""
    rows = results.findings
    [row] = rows[rows["folder"] == folder.relative_to(results.root).as_posix()].itertuples()
    return row


def map_verdict(test: Any) -> Notice:
    """What a row of ``findings`` says of a group's map."""
    if is_missing(test.p):
        return Notice("", "The group's map has no family-wise p.")
    figures = f"({p_text(test.p_corrected)}, corrected)."
    if test.found:
        return Notice("The group's map has an effect", figures, "good")
    if not test.can_pass:
        return Notice("The group is too small for any effect in its map to pass", figures)
    return Notice("The group's map gives no evidence", figures)


def _size_text(peak: Mapping[str, Any], unit: str) -> str:
    low, high = map(text_of, peak["interval"])
    size = f"{text_of(peak['effect'])} {unit}".strip()
    return f"The effect there is {size} (95% interval {low} to {high}; d = {text_of(peak['d'])})."


def _draw_course(
    axes: Axes, arrays: Measured, channel: int, passing: np.ndarray, unit: str
) -> None:
    x, x_unit = time_scale(arrays.times) if len(arrays.times) else (arrays.frequencies, "Hz")
    means = sorted(name for name in arrays.names if name.startswith("mean "))  # as the dots are
    for number, name in enumerate(means):
        axes.plot(x, arrays[name][channel], color=colour(number), linewidth=1, label=name[5:])
    axes.plot(x, arrays["effect"][channel], color="k", label="effect")
    axes.axhline(0, color="#d9dfe5", linewidth=0.8, zorder=0)
    axes.fill_between(
        x,
        0,
        1,
        passing[channel],
        color=GREY,
        alpha=0.2,
        linewidth=0,
        transform=axes.get_xaxis_transform(),
    )
    axes.set(xlabel=f"{'Frequency' if x_unit == 'Hz' else 'Time'} ({x_unit})", ylabel=unit)
    if means:
        axes.legend()


def _array_blocks(
    results: Results, test: Any, summary: Mapping[str, Any], unit: str, slope: str
) -> list[Block]:
    folder = results.root / test.folder
    arrays, clusters = (
        read_result(folder / "test.npz", Measured),
        read_frame(folder / "clusters.tsv"),
    )
    passing = np.isin(arrays["cluster"], clusters["cluster"][clusters["significant"].astype(bool)])
    heights = np.abs(arrays["t"]) * (arrays["cluster"] == 1 if len(clusters) else 1)
    channel, *at = np.unravel_index(heights.argmax(), heights.shape)
    figure = new_figure(2.6)
    course, scalp, dots = figure.subplots(1, 3, width_ratios=[2.4, 1.4, 1.2])
    is_plane = arrays.data.ndim == 4
    if is_plane:
        draw_plane(course, arrays, arrays["effect"][channel], unit)
        if passing[channel].any() and min(passing.shape[1:]) > 1:
            course.contour(
                time_scale(arrays.times)[0],
                arrays.frequencies,
                passing[channel],
                [0.5],
                colors="k",
                linewidths=0.8,
            )
    else:
        _draw_course(course, arrays, int(channel), passing, unit)
    of_analysis = results.root / f"group/{test.analysis}/summary.json"
    if len(arrays.frequencies) and of_analysis.exists():
        mark_harmonics(
            course, read_record(of_analysis).get("harmonics_hz", ()), across=not is_plane
        )
    course.set_title(arrays.channels[channel])
    draw_topography(scalp, dict(zip(arrays.channels, arrays["t"][:, *at], strict=True)), "t")
    subjects = pd.DataFrame(summary["peak"]["subjects"])
    draw_dots(dots, subjects, unit, slope)
    caption = (
        "Left: the effect where t is largest; significant clusters are marked. Middle: t at "
        f"that point, everywhere. Right: each subject's mean in {summary['place']}. "
        f"{_size_text(summary['peak'], unit)} {TOO_LARGE}"
    )
    numbers = as_frame(arrays, arrays.names, int(channel))
    blocks: list[Block] = [
        exported(
            figure, figure_name(folder, "test"), test.title, caption, numbers, subjects=subjects
        )
    ]
    if len(listed := clusters[clusters["significant"].astype(bool) | (clusters["cluster"] == 1)]):
        note = "A cluster's p says that there is an effect in it, and not where it begins or ends."
        blocks += [frame_table(listed.head(_MAX_ROWS), _CLUSTERS), note]
    return blocks


def _dots(
    results: Results, test: Any, summary: Mapping[str, Any], unit: str, slope: str, where: str
) -> Block:
    figure, subjects = new_figure(2.4, 4.2), pd.DataFrame(summary["peak"]["subjects"])
    draw_dots(figure.subplots(), subjects, unit, slope)
    caption = f"Each subject's value at {where}. {_size_text(summary['peak'], unit)} {TOO_LARGE}"
    return exported(
        figure, figure_name(results.root / test.folder, "subjects"), test.title, caption, subjects
    )


def map_preview(folder: Any) -> Block:
    """A group's map as one picture, without its viewer and its tables."""
    summary = read_record(folder / "summary.json")
    is_by_voxel = summary["correction"] != "cluster"
    how = f"{CONTROLLED[summary['correction']]} {summary['alpha']:g}"
    return t_map(
        folder / "t.nii.gz",
        summary["threshold"],
        how if is_by_voxel else f"forming clusters for the {how}",
    )


def test_blocks(results: Results, test: Any, slope: str = "") -> list[Block]:
    """``test`` is a row of ``findings``. What is no finding is folded."""
    folder, unit = results.root / test.folder, test.unit if isinstance(test.unit, str) else ""
    summary = read_record(folder / ("summary.json" if test.kind == "map" else "test.json"))
    if "skipped" in summary:
        return [Notice(f"{test.title} was not tested.", summary["skipped"])]
    if test.kind == "map":
        where = "the peak, ({x:.0f}, {y:.0f}, {z:.0f}) mm".format(**summary["place"]).replace(
            "-", "−"
        )
        shown = group_map_blocks(results, folder) if test.found else [map_preview(folder)]
        blocks = [*shown, _dots(results, test, summary, unit, slope, where)]
    elif test.kind == "table":
        rows = read_frame(folder / "tests.tsv").sort_values(
            "t", key=np.abs, ascending=False, kind="stable"
        )
        blocks = [
            frame_table(rows.head(_MAX_ROWS), _ROWS),
            _dots(results, test, summary, unit, slope, summary["place"]),
        ]
    else:
        blocks = _array_blocks(results, test, summary, unit, slope)
    blocks += notices(summary["notes"]) if test.kind != "map" else []
    blocks += [
        Notice(f"Subject {s} is left out:", f"{why.rstrip('.')}.")
        for s, why in summary["left_out"].items()
    ]
    figures = f"{p_text(test.p_corrected)}, {len(summary['subjects'])} subjects"
    figures += f", corrected for {test.n_tests} tests" if test.n_tests > 1 else ""
    if test.found:
        return [
            Heading(test.title),
            Notice("An effect was found", f"({figures}).", "good"),
            *blocks,
        ]
    if not test.can_pass:
        return [
            Folded(f"{test.title}: too few subjects for any effect to pass ({figures})", blocks)
        ]
    return [Folded(f"{test.title}: no evidence of an effect ({figures})", blocks)]


def against_zero(results: Results, analysis: str) -> list[Block]:
    tests = findings(results, analysis=analysis).sort_values(
        "found", ascending=False, kind="stable"
    )
    return [block for test in tests.itertuples() for block in test_blocks(results, test)]
