"""Volumes along the world's axes, which are quick to cut and to look through."""

from dataclasses import dataclass
from functools import cache, cached_property

import nibabel as nib
import numpy as np
from scipy.ndimage import affine_transform

from eegfuse._results import BRAIN_LEVEL, in_template, template_t1

PLANES = ((1, 2), (0, 2), (0, 1))  # the axes that run across and up in each view
TEMPLATE_BOX = np.array([[-78, -112, -72], [78, 80, 88]])  # mm
MARGIN_MM = 6  # around the outline of maps that are not in the template
_TEMPLATE_MIDDLE = (-5, -18, 8)  # mm: the slices that show most anatomy and fill the outline
_OUTLINE_GREY, _RIM_GREY = 150, 70  # of 255


@dataclass(frozen=True, eq=False)
class Grid:
    """Its axes run to the right, to the front and upwards."""

    data: np.ndarray
    origin: np.ndarray  # of the first voxel's centre, in world mm
    step: np.ndarray  # mm

    def places(self, voxels: np.ndarray) -> np.ndarray:
        return self.origin + voxels * self.step

    @cached_property
    def peak(self) -> np.ndarray:
        """The place of the value farthest from 0."""
        return self.places(np.array(np.unravel_index(np.abs(self.data).argmax(), self.data.shape)))

    @cached_property
    def top(self) -> float:
        return float(np.abs(self.data).max()) or 1

    def cut(self, axis: int, position: float) -> np.ndarray:
        """The slice at ``position`` mm; zeros beyond the grid."""
        index = round((position - self.origin[axis]) / self.step[axis])
        plane = np.moveaxis(self.data, axis, 0)[np.clip(index, 0, self.data.shape[axis] - 1)]
        return plane if 0 <= index < self.data.shape[axis] else np.zeros_like(plane)

    def seen_through(self, axis: int) -> np.ndarray:
        """For each line of sight along ``axis``, its value farthest from 0."""
        high, low = self.data.max(axis=axis), self.data.min(axis=axis)
        return np.where(high >= -low, high, low)

    def pixels(self, plane: np.ndarray, axis: int, box: np.ndarray, mm: float) -> np.ndarray:
        """A plane of this grid as rows from the top down, filling ``box`` at ``mm`` per pixel."""
        indices = []
        for world_axis, length in zip(PLANES[axis], plane.shape, strict=True):
            count = max(round((box[1, world_axis] - box[0, world_axis]) / mm), 1)
            centres = box[0, world_axis] + mm * (np.arange(count) + 0.5)
            index = np.floor(
                (centres - self.origin[world_axis]) / self.step[world_axis] + 0.5
            ).astype(int)
            indices.append(np.clip(index, -1, length) + 1)
        return np.pad(plane, 1)[np.ix_(*indices)].T[::-1]


def as_grid(data: np.ndarray, affine: np.ndarray) -> Grid:
    """The same voxels, turned; an oblique volume is resampled by nearest neighbour."""
    turn = nib.orientations.io_orientation(affine)
    affine = affine @ nib.orientations.inv_ornt_aff(turn, data.shape)
    data = nib.orientations.apply_orientation(data, turn)
    step = np.linalg.norm(affine[:3, :3], axis=0)
    if np.allclose(affine[:3, :3], np.diag(step), atol=1e-3):
        return Grid(data, affine[:3, 3], step)
    corners = np.indices((2, 2, 2)).reshape(3, -1).T * (np.array(data.shape) - 1)
    corners = nib.affines.apply_affine(affine, corners)
    step = np.full(3, step.min() / 2)  # fine enough to keep every voxel
    straight = nib.affines.from_matvec(np.diag(step), corners.min(axis=0))
    shape = tuple((np.ptp(corners, axis=0) / step).astype(int) + 2)
    moved = affine_transform(
        data, np.linalg.solve(affine, straight), output_shape=shape, order=0, mode="grid-constant"
    )
    return Grid(moved, straight[:3, 3], step)


@dataclass(frozen=True, eq=False)
class Backdrop:
    grid: Grid  # from 0 to 255
    box: np.ndarray  # the lowest and the highest corner, in world mm
    is_template: bool

    @cached_property
    def wholes(self) -> list[np.ndarray]:
        """What lies behind a view through the whole brain: its outline, and its middle slice."""
        outlines = [self.grid.data.max(axis=axis) for axis in range(3)]
        if not self.is_template:
            return outlines
        middles = (self.grid.cut(axis, at) for axis, at in enumerate(_TEMPLATE_MIDDLE))
        return [
            np.maximum(middle, _RIM_GREY * (outline > BRAIN_LEVEL))
            for middle, outline in zip(middles, outlines, strict=True)
        ]


@cache
def _template_backdrop() -> Backdrop:
    return Backdrop(as_grid(*template_t1()), TEMPLATE_BOX, True)


def backdrop_for(mask: np.ndarray, affine: np.ndarray) -> Backdrop:
    """The template for maps that lie in it; for any others, their own outline."""
    if in_template(mask, affine):
        return _template_backdrop()
    outline = as_grid(np.where(mask, _OUTLINE_GREY, 0).astype(np.uint8), affine)
    places = outline.places(np.argwhere(outline.data) if mask.any() else np.zeros((1, 3)))
    box = np.array([places.min(axis=0) - MARGIN_MM, places.max(axis=0) + MARGIN_MM])
    return Backdrop(outline, box, False)


@dataclass(frozen=True)
class ShownMap:
    values: Grid
    backdrop: Backdrop
    threshold: float  # of the absolute value
    unit: str
