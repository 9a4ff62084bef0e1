"""Between nibabel images and checked arrays with their geometry."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from nibabel import Nifti1Image
from nibabel.arrayproxy import ArrayProxy
from nibabel.spatialimages import SpatialImage
from numpy.typing import ArrayLike
from scipy import ndimage

from .._errors import DataError

FWHM_PER_SD = float(np.sqrt(8 * np.log(2)))
REACH_SD = 5.26  # beyond it a Gaussian is below a millionth of its peak

_CHUNK = 4096  # voxels at a time; their copy in double precision stays small


@dataclass(frozen=True)
class Volume:
    """A 3D array and the 4 × 4 matrix from its voxel indices to world mm."""

    data: np.ndarray
    affine: np.ndarray

    @property
    def voxel_mm(self) -> np.ndarray:
        return voxel_sizes(self.affine)

    def points(self, where: np.ndarray) -> np.ndarray:
        """World positions (points × 3) of the voxels where a boolean array is true."""
        return move(self.affine, np.argwhere(where))

    def blurred(self, fwhm_mm: float) -> "Volume":
        data = np.asarray(self.data, np.float32)
        for axis, voxel_mm in enumerate(self.voxel_mm):
            data = blur_axis(data, axis, fwhm_mm / voxel_mm)
        return Volume(data, self.affine)

    def coarsened(self, voxel_mm: float) -> "Volume":
        """Averages of whole voxels, about `voxel_mm` wide. Coarser axes stay as they are."""
        factors = np.maximum(1, (voxel_mm / self.voxel_mm + 0.25).astype(int))
        if (factors == 1).all():
            return self
        boxes = [
            np.arange(n) // factor == np.arange(max(1, n // factor))[:, None]
            for n, factor in zip(self.data.shape, factors, strict=True)
        ]
        step = np.diag([*factors, 1.0])
        step[:3, 3] = (factors - 1) / 2
        means = [box / box.sum(axis=1, keepdims=True) for box in boxes]
        return Volume(along_axes(self.data, means), self.affine @ step)


def voxel_sizes(affine: np.ndarray) -> np.ndarray:
    return np.linalg.norm(affine[:3, :3], axis=0)


def move(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Apply a 4 × 4 matrix to points × 3."""
    moved = points @ matrix[:3, :3].T
    for axis in range(3):  # NumPy is slow at adding rows of three
        moved[..., axis] += matrix[axis, 3]
    return moved


def blur_axis(data: np.ndarray, axis: int, fwhm_voxels: float) -> np.ndarray:
    """A Gaussian mean of the voxels inside the array, so that its faces are not darkened."""
    sd = fwhm_voxels / FWHM_PER_SD
    blur = partial(ndimage.gaussian_filter, sigma=sd, radius=int(REACH_SD * sd), mode="constant")
    shape = [n if each == axis else 1 for each, n in enumerate(data.shape)]
    return blur(data, axes=axis) / blur(np.ones(shape, data.dtype), axes=axis)


def along_axes(data: np.ndarray, matrices: list[np.ndarray]) -> np.ndarray:
    """Apply one matrix to each axis of a 3D array, in float32."""
    first, second, third = (np.asarray(matrix, np.float32) for matrix in matrices)
    data = np.ascontiguousarray(data, np.float32)
    rows = (first @ data.reshape(len(data), -1)).reshape(len(first), *data.shape[1:])
    columns = second @ rows
    return (columns.reshape(-1, third.shape[1]) @ third.T).reshape(*columns.shape[:2], len(third))


def field_on_grid(
    field: Volume, shape: tuple[int, ...], affine: np.ndarray, to_field: np.ndarray | None = None
) -> np.ndarray:
    """The field at a grid's voxels. Beyond its own faces it keeps the value that it has there."""
    to_world = affine if to_field is None else to_field @ affine
    matrix = np.linalg.inv(field.affine) @ to_world
    return ndimage.affine_transform(
        field.data, matrix, output_shape=shape[:3], order=1, mode="nearest"
    )


def checked_affine(img: SpatialImage, what: str) -> np.ndarray:
    affine = img.affine
    if affine is None or not np.isfinite(affine).all() or abs(np.linalg.det(affine)) < 1e-9:
        raise DataError(
            f"The {what} has no usable voxel-to-world matrix. Convert it from DICOM again."
        )
    return np.array(affine, float)


