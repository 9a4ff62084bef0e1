"""Carrying images into the template's space."""

from dataclasses import dataclass, field

import numpy as np
from nibabel import Nifti1Image
from nibabel.spatialimages import SpatialImage
from scipy import ndimage

from .._errors import DataError
from ._distortion.unwarp import Distortion, Sampler
from ._images import (
    Volume,
    as_volume,
    check_series,
    checked_affine,
    each_volume,
    finite_values,
    move,
    new_image,
)
from ._spline import Spline
from ._template import template_mask
from ._threads import single_threaded

_MIN_SIGNAL = 0.3  # of the brain's median; below it a voxel is air, bone or dropout


@dataclass(frozen=True)
class Normalisation:
    """Where each point x of the template lies in a subject: at `affine(x + displacement(x))`.

    Attributes
    ----------
    affine : ndarray, 4 × 4
        From the template's world to the subject's.
    displacement : nibabel.Nifti1Image or None
        x × y × z × 3, in mm along the template's axes. None for an affine fit.
    brain : nibabel.Nifti1Image
        The subject's image without shading and skull, at 2 mm or coarser.
    quality : dict
    failed : bool
        Whether the fit failed its checks. Do not use it then.
    notes : tuple of str
    """

    affine: np.ndarray
    displacement: Nifti1Image | None
    brain: Nifti1Image
    quality: dict[str, float] = field(default_factory=dict)
    failed: bool = False
    notes: tuple[str, ...] = ()

    @single_threaded
    def to_template(
        self, img: SpatialImage, resolution_mm: float = 2, order: int | None = None
    ) -> Nifti1Image:
        """Resample an image in the subject's world to the template's grid.

        Parameters
        ----------
        img : nibabel image
            3D or 4D.
        resolution_mm : float
            The voxel size of the result.
        order : int, optional
            That of the spline. By default it is 1, but 0 for masks and label images (whole numbers
            in uniform patches), whose values must not mix.

        Returns
        -------
        nibabel.Nifti1Image
            Float32, and 0 outside the image.
        """
        if len(img.shape) not in (3, 4):
            raise DataError(f"The image has shape {img.shape}. Give three or four dimensions.")
        grid = as_volume(template_mask(resolution_mm), "template")
        points = grid.points(np.ones(grid.data.shape, bool))
        to_voxels = np.linalg.inv(checked_affine(img, "image")) @ self.affine
        voxels = subject_points(to_voxels, self.displacement, points)
        inside = np.ones(len(voxels), bool)
        for along, length in zip(voxels.T, img.shape[:3], strict=True):
            inside &= (along >= -0.5) & (along <= length - 0.5)
        series = finite_values(img).reshape(*img.shape[:3], -1)
        if order is None:
            order = 0 if _holds_labels(series[..., 0]) else 1
        result = np.zeros((len(points), series.shape[3]), np.float32)
        voxels = voxels[inside].T
        for index in range(series.shape[3]):
            volume = series[..., index]
            result[inside, index] = ndimage.map_coordinates(
                volume, voxels, order=order, mode="nearest"
            )
        return new_image(result.reshape(*grid.data.shape, *img.shape[3:]), grid.affine, img)


@dataclass(frozen=True)
class Resampled:
    """A run in the template's space.

    Attributes
    ----------
    bold : nibabel.Nifti1Image
        4D float32, and 0 outside `mask`.
    mask : nibabel.Nifti1Image
    quality : dict
        ``brain_coverage_percent`` is the share of the template's brain in the mask.
    notes : tuple of str
    """

    bold: Nifti1Image
    mask: Nifti1Image
    quality: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class ResampledVoxels:
    """A resampled run, without the empty voxels around the brain.

    Attributes
    ----------
    courses : ndarray, volumes × voxels
        Float32. The voxels are those of `mask`, in C order.
    mask : nibabel.Nifti1Image
    quality : dict
    notes : tuple of str
    """

    courses: np.ndarray
    mask: Nifti1Image
    quality: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def _holds_labels(data: np.ndarray) -> bool:
    if (data != np.round(data)).any():
        return False
    if ((data == 0) | (data == data.max())).all():
        return True
    for axis in range(3):  # a ramp is uniform along two axes
        turned = np.moveaxis(data, axis, 0)
        pairs = (turned[1:] != 0) & (turned[:-1] != 0)
        if (pairs & (turned[1:] == turned[:-1])).sum() < 0.55 * pairs.sum():
            return False
    return True


def subject_points(
    affine: np.ndarray, displacement: Nifti1Image | None, points: np.ndarray
) -> np.ndarray:
    """Where template points (points × 3) lie in the subject's world."""
    if displacement is not None:
        field = finite_values(displacement).reshape(*displacement.shape[:3], 3)
        splines = (Spline(Volume(field[..., axis], displacement.affine)) for axis in range(3))
        points = points + np.column_stack([spline.values(points) for spline in splines])
    return move(affine, points)


