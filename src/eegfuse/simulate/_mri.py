"""BOLD runs with known activation and motion."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import factorial

import numpy as np
from nibabel import Nifti1Image
from scipy import ndimage

from ._mri_field import distort, true_field
from ._mri_head import (
    BRAIN_CENTRE_MM,
    Head,
    field_of_view,
    pose,
    scanner_image,
    shading,
    simulate_head,
    tissue_image,
    tissue_shares,
)
from ._mri_noise import Body, Physiology

__all__ = ["Head", "Physiology", "Region", "SimulatedBold", "simulate_bold", "simulate_head"]

_STEP_S = 0.02
_AUTOCORRELATION = 0.3


@dataclass(frozen=True)
class Region:
    """A Gaussian patch of activation around `centre_mm` (MNI).

    `amplitudes_percent` has one value an event: the peak percent change that this event alone
    causes at the centre.
    """

    centre_mm: Sequence[float] | np.ndarray
    fwhm_mm: float
    onsets_s: Sequence[float] | np.ndarray
    amplitudes_percent: Sequence[float] | np.ndarray
    durations_s: Sequence[float] | np.ndarray | float = 0


@dataclass(frozen=True)
class SimulatedBold:
    """An int16 run and its truth.

    `slice_times_s` is along the third axis. `transforms` (volumes × 4 × 4) take world points of the
    first volume to each volume; `offset` takes the T1w image's world to the first volume's.
    """

    img: Nifti1Image
    slice_times_s: np.ndarray
    transforms: np.ndarray
    offset: np.ndarray


def simulate_bold(
    head: Head,
    *,
    n_volumes: int,
    tr: float,
    regions: Sequence[Region],
    seed: int,
    voxel_mm: float = 4.0,
    noise_percent: float = 0.8,
    drift_percent: float = 1.0,
    motion_mm: float = 0.6,
    offset_mm: float = 3.0,
    n_non_steady: int = 0,
    extent_mm: tuple[float, float, float] = (176, 216, 168),
    acquisition_s: float | None = None,
    encoding: tuple[str, float] | None = None,
    physiology: Physiology | None = None,
    jerks_mm: Mapping[int, float] | None = None,
) -> SimulatedBold:
    """An interleaved EPI run of a head, with AR(1) noise, drift, shading and motion.

    `motion_mm` bounds the motion within the run and `offset_mm` that since the T1w image, each in
    mm and degrees for every axis. Noise and drift are in percent of grey matter's signal.
    `acquisition_s` is the part of each TR in which slices are recorded. With `encoding`, a
    phase-encoding direction and a readout time, the field of `true_field` distorts the run.
    `jerks_mm` gives the volumes at which the head suddenly moves along z, and how far.
    """
    rng = np.random.default_rng([seed, 2])
    centre = (head.affine @ [*BRAIN_CENTRE_MM, 1])[:3]
    shift, turn = rng.uniform(-offset_mm, offset_mm, (2, 3))
    offset = pose(shift, turn, centre)
    transforms = _motion(n_volumes, motion_mm, centre, rng)
    moved_mm = np.zeros(n_volumes)
    for volume_index, distance_mm in (jerks_mm or {}).items():
        transforms[volume_index:, 2, 3] += distance_mm
        moved_mm[volume_index] = abs(distance_mm)
    shape, grid = field_of_view(centre + shift - [0, 0, 4], extent_mm, voxel_mm)
    order = np.r_[0 : shape[2] : 2, 1 : shape[2] : 2]
    slice_times_s = np.round(np.argsort(order) * (acquisition_s or tr) / shape[2], 6)
    times = np.arange(n_volumes)[:, None] * tr + slice_times_s

    source, source_grid = tissue_image("epi", voxel_mm)
    to_mni = np.linalg.inv(transforms @ offset @ head.affine) @ grid
    to_source = np.linalg.inv(source_grid) @ to_mni
    first = ndimage.affine_transform(source, to_source[0], output_shape=shape, order=1)
    # Only voxels that the head can reach are interpolated, which halves the cost.
    reach = 1 + int((3 * motion_mm + moved_mm.sum()) / voxel_mm)
    inside = ndimage.binary_dilation(first > 0.01, iterations=reach)
    voxels = np.vstack([np.nonzero(inside), np.ones(inside.sum())])
    gain = shading(shape, 0.1, rng)[inside]

    if physiology:
        places, slices = _apply(to_mni[0], voxels).T, voxels[2].astype(int)
        own_rng = np.random.default_rng([seed, 5])
        body = Body(physiology, tissue_shares(places), places, slices, times, moved_mm, own_rng)
    field_hz = true_field(head, shape, np.linalg.inv(offset) @ grid) if encoding else None

    patches = []
    for region in regions:
        distance = _distance(to_mni[0], voxels, region)
        near = np.flatnonzero(distance < 2 * region.fwhm_mm + 4 * motion_mm)
        patches.append((region, near, voxels[:, near], time_course(region, times)))
    phase = np.linspace(0, 1, n_volumes)
    drift = rng.uniform(-1, 1) * (phase - 0.5) + rng.uniform(-0.3, 0.3) * np.cos(2 * np.pi * phase)
    brightness = 1 + drift_percent / 100 * drift
    brightness[:n_non_steady] *= 1 + 0.3 * 0.5 ** np.arange(min(n_non_steady, n_volumes))

    series = np.empty((*shape, n_volumes), np.int16, order="F")
    padded, noise = np.pad(source, 1).astype(np.float32), rng.standard_normal(shape, np.float32)
    for index in range(n_volumes):
        signal = _linear(padded, _apply(to_source[index], voxels))
        change = body.percent(index) if physiology else np.zeros(len(signal))
        for region, near, nearby, course in patches:
            profile = 0.5 ** (2 * _distance(to_mni[index], nearby, region) / region.fwhm_mm) ** 2
            change[near] += profile * course[index, nearby[2].astype(int)]
        fresh = rng.standard_normal(shape, np.float32)
        noise = _AUTOCORRELATION * noise + (1 - _AUTOCORRELATION**2) ** 0.5 * fresh
        volume = np.zeros(shape)
        volume[inside] = signal * gain * brightness[index] * (1 + change / 100)
        if encoding and field_hz is not None:
            volume = distort(volume, field_hz, *encoding)
        volume = (volume + noise * (noise_percent / 100)).astype(np.float32)
        series[..., index] = np.round(2000 * np.abs(volume))
    img = scanner_image(series, grid)
    img.header.set_zooms((voxel_mm, voxel_mm, voxel_mm, tr))
    return SimulatedBold(img, slice_times_s, transforms, offset)


def _apply(matrix: np.ndarray, voxels: np.ndarray) -> np.ndarray:
    # einsum uses no threads, so every machine setting gives the same bits.
    return np.einsum("ij,jn->in", matrix[:3], voxels)


def _linear(padded: np.ndarray, voxels: np.ndarray) -> np.ndarray:
    """Linear interpolation at 3 × points, in an image that was given a border of one zero.

    SciPy's `map_coordinates` takes three times as long, which is half of the whole simulation.
    """
    corner, fractions, flat = np.zeros(voxels.shape[1], np.intp), [], padded.ravel()
    for along, length in zip(voxels, padded.shape, strict=True):
        place = np.clip(along + 1, 0, length - 1.001)
        whole = place.astype(np.intp)
        corner = corner * length + whole
        fractions.append((place - whole).astype(np.float32))
    steps = np.array(list(np.ndindex(2, 2, 2))) @ padded.strides // padded.itemsize
    values = [flat[step:].take(corner) for step in steps]
    for fraction in reversed(fractions):
        pairs = zip(values[::2], values[1::2], strict=True)
        values = [low + fraction * (high - low) for low, high in pairs]
    return values[0]


def _distance(to_mni: np.ndarray, voxels: np.ndarray, region: Region) -> np.ndarray:
    return np.linalg.norm(_apply(to_mni, voxels) - np.reshape(region.centre_mm, (3, 1)), axis=0)


def _motion(
    n_volumes: int, limit: float, centre: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A random walk with occasional jerks, starting at rest."""
    steps = rng.standard_normal((n_volumes, 6)) * np.where(rng.random((n_volumes, 1)) < 0.03, 5, 1)
    steps[0] = 0
    walk = steps.cumsum(axis=0)
    walk *= limit * rng.uniform(0.5, 1, 6) / np.maximum(np.abs(walk).max(axis=0), 1e-12)
    return np.array([pose(row[:3], row[3:], centre) for row in walk])


def time_course(region: Region, times: np.ndarray) -> np.ndarray:
    """Percent change at the region's centre, with a double-gamma response."""
    lags = np.arange(0, 32, _STEP_S)
    impulse = np.exp(-lags) * (lags**5 / factorial(5) - lags**15 / factorial(15) / 6)
    onsets = np.asarray(region.onsets_s, float)
    durations = np.broadcast_to(region.durations_s, onsets.shape)
    amplitudes = np.broadcast_to(region.amplitudes_percent, onsets.shape)
    course = np.zeros(times.shape)
    for duration in np.unique(durations):
        shape = np.convolve(impulse, np.ones(max(1, round(duration / _STEP_S))))
        shape /= shape.max()
        after = np.arange(len(shape)) * _STEP_S
        for event in np.flatnonzero(durations == duration):
            course += amplitudes[event] * np.interp(times - onsets[event], after, shape, 0, 0)
    return course
