"""Rigid head motion within a run."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from nibabel import Nifti1Image
from nibabel.spatialimages import SpatialImage

from .._errors import DataError
from ._confounds import motion_columns, signal_columns
from ._images import (
    Volume,
    as_volume,
    by_voxels,
    check_series,
    finite_array,
    finite_values,
    foreground,
    new_image,
)
from ._rigid import about, rotation
from ._spline import Spline
from ._steady_state import FIRST_VOLUMES, count_non_steady
from ._threads import single_threaded

_RADIUS_MM = 60  # turns radians into about as many mm as the brain's surface moves
_HIGH_DISPLACEMENT_MM = 0.5


@dataclass(frozen=True)
class Realignment:
    """Head motion in a run, and what follows from it.

    Attributes
    ----------
    transforms : ndarray, volumes × 4 × 4
        As from `estimate_motion`.
    reference : nibabel.Nifti1Image
        The realigned mean of the steady-state volumes, in the first volume's world.
    confounds : dict
        One value a volume, by fMRIPrep's column names. Rotations are about the brain's centre.
    quality : dict
    notes : tuple of str
    """

    transforms: np.ndarray
    reference: Nifti1Image
    confounds: dict[str, np.ndarray]
    quality: dict[str, float]
    notes: tuple[str, ...]


class _Target:
    """The volume that all others are fitted to, at one smoothness.

    Each Gauss-Newton step moves the target rather than the volume (inverse composition), so the
    Jacobian is computed once a run and does not share the volume's noise.
    """

    def __init__(self, volume: Volume, fwhm_mm: float, n_points: int, tolerance_mm: float) -> None:
        self.fwhm_mm, self.tolerance_mm = fwhm_mm, tolerance_mm
        spline = Spline(volume, fwhm_mm)
        # Near the faces of the image, smoothing mixes in slices that motion has replaced.
        self.margin = min(1.5, (min(volume.data.shape) - 3) / 4)
        points = volume.points(volume.blurred(8).data > 0.1 * _brightness(volume.data))
        points = points[spline.depth(points) > self.margin]
        points = points[:: 1 + len(points) // (8 * n_points)]
        values, gradients = spline.values_and_gradients(points)
        steepest = np.sort(np.argsort((gradients**2).sum(axis=1), kind="stable")[-n_points:])
        if len(steepest) < 100:
            raise DataError("The BOLD image shows no head to follow. Check that it is raw data.")
        self.points, self.values = points[steepest], values[steepest]
        self.centre = self.points.mean(axis=0)
        arms = (self.points - self.centre) / _RADIUS_MM
        gradients = gradients[steepest]
        # Brightness may change by a factor that varies across the head, and by an offset.
        brightness = [self.values, *(self.values * arms.T), np.full(len(arms), self.values.mean())]
        # So may sharpness along each axis, which would otherwise pass for a shift at every edge.
        sharpness = [
            spline.values(self.points + step) + spline.values(self.points - step) - 2 * self.values
            for step in volume.affine[:3, :3].T
        ]
        turning = np.cross(arms, gradients)
        self.jacobian = np.vstack([gradients.T, turning.T, brightness, sharpness])

    def fit(self, volume: Volume, transform: np.ndarray) -> tuple[np.ndarray, bool]:
        """Refine a transform from the target's world to the volume's; say whether it settled."""
        spline = Spline(volume, self.fwhm_mm)
        robust = np.ones(len(self.points))
        for iteration in range(40):
            values = spline.values(self.points, transform)
            inside = np.clip(spline.depth(self.points, transform) - self.margin, 0, 1)
            roots = np.sqrt(inside * robust)
            weighted = self.jacobian * roots
            fit = np.linalg.lstsq(weighted @ weighted.T, weighted @ (roots * values), 1e-10)[0]
            gain = fit[6]
            if gain <= 0:
                return transform, False
            step = fit[:6] / gain
            change = about(self.centre, rotation(step[3:] / _RADIUS_MM), self.centre + step[:3])
            transform = transform @ np.linalg.inv(change)
            if iteration and np.abs(step).max() < self.tolerance_mm:
                return transform, True
            # Cauchy weights keep activation and artifacts from being read as motion.
            residuals = np.abs(values - fit @ self.jacobian)
            scale = 6 * np.median(residuals[::8]) + 1e-4 * abs(values.mean()) + 1e-30
            robust = 1 / (1 + (residuals / scale) ** 2)
        return transform, False


def _brightness(data: np.ndarray) -> float:
    inside = foreground(data)
    return float(np.median(data[inside])) if inside.any() else np.inf


class _StoredSeries:
    """An uncompressed file, from which only the part that is asked for is read."""

    def __init__(self, img: SpatialImage) -> None:
        self._stored, self.shape = img.dataobj, img.shape

    def __getitem__(self, key: Any) -> np.ndarray:
        return finite_array(self._stored[key])


_Series = np.ndarray | _StoredSeries


def _series(img: SpatialImage) -> _Series:
    check_series(img)
    if min(img.shape[:3]) < 5:
        raise DataError(
            f"The BOLD image has shape {img.shape}: too few slices to follow motion in three "
            "dimensions. Give at least 5."
        )
    # Volumes are not read in their order, which only an uncompressed file allows.
    is_stored = str(getattr(img.dataobj, "file_like", "")).endswith(".nii")
    series = _StoredSeries(img) if is_stored else finite_values(img)
    blank = np.flatnonzero([np.ptp(series[..., index]) == 0 for index in range(img.shape[3])])
    if blank.size:
        raise DataError(
            f"{blank.size} of {series.shape[3]} BOLD volumes are blank, first volume {blank[0]} "
            "(counting from 0). Convert the run again or cut them off."
        )
    return series


def _track(series: _Series, affine: np.ndarray, n_non_steady: int) -> tuple[np.ndarray, int]:
    """Transforms from the first volume to each, and the number of fits that did not settle."""
    # The first volume may have another contrast or an artifact, so a typical one is the target.
    early = series[::2, ::2, ::2, n_non_steady : n_non_steady + 20]
    oddness = np.abs(early - np.median(early, axis=3, keepdims=True)).sum(axis=(0, 1, 2))
    typical = n_non_steady + int(np.argmin(oddness))
    target = Volume(series[..., typical], affine)
    fwhm_mm = max(5.0, 2 * float(np.median(target.voxel_mm)))
    levels = [_Target(target, 2 * fwhm_mm, 2000, 0.1), _Target(target, fwhm_mm, 16000, 0.005)]

    transforms = np.empty((series.shape[3], 4, 4))
    unsettled = 0
    for order in (range(typical, series.shape[3]), range(typical - 1, -1, -1)):
        start = np.eye(4)
        for index in order:
            volume = Volume(np.ascontiguousarray(series[..., index]), affine)
            transforms[index] = start
            for level in levels:
                transforms[index], settled = level.fit(volume, transforms[index])
            if settled:
                start = transforms[index]
            unsettled += not settled
    transforms = transforms @ np.linalg.inv(transforms[0])
    transforms[0] = np.eye(4)
    return transforms, unsettled


@single_threaded
def estimate_motion(img: SpatialImage) -> np.ndarray:
    """Follow the head through a run.

    Parameters
    ----------
    img : nibabel image
        The 4D run, with at least 5 slices.

    Returns
    -------
    ndarray, volumes × 4 × 4
        Rigid transforms that take world points of the first volume to each volume.
    """
    series = _series(img)
    return _track(series, img.affine, count_non_steady(series[..., :FIRST_VOLUMES]))[0]


def mean_volume(img: SpatialImage, what: str) -> Volume:
    """A 3D image as it is, or the realigned mean of a series."""
    if len(img.shape) != 4 or img.shape[3] == 1:
        return as_volume(img, what)
    series = _series(img)
    return _realigned(series, img.affine, _track(series, img.affine, 0)[0], 0)[0]


def _realigned(
    series: _Series, affine: np.ndarray, transforms: np.ndarray, n_non_steady: int
) -> tuple[Volume, np.ndarray, np.ndarray]:
    """The mean in steady state, the brain's courses (volumes × voxels), and its centre."""
    grid = Volume(series[..., n_non_steady], affine)
    points = grid.points(np.ones(grid.data.shape, bool))
    brain = foreground(Spline(grid).values(points, transforms[n_non_steady]))
    total = np.zeros(len(points))
    courses = np.empty((len(transforms), brain.sum()), np.float32)
    for index, transform in enumerate(transforms):
        values = Spline(Volume(series[..., index], affine)).values(points, transform)
        courses[index] = values[brain]
        if index >= n_non_steady:
            total += values
    mean = (total / (len(transforms) - n_non_steady)).reshape(grid.data.shape).astype(np.float32)
    return Volume(mean, affine), courses, points[brain].mean(axis=0)


