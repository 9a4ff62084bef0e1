"""A BOLD run on the person's own T1w image, without any use of the template."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from nibabel import Nifti1Image

from eegfuse._io import Maps, open_image, read_arrays, read_image, read_on_grid, read_series
from eegfuse._results import CoregistrationRecord
from eegfuse.fmri import (
    Distortion,
    ResampledVoxels,
    brain_on_anatomy,
    replace_empty_volumes,
    resample_to_mask,
)


def _packed(run: ResampledVoxels) -> Maps:
    return Maps(run.courses, run.mask.get_fdata() > 0, run.mask.affine)


def prepared_on_t1w(bold: str, mask: str, grid: str) -> tuple[Maps, Nifti1Image]:
    """fMRIPrep's run on the grid of the image ``grid``, and its mean."""
    series, mean = read_series(bold, mask)
    shape, affine = open_image(grid).shape[:3], open_image(grid).affine
    if shape != series.mask.shape or not np.allclose(affine, series.affine):
        brain = Nifti1Image(read_on_grid(mask, shape, affine), affine)
        still = np.tile(np.eye(4), (len(series.data), 1, 1))
        series = _packed(resample_to_mask(open_image(bold, 4), still, np.eye(4), brain))
    replace_empty_volumes(series.data.T)
    return series, mean


def raw_on_t1w(
    files: Mapping[str, str], fieldmap: Mapping[str, Any] | None, resolution_mm: float
) -> tuple[Maps, Nifti1Image]:
    """A run after motion, distortion and coregistration, and its mean in the T1w image's world.

    ``files`` are those of ``OwnSpace.run_files``, the run's ``reference`` and its ``field``.
    """
    rigid = np.array(CoregistrationRecord.load(files["coregistration"]).affine)
    mean, distortion = read_image(files["reference"]), None
    if fieldmap:
        field = read_image(files["field"])
        distortion = Distortion(field, fieldmap["direction"], fieldmap["readout_s"])
    mask = brain_on_anatomy(mean, rigid, open_image(files["t1w"]), resolution_mm=resolution_mm)
    transforms = read_arrays(files["transforms"])["transforms"]
    bold = open_image(files["bold"], 4)
    run = resample_to_mask(bold, transforms, rigid, mask, distortion=distortion)
    return _packed(run), Nifti1Image(mean.dataobj, np.linalg.solve(rigid, mean.affine))
