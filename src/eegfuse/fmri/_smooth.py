"""Gaussian smoothing."""

from functools import partial

import numpy as np
from nibabel import Nifti1Image
from nibabel.spatialimages import SpatialImage
from scipy import ndimage

from .._errors import DataError
from ._images import (
    FWHM_PER_SD,
    REACH_SD,
    as_mask,
    checked_affine,
    finite_values,
    new_image,
    voxel_sizes,
)
from ._threads import single_threaded


@single_threaded
def smooth(img: SpatialImage, fwhm_mm: float, mask: SpatialImage | None = None) -> Nifti1Image:
    """Smooth each volume of an image with a Gaussian.

    Parameters
    ----------
    img : nibabel image
        3D or 4D.
    fwhm_mm : float
        The full width at half maximum. 0 leaves the values as they are.
    mask : nibabel image, optional
        Each voxel then becomes a weighted mean of voxels in the mask only, so that its edge is
        neither darkened nor mixed with the outside, which is set to 0.

    Returns
    -------
    nibabel.Nifti1Image
        Float32, on the grid of `img`.

    Examples
    --------
    >>> import numpy as np
    >>> from nibabel import Nifti1Image
    >>> point = np.zeros((15, 15, 15))
    >>> point[7, 7, 7] = 1
    >>> blurred = smooth(Nifti1Image(point, np.diag([2, 2, 2, 1])), 8).get_fdata()
    >>> float(round(blurred[9, 7, 7] / blurred[7, 7, 7], 2))
    0.5
    """
    if not 0 <= fwhm_mm < np.inf:
        raise DataError(f"The smoothing width is {fwhm_mm} mm. Give 0 or more.")
    if len(img.shape) not in (3, 4):
        raise DataError(f"The image has shape {img.shape}. Give three or four dimensions.")
    affine = checked_affine(img, "image")
    inside = np.ones(img.shape[:3], bool) if mask is None else as_mask(mask, img)
    sd = fwhm_mm / FWHM_PER_SD / voxel_sizes(affine)
    radius = (REACH_SD * sd).astype(int).tolist()
    blur = partial(ndimage.gaussian_filter, sigma=sd, radius=radius, mode="constant")
    box = ndimage.find_objects(inside.astype(np.uint8))[0]  # nothing outside the mask has weight
    weights = inside[box].astype(np.float32)
    scale = weights / np.maximum(blur(weights), np.float32(1e-20))
    series = finite_values(img).reshape(*img.shape[:3], -1)[box]
    result = np.zeros((*img.shape[:3], series.shape[3]), np.float32, order="F")
    for index in range(series.shape[3]):
        result[(*box, index)] = blur(series[..., index] * weights) * scale
    return new_image(result.reshape(img.shape), affine, img)
