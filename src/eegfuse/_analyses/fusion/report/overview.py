"""One figure for a condition: the grand average, with each finding's map at its latency."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import ConnectionPatch

from eegfuse._conventions import against_average
from eegfuse._pages.html import Block, text_of
from eegfuse._pages.maps.views import coloured
from eegfuse._pages.plots import (
    GREY,
    PAGE_INCHES,
    axes_at,
    exported,
    figure_name,
    fixed_figure,
    time_axes,
)
from eegfuse._results import Components

from .findings import Finding

_MOST = 8  # findings that fit side by side
# Okabe and Ito's colours, which colour-blind readers can tell apart; purple for their yellow.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#555555")
_UNPROVEN = "No wave is shown to go with a map. These pairings are ICA's, and may be wrong."


def _draw_brain(axes: Axes, finding: Finding, colour: str, with_channel: bool) -> None:
    mm = np.ptp(finding.shown.backdrop.box, axis=0).max() / 128
    views = [coloured(finding.shown, (axis, None), mm) for axis in (0, 2)]
    width = max(view.shape[1] for view in views)
    spares = [width - view.shape[1] for view in views]
    padded = [
        np.pad(view, ((0, 0), (spare // 2, spare - spare // 2), (0, 0)))
        for view, spare in zip(views, spares, strict=True)
    ]
    axes.imshow(np.vstack(padded), interpolation="none")
    for share, letter in ((0.04, "L"), (0.88, "R")):
        axes.text(share, 0.03, letter, color="white", fontsize=7, transform=axes.transAxes)
    title = f"{finding.name}, {text_of(round(finding.latency_ms))} ms"
    title += f"\n{finding.channel}" if with_channel else ""
    axes.set_title(title, color=colour, fontsize=8.5, fontweight="bold", pad=14)
    axes.text(0.5, 1.02, finding.region, ha="center", fontsize=6.5, transform=axes.transAxes)
    axes.set_axis_off()


def overview(
    found: Components, findings: Sequence[Finding], folder: Path, unit: str
) -> list[Block]:
    """The ``findings`` are all linked, or none is."""
    if not findings:
        return ["No component has both a wave and a map, and no pair is linked."]
    count, is_linked = len(findings), findings[0].is_linked
    largest = sorted(findings, key=lambda finding: -np.abs(finding.wave).max())[:_MOST]
    findings = sorted(largest, key=lambda finding: finding.latency_ms)
    figure, times_ms = fixed_figure(6.0), 1000 * found.times
    axes, numbers = axes_at(figure, 0.7, 0.5, 9.75, 2.1), {"time": found.times}
    channels = list(dict.fromkeys(finding.channel for finding in findings))
    for channel in channels:
        average = against_average(np.array(found.summary["grand_average"]))[
            found.channels.index(channel)
        ]
        axes.plot(times_ms, average, color=GREY, linewidth=3.5 / len(channels) ** 0.5)
        numbers[f"grand_average {channel}"] = average
    label = f"grand average ({', '.join(channels)})"
    axes.legend(axes.lines[:1], [label], loc="upper right", bbox_to_anchor=(1, -0.09))
    time_axes(axes, f"Amplitude ({unit})")
    slot = min((PAGE_INCHES - 0.2) / len(findings), 2.6)
    for index, (finding, colour) in enumerate(zip(findings, _COLOURS, strict=False)):
        peak = finding.latency_ms, finding.wave[np.abs(times_ms - finding.latency_ms).argmin()]
        axes.plot(times_ms, finding.wave, color=colour, linewidth=1.4)
        axes.plot(*peak, "o", color=colour, markersize=4)
        middle = PAGE_INCHES / 2 + slot * (index + 0.5 - len(findings) / 2)
        brain = axes_at(figure, middle - 0.6, 2.95, 1.2, 2.2)
        _draw_brain(brain, finding, colour, len(channels) > 1)
        line = ConnectionPatch((0.5, 0), peak, brain.transAxes, axes.transData, color=colour)
        line.set(linewidth=0.8, linestyle="-" if is_linked else ":")
        figure.add_artist(line)
        numbers[f"{finding.name} {finding.channel}"] = finding.wave
    caption = (
        "Each coloured wave is joined to its map, which is seen through the whole brain from the "
        "side and from above. Red is positive and blue negative, each map on its own scale. "
    )
    if is_linked:
        caption += "Only linked components and pairs are drawn."
    else:
        figure.text(0.5, 0.985, _UNPROVEN, ha="center", va="top", color="#8a4300")
        caption += "The lines are dotted because none of these pairings is a finding."
    if count > _MOST:
        caption += f" These are the {_MOST} largest of {count}."
    listed = pd.DataFrame(
        {"name": finding.name, "latency_ms": finding.latency_ms, "channel": finding.channel}
        | dict(zip("xyz", finding.shown.values.peak, strict=True))
        | {"region": finding.region, "linked": finding.is_linked}
        for finding in findings
    )
    name, alt = figure_name(folder, "overview"), "Waves and maps along the grand average"
    return [exported(figure, name, alt, caption, numbers, maps=listed)]
