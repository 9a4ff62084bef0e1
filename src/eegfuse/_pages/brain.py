"""Pictures of a subject's images, in world millimetres, with the left on the left."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import map_coordinates

from eegfuse._results import template_t1

from .html import Picture
from .maps.clusters import coordinates
from .maps.grids import PLANES, TEMPLATE_BOX, ShownMap, as_grid, backdrop_for
from .maps.views import draw_map
from .plots import WARM, axes_at, fixed_figure, label_below, label_left, picture

_TICKS_MM = ((-50, 0, 50), (-100, 0), (-50, 0, 50, 100))  # along x, y and z


@dataclass(frozen=True)
class Volume:
    data: np.ndarray
    affine: np.ndarray

    def at(self, points: np.ndarray, order: int = 1) -> np.ndarray:
        voxels = nib.affines.apply_affine(np.linalg.inv(self.affine), points)
        return map_coordinates(self.data, np.moveaxis(voxels, -1, 0), float, order=order)

    def shown(self, threshold: float, unit: str) -> ShownMap:
        backdrop = backdrop_for(self.data != 0, self.affine)
        return ShownMap(as_grid(self.data, self.affine), backdrop, threshold, unit)


def load_volume(image: Any) -> Volume:
    image = nib.load(image) if isinstance(image, str | Path) else image
    data = np.nan_to_num(np.asarray(image.dataobj, dtype=np.float32), posinf=0, neginf=0)
    return Volume(data.reshape(data.shape[:3]), image.affine)


def _template() -> Volume:
    return Volume(*template_t1())


def warm_caches() -> None:
    """For the fork server: the first picture of a map loads the template, fonts and codecs."""
    template_t1()
    map_picture(Volume(np.ones((4, 4, 4)), np.eye(4)), 0, "t", "")


def _plane(box: np.ndarray, axis: int, position: float) -> tuple[np.ndarray, Any]:
    across, up = PLANES[axis]
    points = np.full((140, 140, 3), float(position))
    points[..., across], points[..., up] = np.meshgrid(
        *np.linspace(box[0], box[1], 140).T[[across, up]]
    )
    half = np.ptp(box, axis=0) / 139 / 2  # an image's extent runs to the edges of its pixels
    edges = box + np.array([-half, half])
    return points, (*edges[:, across], *edges[:, up])


def _label(axes: Axes, axis: int, position: float) -> None:
    across, up = PLANES[axis]
    axes.set_title(f"{'xyz'[axis]} = {position + 0:.0f} mm".replace("-", "−"), fontsize=8.5)
    axes.set_xlabel(f"{'xyz'[across]} (mm)", fontsize=7.5)
    label_below(axes, 0.16)
    label_left(axes, f"{'xyz'[up]} (mm)", 0.27, fontsize=7.5)
    axes.tick_params(labelsize=7, length=2, pad=1)
    axes.set(xticks=_TICKS_MM[across], yticks=_TICKS_MM[up])
    for side, letter in ((0.02, "L"), (0.93, "R")) if axis else ():
        axes.text(side, 0.92, letter, color="white", fontsize=8, transform=axes.transAxes)


def _slices(shown: ShownMap, caption: str) -> Picture:
    figure = fixed_figure(2.4, 7.0)
    draw_map(axes_at(figure, 0, 0.05, 7.0, 2.1), shown)
    return picture(figure, f"Three slices of a map of {shown.unit}", caption)


def map_picture(values: Volume, threshold: float, unit: str, caption: str) -> Picture:
    return _slices(values.shown(threshold, unit), caption)


def overlay_picture(image: Volume, caption: str) -> Picture:
    """An image in the template's space, under the template's brain and ventricle edges."""
    box, figure = TEMPLATE_BOX * 1.15, fixed_figure(2.2)
    cuts = ((0, -6), (0, 36), (1, -20), (2, -12), (2, 20))
    top = np.percentile(image.data[image.data > 0], 99) if image.data.max() > 0 else 1
    sizes, height, gap, left = np.ptp(box, axis=0), 1.64, 0.46, 0.42
    for axis, position in cuts:
        width = height * sizes[PLANES[axis][0]] / sizes[PLANES[axis][1]]
        axes, left = axes_at(figure, left, 0.32, width, height), left + width + gap
        points, extent = _plane(box, axis, position)
        axes.imshow(
            image.at(points),
            extent=extent,
            origin="lower",
            cmap="gray",
            vmin=0,
            vmax=top,
            interpolation_stage="data",
        )
        axes.contour(_template().at(points), [100], extent=extent, colors=WARM, linewidths=0.5)
        _label(axes, axis, position)
    return picture(figure, "Registration overlay", caption)


def t_caption(shown: ShownMap, threshold: float | None, correction: str) -> str:
    place = coordinates(dict(zip("xyz", shown.values.peak, strict=True)))
    peak = f"The strongest voxel has |t| = {np.abs(shown.values.data).max():.1f}, at {place} mm."
    if threshold is None:
        return (
            f"No voxel survives correction ({correction}); the map is shown without a threshold. "
            f"{peak}"
        )
    return f"Voxels with |t| ≥ {threshold:.2f} ({correction}). {peak}"


def t_map(file: str | Path, threshold: float | None, correction: str) -> Picture:
    """A thresholded t map or, where nothing survives, the whole map with that said."""
    shown = load_volume(file).shown(threshold or 0, "t")
    return _slices(shown, t_caption(shown, threshold, correction))
