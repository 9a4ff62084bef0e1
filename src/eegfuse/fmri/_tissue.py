"""A person's white matter and fluid, and the nuisance signals that they carry."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from nibabel import Nifti1Image
from nibabel.spatialimages import SpatialImage
from scipy import linalg, ndimage

from .._errors import DataError
from ._design import drift_columns
from ._images import Volume, as_mask, as_volume, check_series, each_volume, field_on_grid, new_image
from ._resample import Normalisation
from ._template import template_map
from ._threads import single_threaded

_PURE = 0.9  # share of a voxel's neighbourhood; any more grey matter would bring the task in
_NEIGHBOURHOOD_MM = {"white_matter": 6, "csf": 2}  # FWHM; the ventricles are narrow
_DEEP_MM = 20  # below the brain's surface, fluid is that of the ventricles
_MIN_VOXELS = 10
_MAX_VOXELS = 4000  # more add nothing to a few leading components
_PREFIXES = {"white_matter": "w", "csf": "c"}


@dataclass(frozen=True)
class Tissue:
    """Shares from 0 to 1 of each voxel, on the template's 2 mm grid.

    Attributes
    ----------
    white_matter : nibabel.Nifti1Image
    csf : nibabel.Nifti1Image
        The cerebrospinal fluid of the ventricles only.
    """

    white_matter: Nifti1Image
    csf: Nifti1Image


@cache
def _deep_brain() -> np.ndarray:
    brain = template_map("brain")
    filled = ndimage.binary_fill_holes(brain.data > 0.5)
    return ndimage.distance_transform_edt(filled, brain.voxel_mm) > _DEEP_MM


def warm_caches() -> None:
    _deep_brain()


@single_threaded
def segment_tissue(normalisation: Normalisation | None = None) -> Tissue:
    """Find white matter and the ventricles by their brightness in a T1w image.

    The template only says how bright each tissue is and where the ventricles may lie. The edges
    are the person's own, so a registration can be checked against them.

    Parameters
    ----------
    normalisation : Normalisation, optional
        The fit of a T1w image. Without it, the result is the template's tissue.

    Returns
    -------
    Tissue
    """
    grey, white, brain = (template_map(kind) for kind in ("gm", "wm", "brain"))
    shares = white.data, np.clip(1 - grey.data - white.data, 0, 1) * _deep_brain()
    if normalisation is not None:
        intensity = np.asarray(normalisation.to_template(normalisation.brain, order=1).dataobj)
        # Most people's ventricles are narrower than the template's, so its darkest part is used.
        fluid = np.percentile(intensity[shares[1] > _PURE], 20)
        dim, bright = (np.median(intensity[prior.data > _PURE]) for prior in (grey, white))
        if not fluid < dim < bright:
            return segment_tissue()
        near_ventricles = ndimage.binary_dilation(shares[1] > 0.5, iterations=2)
        shares = (
            np.interp(intensity, [dim, bright], [-0.1, 1.2]).clip(0, 1),
            np.interp(intensity, [fluid, dim], [1.2, -0.2]).clip(0, 1) * near_ventricles,
        )
    return Tissue(*(new_image(share.astype(np.float32), brain.affine) for share in shares))


@single_threaded
def tissue_confounds(
    img: SpatialImage,
    mask: SpatialImage,
    tissue: Tissue,
    tr: float,
    *,
    n_components: int = 5,
    high_pass_s: float | None = 128,
    sample_mask: np.ndarray | None = None,
) -> dict[str, np.ndarray]:
    """The leading principal components of white matter and of CSF (Behzadi et al. 2007).

    Parameters
    ----------
    img : nibabel image
        A run in the template's space, before smoothing: `Resampled.bold`.
    mask : nibabel image
        Its mask.
    tissue : Tissue
        From `segment_tissue`.
    tr : float
        The repetition time in seconds.
    n_components : int
        How many components to take from each of the two tissues.
    high_pass_s : float or None
        The GLM's high-pass period in seconds. Slower changes are taken out first.
    sample_mask : ndarray of bool, optional
        The volumes that count. The others do not shape the components and get zeros.

    Returns
    -------
    dict
        ``w_comp_cor_00``, … and ``c_comp_cor_00``, …, each with one value a volume. A tissue that
        the run hardly covers has no columns.
    """
    check_series(img)
    inside, n_volumes = as_mask(mask, img), img.shape[3]
    kept = np.ones(n_volumes, bool) if sample_mask is None else np.asarray(sample_mask, bool)
    if n_components < 1 or kept.shape != (n_volumes,):
        raise DataError("Give at least 1 component, and one boolean a volume as the sample mask.")
    voxels = {}
    for name, prefix in _PREFIXES.items():
        share: Volume = as_volume(getattr(tissue, name), name).blurred(_NEIGHBOURHOOD_MM[name])
        pure = np.argwhere(inside & (field_on_grid(share, img.shape, img.affine) > _PURE))
        if len(pure) >= _MIN_VOXELS:
            voxels[prefix] = tuple(pure[:: 1 + len(pure) // _MAX_VOXELS].T)
    rows = [[data[tissue_voxels] for tissue_voxels in voxels.values()] for data in each_volume(img)]
    slow = np.column_stack([np.ones(n_volumes), *drift_columns(n_volumes, tr, high_pass_s)])
    slow = linalg.orth(slow[kept])
    columns = {}
    for place, prefix in enumerate(voxels):
        courses = np.array([row[place] for row in rows], float)[kept]
        courses -= slow @ (slow.T @ courses)
        courses /= np.maximum(courses.std(axis=0), 1e-12)
        count = min(n_components, courses.shape[1], len(courses) - slow.shape[1])
        leading = np.linalg.eigh(courses @ courses.T)[1][:, ::-1][:, :count]
        for number, component in enumerate(leading.T):
            column = np.zeros(n_volumes)
            column[kept] = component * np.copysign(1, component @ courses.sum(axis=1))
            columns[f"{prefix}_comp_cor_{number:02d}"] = column
    return columns