def finite_values(img: SpatialImage) -> np.ndarray:
    """The voxels as float32, with 0 for NaN and infinity. May be the image's own array."""
    return finite_array(img.dataobj)


def finite_array(values: ArrayLike) -> np.ndarray:
    data = np.asarray(values, np.float32)
    finite = np.isfinite(data)
    return data if finite.all() else np.where(finite, data, np.float32(0))


def each_volume(img: SpatialImage, *, finite: bool = True) -> Iterator[np.ndarray]:
    """The volumes of a 3D or 4D image as float32. A file is read one volume at a time."""
    stored = img.dataobj
    if type(stored) is ArrayProxy:
        # Opened anew for each volume, a compressed file would be unpacked from its start each time.
        layout = (stored.shape, stored.dtype, stored.offset, stored.slope, stored.inter)
        stored = ArrayProxy(stored.file_like, layout, mmap=False, keep_file_open=True)
    is_series = len(img.shape) == 4
    for index in range(img.shape[3] if is_series else 1):
        data = np.asarray(stored[..., index] if is_series else stored, np.float32)
        yield finite_array(data) if finite else data


def by_voxels(values: np.ndarray) -> list[np.ndarray]:
    """Views of [volumes ×] voxels, each small enough to be copied at will."""
    return np.array_split(values, 1 + values.shape[-1] // _CHUNK, axis=-1)


def as_volume(img: SpatialImage, what: str) -> Volume:
    if len(img.shape) < 3 or any(n != 1 for n in img.shape[3:]):
        raise DataError(f"The {what} has shape {img.shape}. Give one three-dimensional volume.")
    return Volume(finite_values(img).reshape(img.shape[:3]), checked_affine(img, what))


def check_series(img: SpatialImage) -> None:
    if len(img.shape) != 4:
        raise DataError(
            f"The BOLD image has shape {img.shape}. Give a four-dimensional series of volumes."
        )
    checked_affine(img, "BOLD image")


def check_same_grid(img: SpatialImage, other: SpatialImage, what: str) -> None:
    if img.shape[:3] != other.shape[:3] or not np.allclose(img.affine, other.affine, atol=1e-3):
        raise DataError(
            f"{what} lie on different grids (shapes {img.shape[:3]} and {other.shape[:3]}, or "
            "their voxel-to-world matrices differ). Resample them to one grid."
        )


def as_mask(mask: SpatialImage, like: SpatialImage) -> np.ndarray:
    """A mask image as a boolean array, checked against the image it is for."""
    check_same_grid(like, mask, "The image and its mask")
    inside = as_volume(mask, "mask").data > 0
    if not inside.any():
        raise DataError("The mask is empty. Check the registration and the field of view.")
    return inside


def new_image(
    data: np.ndarray, affine: np.ndarray, like: SpatialImage | None = None
) -> Nifti1Image:
    """An image in mm. A series takes over the repetition time in the header of `like`."""
    img = Nifti1Image(data.astype(np.uint8) if data.dtype == bool else data, affine)
    time_unit = None
    if like is not None and data.ndim == 4:
        img.header.set_zooms((*img.header.get_zooms()[:3], like.header.get_zooms()[3]))
        if isinstance(like, Nifti1Image):
            time_unit = like.header.get_xyzt_units()[1]
    img.header.set_xyzt_units("mm", time_unit)
    return img


def unmask(values: np.ndarray, inside: np.ndarray, affine: np.ndarray) -> Nifti1Image:
    """A float32 image with `values` where `inside` is true and 0 elsewhere."""
    data = np.zeros(inside.shape, np.float32)
    data[inside] = values
    return new_image(data, affine)


def foreground(data: np.ndarray) -> np.ndarray:
    """Voxels that are clearly brighter than air: above half the mean of the bright voxels."""
    threshold = data.mean() / 2
    for _ in range(3):
        bright = data[data > threshold]
        if not bright.size:
            break
        # The cap keeps fat, vessels and hot pixels from raising the threshold.
        threshold = np.minimum(bright, 2 * np.median(bright)).mean() / 2
    return data > threshold
