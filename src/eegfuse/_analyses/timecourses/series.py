"""A run's regional time courses, through nilearn's maskers and its cleaning."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from nibabel import Nifti1Image
from nilearn.maskers import NiftiLabelsMasker, NiftiMasker, NiftiSpheresMasker
from nilearn.signal import clean

from eegfuse import DataError
from eegfuse._io import Maps, read_on_grid
from eegfuse.fmri import Atlas, drift_columns

from ..shared.masks import region_numbers

_BLOCK = 128  # volumes that are unpacked at a time
Extractor = tuple[list[str], Callable[[Nifti1Image], np.ndarray]]


def _atlas_regions(series: Maps, atlas: Atlas | None, wanted: list[str]) -> Extractor:
    if atlas is None:
        raise DataError("The runs lie in a space without an atlas. Set `fmri.atlas`.")
    points = np.argwhere(series.mask) @ series.affine[:3, :3].T + series.affine[:3, 3]
    numbers = atlas.numbers_at(points)
    chosen = region_numbers("timecourses.atlas", atlas.names, [] if wanted == ["all"] else wanted)
    names = {number: name for name, number in chosen.items()}
    names = names or {
        n: atlas.names.get(n, str(n)) for n in np.unique(numbers[numbers > 0]).tolist()
    }
    present = [number for number in sorted(names) if number in numbers]
    if not present:
        return [], lambda image: np.empty((image.shape[3], 0))
    labels = Nifti1Image(
        series.volume(numbers * np.isin(numbers, present)).astype(np.int32), series.affine
    )
    masker = NiftiLabelsMasker(
        labels, resampling_target=None, standardize=None, reports=False
    ).fit()
    return [names[number] for number in present], masker.transform


def _mask_region(series: Maps, name: str, file: str) -> Extractor:
    inside = (read_on_grid(file, series.mask.shape, series.affine) > 0) & series.mask
    if not inside.any():
        raise DataError(f"The mask {name} ({file}) holds no voxel of the run. Check its space.")
    masker = NiftiMasker(
        Nifti1Image(inside.astype(np.uint8), series.affine), standardize=None, reports=False
    ).fit()
    return [name], lambda image: masker.transform(image).mean(axis=1, keepdims=True)


def _spheres(series: Maps, centres: Mapping[str, Any], radius_mm: float) -> Extractor:
    points = np.argwhere(series.mask) @ series.affine[:3, :3].T + series.affine[:3, 3]
    for name, centre in centres.items():
        if np.linalg.norm(points - centre, axis=1).min() > radius_mm:
            raise DataError(f"The sphere {name} at {centre} mm holds no voxel of the run. Move it.")
    masker = NiftiSpheresMasker(
        list(centres.values()),
        radius_mm,
        series.mask_image,
        allow_overlap=True,
        standardize=None,
        reports=False,
    )
    return list(centres), masker.fit().transform


def region_means(
    series: Maps, atlas: Atlas | None, settings: Mapping[str, Any]
) -> dict[str, np.ndarray]:
    """By region, its mean in each volume. A region of the atlas that the run lacks is left out."""
    extractors = [_mask_region(series, name, file) for name, file in settings["masks"].items()]
    if settings["spheres"]:
        extractors.append(_spheres(series, settings["spheres"], settings["radius_mm"]))
    if settings["atlas"] or not extractors:
        extractors.append(_atlas_regions(series, atlas, settings["atlas"]))
    n_volumes, blocks = len(series.data), []
    for rows in np.array_split(np.arange(n_volumes), 1 + n_volumes // _BLOCK):
        image = series.image(np.array([series.data[row] for row in rows]))
        blocks.append(np.hstack([extract(image) for _, extract in extractors]))
    if not (names := [name for names, _ in extractors for name in names]):
        raise DataError("No region of `timecourses` holds a voxel of the run. Choose others.")
    return dict(zip(names, np.vstack(blocks).T.astype(float), strict=True))


def cleaned(
    signals: np.ndarray,
    confounds: Mapping[str, np.ndarray],
    kept: np.ndarray,
    tr: float,
    high_pass_s: float,
) -> np.ndarray:
    """The kept volumes of volumes × signals, without their mean, the confounds and the drifts."""
    columns = [*confounds.values(), *drift_columns(len(kept), tr, high_pass_s)]
    columns = [column for column in map(np.nan_to_num, columns) if np.ptp(column[kept]) > 0]
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # that the mean stays
        left = clean(
            signals[kept],
            confounds=np.transpose(columns)[kept] if columns else None,
            detrend=False,
            standardize=None,
            filter=False,
        )
    return left - left.mean(axis=0)


def cleaned_series(
    means: Mapping[str, np.ndarray],
    confounds: Mapping[str, np.ndarray],
    kept: np.ndarray,
    tr: float,
    high_pass_s: float,
) -> dict[str, np.ndarray]:
    """In percent of each region's mean; NaN for a censored volume."""
    signals = np.transpose(list(means.values()))
    percent = np.full(signals.shape, np.nan)
    percent[kept] = (
        100 * cleaned(signals, confounds, kept, tr, high_pass_s) / signals[kept].mean(axis=0)
    )
    return dict(zip(means, percent.T, strict=True))