@single_threaded
def realign(img: SpatialImage) -> Realignment:
    """Estimate motion in a run, with a reference image, confounds and quality figures.

    The series itself is not resampled: `resample_to_template` does that once, for all transforms.

    Parameters
    ----------
    img : nibabel image
        The 4D run, with at least 3 volumes and 5 slices.

    Returns
    -------
    Realignment
        Its quality figures leave out the volumes before steady state.

    Examples
    --------
    >>> import numpy as np
    >>> from nibabel import Nifti1Image
    >>> from eegfuse.fmri import template
    >>> brain = template(4)
    >>> series = np.stack([np.roll(brain.get_fdata(), n, axis=0) for n in (0, 0, 1)], axis=-1)
    >>> round(realign(Nifti1Image(series, brain.affine)).confounds["trans_x"][2])
    4
    """
    series = _series(img)
    n_volumes = series.shape[3]
    if n_volumes < 3:
        raise DataError(f"The BOLD run has {n_volumes} volumes. Give at least 3.")
    n_non_steady = count_non_steady(series[..., :FIRST_VOLUMES])
    transforms, unsettled = _track(series, img.affine, n_non_steady)

    mean, courses, centre = _realigned(series, img.affine, transforms, n_non_steady)
    confounds = motion_columns(transforms, centre)
    confounds |= signal_columns(courses, n_non_steady)
    later = slice(n_non_steady + 1, None)
    displacement = confounds["framewise_displacement"][later]
    quality = {
        "mean_fd_mm": float(displacement.mean()),
        "max_fd_mm": float(displacement.max()),
        "high_motion_percent": float(100 * np.mean(displacement > _HIGH_DISPLACEMENT_MM)),
        "mean_dvars": float(confounds["dvars"][later].mean()),
        "mean_std_dvars": float(confounds["std_dvars"][later].mean()),
        "tsnr": _temporal_snr(courses[n_non_steady:]),
        "non_steady_volumes": float(n_non_steady),
    }
    notes = _notes(quality, unsettled)
    return Realignment(transforms, new_image(mean.data, img.affine), confounds, quality, notes)


