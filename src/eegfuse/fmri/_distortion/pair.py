"""The field from two EPI images whose phase encoding runs in opposite directions."""

import numpy as np
from nibabel import Nifti1Image
from nibabel.spatialimages import SpatialImage
from scipy.optimize import minimize

from ..._errors import DataError
from .._images import Volume, along_axes, foreground, new_image
from .._motion import mean_volume
from .._rigid import about, rotation
from .._spline import Spline, compiled
from .._threads import single_threaded
from .unwarp import encoding

# Coarse to fine, in mm: the FWHM of the images, and half the shortest wavelength of the field.
_LEVELS = ((24, 24), (12, 12), (6, 8), (3, 6))
_ROUGHNESS = 0.03  # cost of a squared slope (mm a mm), against a squared difference of brightness
_N_ITERATIONS = 40
_WORKING_MM = 3  # finer images are averaged; the field has no finer detail
_RADIUS_MM = 60  # turns radians into about as many mm as the brain's surface moves
_MAX_TILT_DEG = 10  # between the phase-encoding axes of the two images


@compiled
def _along_lines(lines: np.ndarray, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each line at its indices plus `shifts`, and its slope there, by cubic convolution."""
    values, slopes = np.empty_like(lines), np.empty_like(lines)
    last = lines.shape[1] - 1
    for row in range(len(lines)):
        for index in range(last + 1):
            position = min(max(index + shifts[row, index], 0.0), last)
            k = int(position)
            t = position - k
            a, b = lines[row, max(k - 1, 0)], lines[row, k]
            c, d = lines[row, min(k + 1, last)], lines[row, min(k + 2, last)]
            first, second = (c - a) / 2, a - 2.5 * b + 2 * c - d / 2
            third = 1.5 * (b - c) + (d - a) / 2
            values[row, index] = b + t * (first + t * (second + t * third))
            slopes[row, index] = (first + t * (2 * second + 3 * t * third)) * (0 < position < last)
    return values, slopes


class _Level:
    """The two images at one smoothness. Phase encoding runs along the last axis.

    The unknown is the first image's shift in mm, as a sum of cosines. The second image's shift is
    `ratio` times that.
    """

    def __init__(self, pair: list[Volume], ratio: float, fwhm_mm: float, detail_mm: float) -> None:
        grid = pair[0]
        shape, voxel_mm = grid.data.shape, grid.voxel_mm
        steps = np.maximum(1, (fwhm_mm / 2 / voxel_mm).astype(int))
        axes = [np.arange(step // 2, n, step) for n, step in zip(shape, steps, strict=True)]
        images = [volume.blurred(fwhm_mm).data[np.ix_(*axes)] for volume in pair]
        self._shape, self._lines = images[0].shape, [x.reshape(-1, x.shape[2]) for x in images]
        self._per_mm = [np.float32(scale / (steps[2] * voxel_mm[2])) for scale in (1, ratio)]
        self._slope = np.asarray(np.gradient(np.eye(len(axes[2])), axis=1), np.float32)

        extents = voxel_mm * shape
        orders = [
            np.arange(np.clip(round(extent / detail_mm), 1, n))
            for extent, n in zip(extents, shape, strict=True)
        ]
        self._whole = [
            np.cos(np.pi * np.outer(np.arange(n) + 0.5, order) / n) * np.where(order, 2**0.5, 1)
            for n, order in zip(shape, orders, strict=True)
        ]
        self._bases = [basis[axis] for basis, axis in zip(self._whole, axes, strict=True)]
        x, y, z = np.ix_(*(np.pi * o / extent for o, extent in zip(orders, extents, strict=True)))
        self._roughness = _ROUGHNESS * (x**2 + y**2 + z**2)
        # About the cost's curvature for each cosine, so that all converge at one pace.
        self._scales = 1 / np.sqrt(0.01 / fwhm_mm + 0.5 * z**2 + self._roughness)

    def fit(self, start: np.ndarray) -> np.ndarray:
        """The cosines' weights, from those of a coarser level."""
        weights = np.zeros(self._scales.shape)
        weights[tuple(map(slice, start.shape))] = start
        options = {"maxiter": _N_ITERATIONS, "ftol": 1e-8, "gtol": 0, "maxcor": 5}
        scaled = (weights / self._scales).ravel()
        found = minimize(self._cost, scaled, jac=True, method="L-BFGS-B", options=options).x
        return found.reshape(weights.shape) * self._scales

    def shift_mm(self, weights: np.ndarray) -> np.ndarray:
        """On the grid of the images as they were given."""
        return along_axes(weights, self._whole)

    def _cost(self, scaled: np.ndarray) -> tuple[float, np.ndarray]:
        weights = scaled.reshape(self._scales.shape) * self._scales
        shift = along_axes(weights, self._bases).reshape(self._lines[0].shape)
        stretch = shift @ self._slope
        corrected, by_shift, by_stretch = [], [], []
        for lines, per_mm in zip(self._lines, self._per_mm, strict=True):
            values, slopes = _along_lines(lines, per_mm * shift)
            jacobian = 1 + per_mm * stretch
            corrected.append(values * jacobian)
            by_shift.append(per_mm * slopes * jacobian)
            by_stretch.append(per_mm * values)
        misfit = corrected[0] - corrected[1]
        by_field = misfit * (by_shift[0] - by_shift[1])
        by_field += (misfit * (by_stretch[0] - by_stretch[1])) @ self._slope.T
        gradient = along_axes(by_field.reshape(self._shape), [basis.T for basis in self._bases])
        gradient = 2 * (gradient / misfit.size + self._roughness * weights)
        cost = np.mean(misfit**2, dtype=float) + (self._roughness * weights**2).sum()
        return float(cost), (gradient * self._scales).ravel()


def _corrected(volume: Volume, shift_mm: np.ndarray) -> Volume:
    shifts = np.asarray(shift_mm / volume.voxel_mm[2], np.float32).reshape(-1, volume.data.shape[2])
    values = _along_lines(np.ascontiguousarray(volume.data).reshape(shifts.shape), shifts)[0]
    values *= np.add(1, np.gradient(shifts, axis=1))
    return Volume(values.reshape(volume.data.shape), volume.affine)


def _movement(first: Volume, second: Volume) -> np.ndarray:
    """One Gauss-Newton step of the head's motion from the first image's world to the second's.

    A shift along the phase-encoding axis looks just like a constant field, so it is left out.
    """
    splines = [Spline(volume, 6) for volume in (first, second)]
    points = first.points(first.blurred(12).data > 0.2)
    points = points[splines[0].depth(points) >= 2][:: 1 + len(points) // 20000]
    if len(points) < 100:
        return np.eye(4)
    (wanted, _), (values, gradients) = (spline.values_and_gradients(points) for spline in splines)
    centre, across = points.mean(axis=0), first.affine[:3, :2] / first.voxel_mm[:2]
    turning = np.cross((points - centre) / _RADIUS_MM, gradients)
    step = np.linalg.lstsq(np.c_[gradients @ across, turning], wanted - values, rcond=1e-6)[0]
    return about(centre, rotation(step[2:] / _RADIUS_MM), centre + across @ step[:2])


def _scaled(img: SpatialImage, what: str) -> Volume:
    volume = mean_volume(img, what).coarsened(_WORKING_MM)
    inside = foreground(volume.data)
    if min(volume.data.shape) < 2 or inside.sum() < 50 or np.ptp(volume.data) == 0:
        raise DataError(f"The {what} is blank or shows no head. Give a magnitude image.")
    return Volume(volume.data / np.median(volume.data[inside]), volume.affine)


@single_threaded
def field_from_pair(
    first: SpatialImage,
    second: SpatialImage,
    direction: str,
    readout_s: float,
    *,
    second_readout_s: float | None = None,
) -> Nifti1Image:
    """Find the smooth field that makes two images of opposite phase encoding agree.

    The model is that of Andersson, Skare and Ashburner (2003). Head motion between the two images
    is fitted along with the field.

    Parameters
    ----------
    first, second : nibabel image
        EPI images with the same contrast. Their grids may differ, but they must be phase-encoded
        along one line in opposite directions. A 4D image is realigned and averaged.
    direction : str
        The first image's ``PhaseEncodingDirection``, such as ``"j-"``.
    readout_s : float
        The first image's ``TotalReadoutTime`` in seconds.
    second_readout_s : float, optional
        The second image's, where it differs.

    Returns
    -------
    nibabel.Nifti1Image
        The field in Hz, on the grid of `first`.

    Examples
    --------
    >>> import numpy as np
    >>> from nibabel import Nifti1Image
    >>> ball = np.exp(-((np.indices((16, 16, 16)) - 7.5) ** 2).sum(axis=0) / 16)
    >>> up, down = (Nifti1Image(np.roll(ball, n, 1), np.diag([4, 4, 4, 1])) for n in (1, -1))
    >>> round(field_from_pair(up, down, "j", 0.05).get_fdata()[8, 8, 8])
    20
    """
    axis, voxels_per_hz = encoding(direction, readout_s)
    other_readout_s = abs(encoding(direction, second_readout_s or readout_s)[1])
    one, other = _scaled(first, "first image"), _scaled(second, "second image")
    step_mm = first.affine[:3, axis]
    cosines = np.abs(step_mm @ other.affine[:3, :3]) / other.voxel_mm / np.linalg.norm(step_mm)
    if cosines.max() < np.cos(np.radians(_MAX_TILT_DEG)):
        raise DataError(
            "The two images are tilted against each other, so their phase encoding is not "
            "opposite. Give a pair that was recorded with one slice orientation."
        )
    mm_per_hz = voxels_per_hz * np.linalg.norm(step_mm)
    ratio = -other_readout_s * np.linalg.norm(second.affine[:3, cosines.argmax()]) / abs(mm_per_hz)

    order = [*(other_axis for other_axis in range(3) if other_axis != axis), axis]
    one = Volume(np.ascontiguousarray(one.data.transpose(order)), one.affine[:, [*order, 3]])
    points, source = one.points(np.ones(one.data.shape, bool)), Spline(other)
    if np.mean(source.depth(one.points(one.data > 0.5)) >= -0.5) < 0.5:
        raise DataError("The two images hardly overlap. Check that they are from one session.")
    weights, motion = np.zeros((1, 1, 1)), np.eye(4)
    for fwhm_mm, detail_mm in _LEVELS:
        moved = source.values(points, motion).reshape(one.data.shape)
        # Distortion keeps the sum of a line. A line that the second image lacks says nothing.
        seen = (source.depth(points, motion) >= -0.5).reshape(moved.shape).mean(axis=2) > 0.5
        moved = moved * one.data[seen].sum() / moved[seen].sum()
        pair = [
            Volume(data.astype(np.float32) * seen[..., None], one.affine)
            for data in (one.data, moved)
        ]
        level = _Level(pair, ratio, fwhm_mm, detail_mm)
        weights = level.fit(weights)
        shift_mm = level.shift_mm(weights)
        motion = motion @ _movement(
            _corrected(pair[0], shift_mm), _corrected(pair[1], ratio * shift_mm)
        )
    grid = Volume(np.empty(first.shape[:3], bool), first.affine)
    field = Spline(Volume(shift_mm / mm_per_hz, one.affine))
    values = field.values(grid.points(np.ones_like(grid.data)))
    return new_image(values.reshape(grid.data.shape).astype(np.float32), first.affine)
