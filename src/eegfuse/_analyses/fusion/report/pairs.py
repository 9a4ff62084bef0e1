"""The section on waves against regions."""

from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from eegfuse._pages.html import (
    Block,
    Cell,
    Folded,
    Heading,
    Notice,
    Section,
    is_missing,
    p_text,
    table,
)
from eegfuse._pages.maps.grids import ShownMap, as_grid, backdrop_for
from eegfuse._pages.maps.views import draw_map
from eegfuse._pages.plots import (
    ACCENT,
    GREY,
    WARM,
    axes_at,
    exported,
    figure_name,
    fixed_figure,
    new_figure,
    time_axes,
)
from eegfuse._results import Results, read_frame, read_waves

from .components import place_text, units
from .link import Summary, by_name, pair_text, read_pairs, wave_text

_CARRIED_FROM = 0.1  # as in fusion.LinkingTest
_MOST_SCATTERS = 48  # in the grid of all pairs; an atlas can give many more
_MOST_CARDS = 8


def _draw_waves(axes: Axes, summary: Summary, times: np.ndarray, only: str | None = None) -> None:
    waves = [wave for wave in summary["waves"] if only in (None, wave["name"])]
    for channel in dict.fromkeys(wave["channel"] for wave in waves):
        average = summary["grand_average_as_given"][summary["channels"].index(channel)]
        axes.plot(1000 * times, average, color=GREY, linewidth=1)
    for wave in waves:
        axes.fill_between(1000 * times, wave["shape"], alpha=0.35, label=wave_text(wave))


def _scatter(axes: Axes, sizes: pd.DataFrame, pair: Any) -> None:
    x, y = sizes[f"erp {pair.wave}"], sizes[f"map {pair.region}"]
    axes.plot(x, y, "o", markersize=3, color=WARM if pair.linked else ACCENT, alpha=0.8)
    axes.set_title(f"r = {pair.r:.2f}, {p_text(pair.p)}".replace("-", "−"), fontsize=8)
    axes.margins(0.1)


def _pair_blocks(
    summary: Summary, pair: Any, sizes: pd.DataFrame, drawn: tuple[Any, ...], unit: tuple[str, str]
) -> list[Block]:
    times, maps, backdrop, folder = drawn
    figure = fixed_figure(2.2)
    panels = axes_at(figure, 0.6, 0.45, 2.0, 1.5), axes_at(figure, 3.35, 0.45, 1.7, 1.5)
    _draw_waves(panels[0], summary, times, pair.wave)
    time_axes(panels[0], unit[0])
    _scatter(panels[1], sizes, pair)
    panels[1].set(xlabel=f"Size of {pair.wave} ({unit[0]})", ylabel=f"Size of {pair.region}")
    wave = list(by_name(summary, "waves")).index(pair.wave)
    region = list(by_name(summary, "regions")).index(pair.region)
    values = as_grid(np.asarray(maps.dataobj[..., region]), maps.affine)
    draw_map(axes_at(figure, 5.2, 0.2, 5.4, 1.75), ShownMap(values, backdrop, 0, unit[1]))
    text, name = pair_text(summary, pair), figure_name(folder, f"wave{wave + 1}-region{region + 1}")
    numbers = sizes[["subject", f"erp {pair.wave}", f"map {pair.region}"]]
    blocks: list[Block] = [exported(figure, name, text, f"{text}. Each dot is a subject.", numbers)]
    if not is_missing(pair.p_without) and pair.p_without > _CARRIED_FROM:
        text = f"Without subject {pair.subject}, the corrected {p_text(pair.p_without)}."
        blocks.append(Notice("One subject carries this pair.", text, "bad"))
    if pair.relative_r / pair.r < 0.5:
        text = (
            f"With each subject's gain taken out, r is {pair.relative_r:.2f}, so this pair may "
            "owe much to a gain that all waves and regions share."
        )
        blocks.append(Notice("", text))
    return blocks