@single_threaded
def resample_to_template(
    img: SpatialImage,
    transforms: np.ndarray,
    coregistration_affine: np.ndarray,
    normalisation: Normalisation,
    *,
    resolution_mm: float = 3,
    distortion: Distortion | None = None,
) -> Resampled:
    """Apply motion, distortion, coregistration and normalisation in one cubic interpolation.

    The mask holds the template's brain voxels that stay in the field of view throughout and have
    at least 30% of the brain's median signal.

    Parameters
    ----------
    img : nibabel image
        The 4D run. A file is read one volume at a time.
    transforms : ndarray, volumes × 4 × 4
        The head's motion, from `realign`.
    coregistration_affine : ndarray, 4 × 4
        From `coregister`.
    normalisation : Normalisation
        From `register_to_template`.
    resolution_mm : float
        The voxel size of the result.
    distortion : Distortion, optional
        The field to correct for, with its Jacobian. Coregister the corrected reference then.

    Returns
    -------
    Resampled
    """
    packed = resample_voxels(
        img,
        transforms,
        coregistration_affine,
        normalisation,
        resolution_mm=resolution_mm,
        distortion=distortion,
    )
    mask = np.asarray(packed.mask.dataobj) > 0
    bold = np.zeros((*mask.shape, len(packed.courses)), np.float32, order="F")
    for index, values in enumerate(packed.courses):
        bold[..., index][mask] = values
    series = new_image(bold, packed.mask.affine, img)
    return Resampled(series, packed.mask, packed.quality, packed.notes)


@single_threaded
def resample_voxels(
    img: SpatialImage,
    transforms: np.ndarray,
    coregistration_affine: np.ndarray,
    normalisation: Normalisation,
    *,
    resolution_mm: float = 3,
    distortion: Distortion | None = None,
) -> ResampledVoxels:
    """Do what `resample_to_template` does, in a fifth of the memory.

    Parameters
    ----------
    img : nibabel image
        The 4D run. A file is read one volume at a time.
    transforms : ndarray, volumes × 4 × 4
        The head's motion, from `realign`.
    coregistration_affine : ndarray, 4 × 4
        From `coregister`.
    normalisation : Normalisation
        From `register_to_template`.
    resolution_mm : float
        The voxel size of the result.
    distortion : Distortion, optional
        The field to correct for, with its Jacobian. Coregister the corrected reference then.

    Returns
    -------
    ResampledVoxels
    """
    grid = as_volume(template_mask(resolution_mm), "template")
    points = grid.points(grid.data > 0)
    points = subject_points(normalisation.affine, normalisation.displacement, points)
    points = move(np.asarray(coregistration_affine, float), points)
    return _resample(img, transforms, grid, points, distortion, "template's brain")


@single_threaded
def resample_to_mask(
    img: SpatialImage,
    transforms: np.ndarray,
    coregistration_affine: np.ndarray,
    mask: SpatialImage,
    *,
    distortion: Distortion | None = None,
) -> ResampledVoxels:
    """Do what `resample_voxels` does, but stop in the world of the person's own anatomy.

    Parameters
    ----------
    img : nibabel image
        The 4D run. A file is read one volume at a time.
    transforms : ndarray, volumes × 4 × 4
        The head's motion, from `realign`.
    coregistration_affine : ndarray, 4 × 4
        From `coregister` or `coregister_to_head`.
    mask : nibabel image
        The voxels to fill, such as those of `brain_on_anatomy`.
    distortion : Distortion, optional
        The field to correct for, with its Jacobian.

    Returns
    -------
    ResampledVoxels
    """
    grid = as_volume(mask, "mask")
    points = move(np.asarray(coregistration_affine, float), grid.points(grid.data > 0))
    return _resample(img, transforms, grid, points, distortion, "mask")


def _resample(
    img: SpatialImage,
    transforms: np.ndarray,
    grid: Volume,
    points: np.ndarray,
    distortion: Distortion | None,
    what: str,
) -> ResampledVoxels:
    """`points` are where the voxels of the mask `grid` lie in the run's reference image."""
    check_series(img)
    transforms = np.asarray(transforms, float)
    if transforms.shape != (img.shape[3], 4, 4) or not np.isfinite(transforms).all():
        raise DataError(
            f"The run has {img.shape[3]} volumes but the motion transforms have shape "
            f"{transforms.shape} or are not finite. Estimate motion on this run."
        )
    brain = grid.data > 0
    sample = Sampler(img, points, distortion)
    courses = np.empty((len(transforms), len(points)), np.float32)
    covered = np.ones(len(points), bool)
    for index, data in enumerate(each_volume(img)):
        courses[index], in_view = sample(data, transforms[index])
        covered &= in_view
    mean = courses.mean(axis=0)
    if (covered := covered & (mean > 0)).any():
        # The upper half stands for the brain also where a slab was padded with background.
        bright = mean[covered & (mean >= mean[covered].mean() / 2)]
        covered &= mean > _MIN_SIGNAL * np.median(bright)
    if not covered.any():
        raise DataError(f"The run covers no part of the {what}. Check its registration and header.")

    mask = brain.copy()
    mask[brain] = covered
    # The kept voxels are moved to the front of the same memory, volume by volume.
    kept = courses.ravel()[: len(courses) * covered.sum()].reshape(len(courses), -1)
    for index, values in enumerate(courses):
        kept[index] = values[covered]
    coverage = float(100 * covered.mean())
    notes = (f"The run covers only {coverage:.0f}% of the brain.",) if coverage < 80 else ()
    quality = {"brain_coverage_percent": coverage}
    return ResampledVoxels(kept, new_image(mask, grid.affine), quality, notes)
