"""The field from the phase difference between two echoes."""

import numpy as np
from nibabel import Nifti1Image
from nibabel.spatialimages import SpatialImage
from scipy import ndimage
from skimage.restoration import unwrap_phase

from ..._conventions import in_register, phase_in_radians, wrapped_range
from ..._errors import DataError
from .._images import Volume, as_volume, field_on_grid, foreground, new_image
from .._threads import single_threaded

_MAX_GAP_S = 0.05  # echoes are 1 to 5 ms apart, so more than this is not in seconds
_SMOOTHING_MM = 5  # FWHM; the Jacobian is a derivative, which sharpens any noise
_FADING_MM = 12  # FWHM with which the field is continued beyond the head
_HALF_A_TURN_OFF = 0.75 * np.pi  # a head's median phase is never this far from 0
_DIM = 0.3  # of the head's median magnitude; below it the phase is mostly noise


def _require_register(image: SpatialImage, other: SpatialImage, what: str) -> None:
    if image.shape[:3] != other.shape[:3] or not in_register(
        image.shape, image.affine, other.affine
    ):
        raise DataError(f"{what} lie on different grids. Convert both from the scanner's files.")


def _unwrapped(phase: np.ndarray, inside: np.ndarray) -> np.ndarray:
    wrapped = np.angle(np.exp(1j * phase.astype(float)))
    phase = unwrap_phase(np.ma.array(wrapped, mask=~inside), rng=0).filled(0)
    # Unwrapping leaves whole turns open. The scanner tunes itself to the head, so few are right.
    return phase - 2 * np.pi * np.round(np.median(phase[inside]) / (2 * np.pi))


def _head(magnitude: Volume) -> np.ndarray:
    """The largest connected part of the image that is bright enough to have a phase."""
    bright = foreground(magnitude.data)
    if bright.sum() < 50:
        raise DataError("The field map's magnitude image shows no head. Check that it is one.")
    inside = magnitude.data > _DIM * np.median(magnitude.data[bright])
    parts, _ = ndimage.label(ndimage.binary_opening(np.pad(inside, 1, mode="edge")))
    parts = parts[1:-1, 1:-1, 1:-1]
    if not parts.any():
        raise DataError("The field map's magnitude image shows only noise. Check that it is one.")
    return parts == 1 + np.argmax(np.bincount(parts.ravel())[1:])


def _continued(field: Volume, weights: np.ndarray) -> np.ndarray:
    """Smoothed by the weights, and carried on smoothly into the voxels that have none."""
    nearest = ndimage.distance_transform_edt(
        weights == 0, field.voxel_mm, return_distances=False, return_indices=True
    )
    beyond = Volume(field.data[tuple(nearest)], field.affine).blurred(_FADING_MM).data
    total, weight = (
        Volume(data, field.affine).blurred(_SMOOTHING_MM).data
        for data in (field.data * weights, weights)
    )
    trust = 0.02  # in the continuation, against a weight of 1 for a typical voxel of the head
    return (total + trust * beyond) / (weight + trust)


def _weights(magnitude: Volume, inside: np.ndarray) -> np.ndarray:
    """The phase's precision, which grows with the square of the magnitude."""
    return inside * np.minimum(magnitude.data / np.median(magnitude.data[inside]), 1) ** 2


@single_threaded
def field_from_phase(
    phasediff: SpatialImage,
    magnitude: SpatialImage,
    echo_gap_s: float,
    *,
    phase_max: float | None = None,
) -> Nifti1Image:
    """Turn the phase difference between two echoes into a field.

    The phase is unwrapped within the head and smoothed by 5 mm. The field is continued smoothly
    beyond the head, so that the edge of the brain is corrected too.

    Parameters
    ----------
    phasediff : nibabel image
        The phase of the later echo less that of the earlier one, in radians or in the scanner's
        units (such as −4096 to 4096, −500 to 500, or 0 to 4095).
    magnitude : nibabel image
        The magnitude of either echo, on the same grid.
    echo_gap_s : float
        ``EchoTime2`` less ``EchoTime1``, in seconds.
    phase_max : float, optional
        The stored value that stands for π. It is needed only where the phase never wraps, as in
        some masked images.

    Returns
    -------
    nibabel.Nifti1Image
        The field in Hz, on the grid of `phasediff`.

    Examples
    --------
    >>> import numpy as np
    >>> from nibabel import Nifti1Image
    >>> grid = np.diag([3, 3, 3, 1])
    >>> phase, magnitude = (Nifti1Image(np.full((9, 9, 9), x), grid) for x in (np.pi / 2, 1.0))
    >>> round(field_from_phase(phase, magnitude, 0.0025).get_fdata().mean())
    100
    """
    if not 0 < abs(echo_gap_s) < _MAX_GAP_S:
        raise DataError(
            f"The echoes are {echo_gap_s} s apart. Give EchoTime1 and EchoTime2 in seconds."
        )
    stored = as_volume(phasediff, "phase difference")
    strength = as_volume(magnitude, "magnitude image")
    _require_register(phasediff, magnitude, "The phase difference and its magnitude image")
    inside = _head(strength)
    phase = _unwrapped(phase_in_radians(stored.data, phase_max), inside)
    # Phase that is stored from 0 may have its zero at the start or in the middle of its range.
    middle = np.median(phase[inside])
    if stored.data.min() >= 0 and abs(middle) > _HALF_A_TURN_OFF:
        phase -= np.sign(middle) * np.pi
    field = Volume(phase / (2 * np.pi * echo_gap_s), stored.affine)
    return new_image(_continued(field, _weights(strength, inside)), stored.affine)


def phase_difference(
    first: SpatialImage, second: SpatialImage, *, phase_max: float | None = None
) -> Nifti1Image:
    """Subtract the phase images of two echoes, for `field_from_phase`.

    Parameters
    ----------
    first, second : nibabel image
        The phase of each echo on one grid, in radians or in the scanner's units.
    phase_max : float, optional
        The stored value that stands for π. It is needed only where the phase never wraps, as in
        some masked images.

    Returns
    -------
    nibabel.Nifti1Image
        The second less the first, in radians from −π to π.
    """
    _require_register(first, second, "The two phase images")
    early, late = (
        phase_in_radians(as_volume(image, "phase image").data, phase_max)
        for image in (first, second)
    )
    return new_image(np.angle(np.exp(1j * (late - early))).astype(np.float32), first.affine)


@single_threaded
def extend_field(field: SpatialImage, magnitude: SpatialImage) -> Nifti1Image:
    """Prepare a ready field map, which holds zeros or noise outside the head, for `unwarp`.

    Parameters
    ----------
    field : nibabel image
        The field in Hz. It is unwrapped if it jumps between the two ends of its range.
    magnitude : nibabel image
        An image of the head in the same world, on any grid.

    Returns
    -------
    nibabel.Nifti1Image
        The field in Hz on its own grid, smoothed by 5 mm and continued beyond the head.
    """
    given, head = as_volume(field, "field map"), as_volume(magnitude, "magnitude image")
    strength = Volume(field_on_grid(head, field.shape, given.affine), given.affine)
    inside = _head(strength) & (given.data != 0)
    if not inside.any():
        raise DataError("The field map is zero throughout the head. Check that it is one.")
    if turn_hz := wrapped_range(given.data, inside):
        to_phase = 2 * np.pi / turn_hz
        given = Volume(_unwrapped(given.data * to_phase, inside) / to_phase, given.affine)
    return new_image(_continued(given, _weights(strength, inside)), given.affine)
