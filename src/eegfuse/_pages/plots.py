"""The look of all figures, and the EEG's two usual ones: waves and topographies."""

import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import offset_copy
from mne.viz import plot_topomap
from PIL import Image

from eegfuse._conventions import standard_name, standard_positions

from .html import Picture

ACCENT, WARM, GREY = "#1f5fa8", "#d63014", "#8793a0"
PAGE_INCHES = 10.6
# Room beside axes that are placed by hand, for text of the usual size.
LEFT_INCHES = 0.8  # for numbers of up to six characters, and a label
BELOW_INCHES = 0.46  # for numbers and a label
TITLE_INCHES = 0.26
_LABEL_BELOW_INCHES = 0.28  # from an axis to the top of its label
_DPI = 130
_PNG_EFFORT = 3  # of zlib's 9; its usual 6 takes twice as long, for a tenth of the size
_MIN_SCALP_CHANNELS = 8


mpl.rcParams.update(
    {
        "font.size": 9,
        "axes.titlesize": 9.5,
        "axes.titley": 1.0,  # or every tick is measured, in case one stands above the axes
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.xmargin": 0,
        "legend.frameon": False,
        "legend.fontsize": 8,
        "lines.linewidth": 1.3,
        "text.hinting": "no_hinting",  # a page scales its pictures, so hints gain nothing
        "text.parse_math": False,  # names from the data stay text
    }
)


def new_figure(height: float, width: float = PAGE_INCHES) -> Figure:
    return Figure(figsize=(width, height), dpi=_DPI, layout="constrained")


def fixed_figure(height: float, width: float = PAGE_INCHES) -> Figure:
    """For axes that are placed by ``axes_at``, which takes half the time of an automatic layout."""
    return Figure(figsize=(width, height), dpi=_DPI)


def axes_at(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """In inches from the figure's lower left corner."""
    across, up = figure.get_size_inches()
    axes = figure.add_axes((left / across, bottom / up, width / across, height / up))
    label_below(axes, _LABEL_BELOW_INCHES)
    return axes


def axes_in_row(figure: Figure, count: int) -> list[Axes]:
    """Side by side, each with room for both labels and a title."""
    across, up = figure.get_size_inches()
    slot, height = (across - 0.1) / count, up - BELOW_INCHES - TITLE_INCHES
    return [
        axes_at(figure, slot * k + 0.7, BELOW_INCHES, slot - 0.75, height) for k in range(count)
    ]


def label_below(axes: Axes, inches: float) -> None:
    """Fix the place of the x label. To find one, matplotlib lays out all ticks twice more."""
    axes.xaxis.set_label_coords(
        0.5, 0, offset_copy(axes.transAxes, axes.get_figure(root=True), y=-inches)
    )


def label_left(axes: Axes, text: str, inches: float = LEFT_INCHES - 0.18, **style: Any) -> None:
    """A y label at a fixed distance from the axes."""
    axes.set_ylabel(text, **style)
    axes.yaxis.set_label_coords(
        0, 0.5, offset_copy(axes.transAxes, axes.get_figure(root=True), x=-inches)
    )


def text_inches(texts: Iterable[str], points: float) -> float:
    """The width of the longest of ``texts``, at a font size of ``points``."""
    font, longest = FontProperties(size=points), sorted(texts, key=len)[-3:]
    sizes = (text_to_path.get_text_width_height_descent(text, font, False) for text in longest)
    return max((width for width, _, _ in sizes), default=0) / 72


def name_rows(axes: Axes, rows: Iterable[float], names: Iterable[str], points: float) -> None:
    """Names in place of the y axis' ticks, each of which is five artists."""
    axes.yaxis.set_visible(False)
    beside = offset_copy(axes.get_yaxis_transform(), axes.get_figure(root=True), x=-0.05)
    for row, name in zip(rows, names, strict=True):
        axes.text(0, row, name, fontsize=points, ha="right", va="center_baseline", transform=beside)


def _skip_empty_labels(figure: Figure) -> None:
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if not axis.get_label_text():
                axis.set_label_coords(0.5, 0.5)  # matplotlib would find a place for it


def warm_caches() -> None:
    """For the fork server: each size of text is looked up among all fonts at its first use."""
    axes = axes_at(figure := fixed_figure(1, 1), 0.2, 0.2, 0.6, 0.6)
    for points in (5, 7, 7.5, 8, 8.5, 9.5):
        axes.text(0, 0, "0", fontsize=points)
    picture(figure, "")


def figure_name(folder: Path, what: str) -> str:
    """Such as fusion-target-ic01, for a figure of the results in ``folder``."""
    below = folder.parts[len(folder.parts) - folder.parts[::-1].index("group") :]
    return "-".join([*(below[-2:] if below[-2:][0].startswith("sub-") else below), what])


def exported(
    figure: Figure, name: str, alt: str, caption: str, numbers: Any, **more: pd.DataFrame
) -> Picture:
    """A group's figure, as SVG whose text stays text, with the columns of ``numbers`` it shows.

    ``more`` are further tables, whose keys end their files' names.
    """
    stream = io.BytesIO()
    width, height = (round(100 * inches) for inches in figure.get_size_inches())
    _skip_empty_labels(figure)
    # A fixed salt and no date: the same results give the same bytes.
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "eegfuse"}):
        FigureCanvasSVG(figure).print_svg(stream, metadata={"Date": None, "Title": alt})
    tables = {
        name: pd.DataFrame(numbers),
        **{f"{name}-{key}": table for key, table in more.items()},
    }
    return Picture(stream.getvalue(), width, height, alt, caption, name, tables)


