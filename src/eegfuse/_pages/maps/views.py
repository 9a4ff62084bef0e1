"""Slices of brain maps, and views through them, with the left on the left.

The views of a row are joined into one image on one set of axes, which is several times as quick
to draw as a set of axes for each.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from ..html import text_of
from .grids import PLANES, Backdrop, ShownMap

COLOURS = LinearSegmentedColormap.from_list(
    "activation", ["#7fe9ff", "#1f6fe0", "#14307a", "#555555", "#9c1208", "#f04a10", "#ffe84a"], 63
)
View = tuple[int, float | None]  # an axis, and the place of a slice; None looks through all
_FROM = ("from the side", "from behind", "from above")
_SIDES = ("PA", "LR", "LR")
_GREY_STEP = 8  # of 255; fewer shades halve the size of the page
_N_SLICES = 7


def anatomy(backdrop: Backdrop, view: View, box: np.ndarray, mm: float) -> np.ndarray:
    """Rows × columns of grey values."""
    axis, position = view
    plane = backdrop.wholes[axis] if position is None else backdrop.grid.cut(axis, position)
    grey = 0.85 * backdrop.grid.pixels(plane, axis, box, mm)
    return (grey // _GREY_STEP * _GREY_STEP).astype(np.uint8)


def coloured(shown: ShownMap, view: View, mm: float) -> np.ndarray:
    """Rows × columns × RGB: the map over its backdrop."""
    (axis, position), values, box = view, shown.values, shown.backdrop.box
    image = np.repeat(anatomy(shown.backdrop, view, box, mm)[..., None], 3, axis=2)
    plane = values.seen_through(axis) if position is None else values.cut(axis, position)
    plane = values.pixels(plane, axis, box, mm)
    passing = (np.abs(plane) >= shown.threshold) & (plane != 0)
    image[passing] = COLOURS(0.5 + plane[passing] / values.top / 2, bytes=True)[:, :3]
    return image


def draw_views(
    axes: Axes, shown: ShownMap, views: Sequence[View], n_rows: int = 192
) -> list[np.ndarray]:
    """Views side by side, ``n_rows`` pixels high; returns the world mm at each one's origin."""
    box = shown.backdrop.box
    sizes = np.ptp(box, axis=0)
    height = sizes.max()
    mm, images, corners, left = height / n_rows, [], [], 0.0
    for axis, position in views:
        image = coloured(shown, (axis, position), mm)
        below = (n_rows - len(image)) // 2
        images.append(np.pad(image, ((n_rows - len(image) - below, below), (0, 0), (0, 0))))
        width = mm * image.shape[1]
        corners.append(box[0, list(PLANES[axis])] - [left, mm * below])
        title = _FROM[axis] if position is None else f"{'xyz'[axis]} = {text_of(round(position))}"
        axes.text(left + width / 2, 1.02 * height, title, ha="center", va="bottom", fontsize=8)
        if len(images) <= 3:
            for share, letter in zip((0.07, 0.93), _SIDES[axis], strict=True):
                place = left + share * width, 0.9 * height
                axes.text(*place, letter, color="white", ha="center", fontsize=7)
        left += width
    axes.imshow(np.hstack(images), extent=(0, left, 0, height), interpolation="none")
    axes.set_axis_off()
    return corners


def draw_scale(axes: Axes, shown: ShownMap) -> None:
    """The colour bar, to the right of the views on ``axes``; white where nothing is drawn."""
    (_, right), (_, height), top = axes.get_xlim(), axes.get_ylim(), shown.values.top
    values = np.linspace(top, -top, 101)[:, None]
    colours = COLOURS(0.5 + values / top / 2, bytes=True)
    colours[np.abs(values) < shown.threshold] = 255
    extent = (right + 0.04 * height, right + 0.1 * height, 0.05 * height, 0.95 * height)
    axes.imshow(colours, extent=extent, interpolation="none")
    marks = [top, shown.threshold] if 0.1 < shown.threshold / top < 0.8 else [top]
    for value in (*marks, *(-mark for mark in marks)):
        place = right + 0.12 * height, height * (0.5 + 0.45 * value / top)
        axes.text(*place, text_of(float(f"{value:.2g}")), va="center", fontsize=7)
    turn = 90 if len(shown.unit) > 2 else 0
    axes.text(right + 0.33 * height, height / 2, shown.unit, rotation=turn, va="center", fontsize=8)
    axes.set(xlim=(0, right + 0.43 * height), ylim=(0, height))


def draw_map(axes: Axes, shown: ShownMap) -> None:
    """Three slices through the strongest voxel, and the colour bar."""
    peak = shown.values.peak
    corners = draw_views(axes, shown, list(enumerate(peak)))
    draw_scale(axes, shown)
    marks = peak[np.array(PLANES)] - corners
    axes.plot(*marks.T, "+", color="#35e06a", markersize=7, markeredgewidth=0.9)


def draw_whole(axes: Axes, shown: ShownMap) -> None:
    """The whole brain: seen through from three sides, and in slices from the bottom up."""
    low, high = shown.backdrop.box[:, 2]
    levels = (low + (high - low) * np.linspace(0.25, 0.85, _N_SLICES)).round()
    views: list[View] = [(0, None), (1, None), (2, None), *((2, level) for level in levels)]
    draw_views(axes, shown, views, 128)
