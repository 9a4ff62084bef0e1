"""The panels that these sections share: topographies, planes, and subjects as dots."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from eegfuse._results import Measured

from .plots import ACCENT, GREY, WARM, draw_scalp, scalp_places

COLOURS = (ACCENT, WARM, "#2a8c55", "#8a4fb0", "#c98a00", GREY)
_MAX_BARS = 12


def draw_stack(
    axes: Axes, times: np.ndarray, rows: np.ndarray, unit: str, colours: Sequence[str]
) -> None:
    """Rows one below the other, on one scale."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    step = float(f"{np.ptp(centred, axis=1).max() or 1:.2g}")
    for index, (row, colour) in enumerate(zip(centred, colours, strict=True)):
        axes.plot(times, row - index * step, color=colour, linewidth=0.5)
    axes.set_yticks(-step * np.arange(len(rows)), map(str, range(1, len(rows) + 1)))
    axes.set(xlabel="Time (s)", ylabel=f"Rows are {step:g} {unit} apart")


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def draw_topography(axes: Axes, values: Mapping[str, float], unit: str) -> None:
    """On the scalp or, where too few channels have a place, as bars of the largest."""
    names, heights = list(values), np.nan_to_num(np.array(list(values.values()), float))
    if (places := scalp_places(names)) is None:
        rows = np.sort(np.argsort(-np.abs(heights), kind="stable")[:_MAX_BARS])
        axes.barh([names[row] for row in rows][::-1], heights[rows][::-1], color=GREY)
        axes.set_xlabel(unit)
        axes.tick_params(labelsize=7)
    else:
        axes.figure.colorbar(draw_scalp(axes, heights, places), ax=axes, shrink=0.7, label=unit)


def draw_image(
    axes: Axes, across: Any, up: Any, values: np.ndarray, unit: str, *, signed: bool = True
) -> None:
    top = float(np.nanmax(np.abs(values))) or 1
    scale: dict[str, Any] = (
        {"cmap": "RdBu_r", "vmin": -top, "vmax": top} if signed else {"cmap": "magma"}
    )
    mesh = axes.pcolormesh(across, up, values, shading="nearest", rasterized=True, **scale)
    axes.figure.colorbar(mesh, ax=axes, shrink=0.9, label=unit)


def time_scale(times_s: np.ndarray) -> tuple[np.ndarray, str]:
    """In ms for the EEG, and in s for the BOLD signal."""
    return (times_s, "s") if np.ptp(times_s) > 10 else (1000 * times_s, "ms")


def mark_harmonics(axes: Axes, harmonics_hz: Sequence[float], *, across: bool = False) -> None:
    line = axes.axvline if across else axes.axhline
    for frequency in harmonics_hz:
        line(frequency, color="k", linestyle=":", linewidth=0.8)


def draw_plane(
    axes: Axes, measured: Measured, values: np.ndarray, unit: str, *, signed: bool = True
) -> None:
    """Frequencies × times."""
    times, time_unit = time_scale(measured.times)
    draw_image(axes, times, measured.frequencies, values, unit, signed=signed)
    axes.set(xlabel=f"Time ({time_unit})", ylabel="Frequency (Hz)")


def draw_dots(axes: Axes, subjects: pd.DataFrame, unit: str, measure: str = "") -> None:
    """``subjects`` has a ``value`` each, and perhaps a ``group`` and a ``measure``."""
    groups = subjects.groupby(subjects.get("group", pd.Series("all", subjects.index)))
    has_slope = "measure" in subjects and subjects["measure"].notna().all()
    axes.axhline(0, color="#d9dfe5", linewidth=0.8, zorder=0)
    for number, (name, rows) in enumerate(groups):
        x = rows["measure"] if has_slope else number + np.linspace(-0.15, 0.15, len(rows))
        axes.plot(x, rows["value"], "o", color=colour(number), markersize=3.5, label=name)
        if has_slope:
            ends = np.array([x.min(), x.max()])
            axes.plot(ends, np.polyval(np.polyfit(x, rows["value"], 1), ends), color=colour(number))
        else:
            axes.hlines(rows["value"].mean(), number - 0.25, number + 0.25, "k")
    if has_slope:
        axes.set_xlabel(measure)
        axes.margins(x=0.05)
    else:
        axes.set_xticks(range(len(groups)), [str(name) for name, _ in groups])
        axes.set_xlim(-0.5, len(groups) - 0.5)
    if has_slope and len(groups) > 1:
        axes.legend()
    axes.set_ylabel(unit)


def as_frame(measured: Measured, names: Sequence[str], channel: int) -> dict[str, Any]:
    """The columns of one channel's values, for the table beside a figure."""
    axes = {"frequency": measured.frequencies, "time": measured.times}
    axes = {key: values for key, values in axes.items() if len(values)}
    grids = np.meshgrid(*axes.values(), indexing="ij")
    columns = dict(zip(axes, (grid.ravel() for grid in grids), strict=True))
    return columns | {name: measured[name][channel].ravel() for name in names}