def _with_palette(rgba: np.ndarray) -> Image.Image:
    """Most pixels repeat their neighbour, so the colours are chosen from those that do not."""
    pixels = (rgba | 1).view(np.uint32).ravel()  # nobody sees the lowest bit
    starts = np.flatnonzero(np.r_[True, pixels[1:] != pixels[:-1]])
    colours, colour_of_run = np.unique(pixels[starts], return_inverse=True)
    swatch = Image.fromarray(colours.view(np.uint8).reshape(1, -1, 4)).convert("RGB")
    swatch = swatch.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    entries, palette = np.asarray(swatch)[0], np.reshape(swatch.getpalette() or [], (-1, 3))
    palette[entries[-1]] = np.asarray(colours[-1:]).view(np.uint8)[:3]  # the paper's white
    indices = np.repeat(entries[colour_of_run], np.diff(starts, append=len(pixels)))
    image = Image.fromarray(indices.reshape(rgba.shape[:2]))
    image.putpalette(palette.astype(np.uint8).tobytes())
    return image


def picture(figure: Figure, alt: str, caption: str = "") -> Picture:
    """Render once, and store with a palette: a third of the size of full colour."""
    canvas = FigureCanvasAgg(figure)
    _skip_empty_labels(figure)
    canvas.draw()
    stream = io.BytesIO()
    _with_palette(np.asarray(canvas.buffer_rgba())).save(stream, "PNG", compress_level=_PNG_EFFORT)
    width, height = (round(100 * inches) for inches in figure.get_size_inches())
    return Picture(stream.getvalue(), width, height, alt, caption)


def draw_lines(axes: Axes, across: np.ndarray, rows: np.ndarray, colour: Any, width: float) -> None:
    """A line for each of ``rows``, as one artist."""
    points = np.stack(np.broadcast_arrays(across, rows), axis=-1)
    axes.add_collection(LineCollection(list(points), colors=colour, linewidths=width))
    axes.autoscale_view()


def time_axes(axes: Axes, label: str) -> None:
    axes.axhline(0, color="#d9dfe5", linewidth=0.8, zorder=0)
    axes.set(xlabel="Time (ms)", ylabel=label)


def scalp_places(channels: Sequence[str]) -> np.ndarray | None:
    """Channels × 2 as seen from above, nose up, NaN where unknown; None if too few are known."""
    if len(channels) < _MIN_SCALP_CHANNELS:
        return None
    x, y, z = (standard_positions([standard_name(name) for name in channels]) - [0, 0.015, 0.04]).T
    if np.isfinite(x).sum() < _MIN_SCALP_CHANNELS:
        return None
    places = np.column_stack([x, y]) * np.c_[np.arctan2(np.hypot(x, y), z) / np.hypot(x, y)]
    return places / max(np.nanmax(np.linalg.norm(places, axis=1)) * 1.03, np.pi / 2)


def draw_scalp(axes: Axes, values: np.ndarray, places: np.ndarray) -> Any:
    """A topography, by MNE; returns the image, for a colour bar."""
    known = np.flatnonzero(np.isfinite(places[:, 0]))
    known = known[np.unique(places[known], axis=0, return_index=True)[1]]  # T3 is T7
    top = np.abs(values[known]).max() or 1
    style = {"cmap": "RdBu_r", "vlim": (-top, top), "contours": 0, "res": 48}
    axes.set_axis_off()
    return plot_topomap(values[known], places[known], axes=axes, sphere=1.0, show=False, **style)[0]