def _temporal_snr(courses: np.ndarray) -> float:
    """The median over voxels of mean ÷ SD, after removing a linear trend."""
    trend = np.linalg.qr(np.vander(np.linspace(-1, 1, len(courses)), 2))[0].astype(np.float32)
    power = [((chunk - trend @ (trend.T @ chunk)) ** 2).sum(axis=0) for chunk in by_voxels(courses)]
    noise = np.sqrt(np.concatenate(power) / max(len(courses) - 2, 1))
    return float(np.median(courses.mean(axis=0) / np.maximum(noise, 1e-20)))


def _notes(quality: dict[str, float], unsettled: int) -> tuple[str, ...]:
    notes = []
    if count := int(quality["non_steady_volumes"]):
        notes.append(f"Volumes before steady state at the start of the run: {count}.")
    if quality["high_motion_percent"] > 20 or quality["max_fd_mm"] > 3:
        notes.append(
            f"The head moved a lot: framewise displacement exceeds {_HIGH_DISPLACEMENT_MM} mm in "
            f"{quality['high_motion_percent']:.0f}% of volumes and reaches "
            f"{quality['max_fd_mm']:.1f} mm."
        )
    if unsettled:
        notes.append(
            f"The motion estimate did not settle in {unsettled} of the volumes; look at them for "
            "artifacts."
        )
    return tuple(notes)