def _all_scatters(pairs: pd.DataFrame, sizes: pd.DataFrame, name: str) -> Block:
    """On one set of axes, each in a cell of its own, which is far quicker than one each."""
    pairs = pairs.nsmallest(_MOST_SCATTERS, "p").sort_index()
    waves, regions = (list(dict.fromkeys(pairs[key])) for key in ("wave", "region"))
    figure = new_figure(0.4 + 1.15 * len(waves), min(10.6, 1.2 + 1.5 * len(regions)))
    axes = figure.subplots()
    for pair in pairs.itertuples():
        left, low = regions.index(pair.region), -waves.index(pair.wave)
        x, y = (
            (values - values.min()) / (np.ptp(values) or 1)
            for values in (sizes[f"erp {pair.wave}"], sizes[f"map {pair.region}"])
        )
        colour = WARM if pair.linked else ACCENT
        axes.plot(left + 0.12 + 0.76 * x, low + 0.1 + 0.62 * y, ".", markersize=4, color=colour)
        axes.plot(left + np.r_[0.07, 0.07, 0.93], low + np.r_[0.76, 0.05, 0.05], "#d9dfe5")
        text = f"r = {pair.r:.2f}, {p_text(pair.p)}".replace("-", "−")
        axes.text(left + 0.5, low + 0.8, text, ha="center", fontsize=7)
    axes.set_xticks(np.arange(len(regions)) + 0.5, regions)
    axes.set_yticks(0.4 - np.arange(len(waves)), waves)
    axes.set(xlim=(0, len(regions)), ylim=(1 - len(waves), 1))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    caption = (
        "Each dot is a subject: the size of the wave to the right, that of the region upwards, "
        "each from its smallest to its largest value. Linked pairs are red."
    )
    return exported(figure, name, "Every wave against every region", caption, sizes, tests=pairs)


def _tables(summary: Summary, pairs: pd.DataFrame) -> list[Block]:
    waves = [
        [
            wave["name"],
            wave["latency_ms"],
            "{:.0f} to {:.0f}".format(*wave["span_ms"]),
            wave["channel"],
            "positive" if wave["sign"] > 0 else "negative",
            wave["reliability"],
        ]
        for wave in summary["waves"]
    ]
    regions = [
        [
            region["name"],
            place_text(region),
            region["n_voxels"],
            "activation" if region["sign"] > 0 else "deactivation",
            region["reliability"],
        ]
        for region in summary["regions"]
    ]
    tests = [
        [
            pair.wave,
            pair.region,
            pair.r,
            pair.p,
            pair.relative_r,
            Cell("linked", "badge", "good") if pair.linked else "no evidence",
        ]
        for pair in pairs.sort_values("p", kind="stable").itertuples()
    ]
    headings = ["Wave", "Region", "r", "Corrected p", "r without the gain", "Linked?"]
    return [
        table(["Wave", "Latency (ms)", "Span (ms)", "Channel", "Sign", "Reliability"], waves),
        table(["Region", "Peak (mm)", "Voxels", "Response", "Reliability"], regions),
        Folded("All pairs", [table(headings, tests)]),
    ]


def _condition(summary: Summary, folder: Path, unit: tuple[str, str]) -> list[Block]:
    pairs, sizes = read_pairs(folder), read_frame(folder / "sizes.tsv")
    times, blocks = read_waves(folder / "erps.tsv")[1], []
    named = pairs.query("linked").nsmallest(_MOST_CARDS, "p").sort_index()
    if len(named):
        maps: Any = nib.load(folder / "regions.nii.gz")
        covered: Any = nib.load(folder / "maps.nii.gz")
        backdrop = backdrop_for(np.asarray(covered.dataobj[..., 0]) != 0, maps.affine)
        for pair in named.itertuples():
            blocks += _pair_blocks(summary, pair, sizes, (times, maps, backdrop, folder), unit)
    else:
        blocks.append("No wave is shown to go with a region.")
    figure = new_figure(2.0, 7.5)
    axes = figure.subplots()
    _draw_waves(axes, summary, times)
    time_axes(axes, unit[0])
    figure.legend(loc="outside right upper")
    numbers = {"time": times, **{wave["name"]: wave["shape"] for wave in summary["waves"]}}
    for channel, average in zip(
        summary["channels"], summary["grand_average_as_given"], strict=True
    ):
        numbers[f"grand_average {channel}"] = average
    caption = "The grand average (grey), and the waves cut from it."
    waves = exported(figure, figure_name(folder, "waves"), "The waves", caption, numbers)
    scatters = _all_scatters(pairs, sizes, figure_name(folder, "pairs"))
    return [*blocks, waves, *_tables(summary, pairs), scatters]


def pairs_section(results: Results) -> Section:
    blocks: list[Block] = []
    for name, folder in results.folders("fusion").items():
        summary = results.fusion(name).summary
        if summary["waves"]:
            blocks += [Heading(name), *_condition(summary, folder, units(results.config))]
    guide = (
        "Do subjects with a larger wave have a larger response in a region? A size counts in the "
        "direction of the group's response, so a deeper trough or deactivation is larger. r is "
        "a rank correlation, with any named nuisances taken out; the dots show the sizes as "
        "measured. p is corrected over all pairs and conditions."
    )
    return Section("Waves and regions", [guide, *blocks] if blocks else [])
