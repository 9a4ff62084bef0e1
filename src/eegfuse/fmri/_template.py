"""The MNI template that nilearn ships, and the output grids that it defines."""

from functools import cache, lru_cache

import nibabel
import numpy as np
from nibabel import Nifti1Image

from .._conventions import template_file
from .._errors import DataError
from ._images import Volume, along_axes, new_image
from ._threads import single_threaded

BRAIN_THRESHOLD = 0.2  # of the brightest voxel, as in nilearn's load_mni152_brain_mask


@cache
def _shipped(kind: str) -> Volume:
    """The 1 mm "t1", "gm" or "wm" image, from 0 to 255."""
    img = Nifti1Image.from_image(nibabel.load(template_file(kind)))
    return Volume(np.ascontiguousarray(img.dataobj), img.affine)


def _regrid(volume: Volume, resolution_mm: float, width_mm: float) -> Volume:
    """Sample a 1 mm image with a triangular kernel; a width of 1 is linear interpolation."""
    if not 0.5 <= resolution_mm <= 16:
        raise DataError(f"A resolution of {resolution_mm} mm is unusable. Give 0.5 to 16 mm.")
    matrices = []
    for n in volume.data.shape:
        centres = np.arange(np.ceil((n - 1) / resolution_mm) + 1) * resolution_mm
        weights = np.maximum(0, 1 - np.abs(centres[:, None] - np.arange(n)) / width_mm)
        matrices.append(weights / np.maximum(weights.sum(axis=1, keepdims=True), 1))
    affine = volume.affine @ np.diag([resolution_mm] * 3 + [1.0])
    return Volume(along_axes(volume.data, matrices), affine)


@lru_cache(maxsize=2)
def _sampled(resolution_mm: float) -> Volume:
    return _regrid(_shipped("t1"), resolution_mm, 1)


@single_threaded
def template(resolution_mm: float = 2) -> Nifti1Image:
    """Load the ICBM 2009a symmetric T1w template, brain only.

    Parameters
    ----------
    resolution_mm : float
        The voxel size, from 0.5 to 16 mm.

    Returns
    -------
    nibabel.Nifti1Image
        Values from 0 to 1, on nilearn's grid.
    """
    volume = _sampled(resolution_mm)
    return new_image(volume.data / 255, volume.affine)


def template_mask(resolution_mm: float = 2) -> Nifti1Image:
    """Load the template's brain mask.

    Parameters
    ----------
    resolution_mm : float
        The voxel size, from 0.5 to 16 mm.

    Returns
    -------
    nibabel.Nifti1Image
        0 or 1 as uint8, on the grid of `template`.
    """
    img = template(resolution_mm)
    return new_image(np.asarray(img.dataobj) > BRAIN_THRESHOLD, img.affine)


@cache
def template_map(kind: str) -> Volume:
    """The "t1" image or the "gm", "wm" or "brain" fraction, from 0 to 1, averaged to 2 mm."""
    source = _shipped("t1" if kind == "brain" else kind)
    data = source.data > BRAIN_THRESHOLD * 255 if kind == "brain" else source.data / np.float32(255)
    return _regrid(Volume(data, source.affine), 2, 2)
