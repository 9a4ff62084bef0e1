"""Slice-timing correction."""

from collections.abc import Sequence

import numpy as np
from nibabel import Nifti1Image
from nibabel.spatialimages import SpatialImage
from scipy import ndimage

from .._errors import DataError
from ._images import check_series, each_volume, new_image
from ._steady_state import count_non_steady
from ._threads import single_threaded


@single_threaded
def correct_slice_timing(
    img: SpatialImage,
    slice_times_s: Sequence[float] | np.ndarray,
    tr: float,
    *,
    reference_s: float | None = None,
    axis: int = 2,
    copy: bool = True,
) -> Nifti1Image:
    """Interpolate every slice to the same moment of its volume, with quintic splines.

    Volumes before steady state are left as they are, so that they do not ring into the others.

    Parameters
    ----------
    img : nibabel image
        The 4D run.
    slice_times_s : array_like
        One time for each slice along `axis`, in the order of the array, from the start of the
        volume. Slices may share a time (multiband).
    tr : float
        The repetition time in seconds.
    reference_s : float, optional
        The moment to interpolate to; give the GLM the same value. The default is `tr` / 2, which
        suits slices that fill the TR. For a sparse scan, give the middle of the slice times.
    axis : int
        The axis along which the slices are stacked.
    copy : bool
        If false, an image that is in memory as float32 is overwritten, which halves the memory.

    Returns
    -------
    nibabel.Nifti1Image
        Float32. Volume k stands for the time k · `tr` + `reference_s`.

    Examples
    --------
    >>> import numpy as np
    >>> from nibabel import Nifti1Image
    >>> times_s = np.array([0, 0.5, 1, 1.5])
    >>> clock = np.tile(100 + times_s[:, None] + 2 * np.arange(80), (2, 2, 1, 1))
    >>> timed = correct_slice_timing(Nifti1Image(clock, np.eye(4)), times_s, 2)
    >>> timed.get_fdata()[0, 0, :, 40].round(2).tolist()
    [181.0, 181.0, 181.0, 181.0]
    """
    check_series(img)
    times = np.asarray(slice_times_s, float)
    reference_s = tr / 2 if reference_s is None else reference_s
    if axis not in (0, 1, 2):
        raise DataError(f"The slice axis is {axis}. Give 0, 1 or 2.")
    if times.shape != (img.shape[axis],):
        raise DataError(
            f"There are {times.size} slice times for {img.shape[axis]} slices along axis {axis}. "
            "Correct SliceTiming or SliceEncodingDirection in the sidecar."
        )
    if not (0 < tr < np.inf and ((times >= 0) & (times <= tr)).all()):
        raise DataError(
            f"Slice times run from {times.min():g} to {times.max():g}, outside the repetition "
            f"time of {tr:g} s. Give SliceTiming and RepetitionTime in seconds."
        )
    if not 0 <= reference_s <= tr:
        raise DataError(f"The reference time is {reference_s:g} s. Give one from 0 to {tr:g} s.")

    series = img.dataobj
    if copy or not (isinstance(series, np.ndarray) and series.dtype == np.float32):
        series = np.empty(img.shape, np.float32, order="F")
    for volume, data in enumerate(each_volume(img)):
        series[..., volume] = data
    steady = np.moveaxis(series, axis, 0)[..., count_non_steady(series) :]
    for time in np.unique(times):
        weights = shift_matrix(steady.shape[3], (reference_s - time) / tr)
        for index in np.flatnonzero(times == time):
            courses = steady[index].reshape(-1, steady.shape[3])
            steady[index] = (courses @ weights.T).reshape(steady.shape[1:])
    return new_image(series, img.affine, img)


def shift_matrix(length: int, shift: float) -> np.ndarray:
    """Row k holds the weights that give a series' value at sample k + `shift`."""
    reach = 32  # the spline's weights have fallen below 1e-10 here
    offsets = np.arange(-reach, reach + 1)
    kernel = ndimage.shift((offsets == 0).astype(float), shift, order=5, mode="grid-constant")
    kernel[np.abs(kernel) < 1e-9] = 0
    rows = np.arange(length)[:, None]
    matrix = np.zeros((length, length))
    np.add.at(matrix, (rows, np.clip(rows + offsets, 0, length - 1)), kernel)
    return matrix.astype(np.float32)
