"""One person's real T1w image and EPI: slabs, shading, and somebody else's anatomy."""

import nibabel
import numpy as np
import pytest
from nibabel import Nifti1Image
from nibabel.affines import apply_affine
from nibabel.processing import resample_from_to

from eegfuse import fmri
from eegfuse.fmri._resample import subject_points
from eegfuse.simulate._mri_head import BRAIN_CENTRE_MM, field_of_view, pose
from planted.mri import coil_shading

pytestmark = pytest.mark.release


@pytest.fixture(scope="module")
def t1w(real_data):
    stored = nibabel.load(real_data / "localiser-bold/sub-01/anat/sub-01_T1w.nii.gz")
    return Nifti1Image(stored.get_fdata(dtype="float32"), stored.affine).slicer[::2, ::2, ::2]


@pytest.fixture(scope="module")
def epi(real_data):
    file = real_data / "localiser-bold/sub-01/func/sub-01_task-localiser_bold.nii.gz"
    start = nibabel.load(file).slicer[..., :4]
    return Nifti1Image(start.get_fdata().mean(axis=3), start.affine)


@pytest.fixture(scope="module")
def anatomy_fit(t1w):
    return fmri.register_to_template(t1w, nonlinear=False)


@pytest.fixture(scope="module")
def whole(epi, anatomy_fit):
    return fmri.coregister(epi, anatomy_fit.brain)


def test_the_persons_own_anatomy_passes_and_anothers_is_noted(real_data, epi, anatomy_fit, whole):
    assert not (anatomy_fit.failed or anatomy_fit.notes or whole.failed or whole.notes)
    other = fmri.coregister(epi, nibabel.load(real_data / "head/ch2bet.nii.gz"))
    assert "another person's" in other.notes[0] and other.quality["coregistration_doubt"]


def test_white_matter_edges_fit_the_epi_and_show_a_shift(epi, anatomy_fit, whole):
    white = fmri.segment_tissue(anatomy_fit).white_matter.get_fdata()
    brain = anatomy_fit.to_template(anatomy_fit.brain).get_fdata() > 0

    def contrast(shift_mm):
        placed = np.linalg.solve(whole.affine, epi.affine)
        placed[1, 3] += shift_mm
        values = anatomy_fit.to_template(Nifti1Image(epi.dataobj, placed)).get_fdata()
        seen = brain & (values > np.median(values[brain]) / 2)
        return -np.corrcoef(values[seen], white[seen])[0, 1]

    assert contrast(0) > 1.5 * contrast(12)


@pytest.mark.parametrize(("height_mm", "off_mm"), [(-38, 1.5), (-30, 1.5), (10, 9)])
def test_a_slab_is_placed_well_or_doubted(epi, anatomy_fit, whole, height_mm, off_mm):
    centre = apply_affine(anatomy_fit.affine, BRAIN_CENTRE_MM)
    grid = field_of_view(np.r_[centre[:2], height_mm], (216, 216, 45), 3)
    in_place = Nifti1Image(epi.dataobj, np.linalg.solve(whole.affine, epi.affine))
    slab = resample_from_to(in_place, grid, order=1)
    moved = pose(off_mm * np.array([0.6, 0, 0.8]), np.array([1, 0, 0]), centre)
    fit = fmri.coregister(Nifti1Image(slab.dataobj, moved @ slab.affine), anatomy_fit.brain)
    points = apply_affine(slab.affine, np.argwhere(slab.get_fdata() > slab.get_fdata().mean()))
    error_mm = np.linalg.norm(apply_affine(fit.affine - moved, points), axis=1).mean()
    assert not fit.failed and error_mm < (4 if fit.notes else 2.5)
    assert fit.quality["coregistration_shift_mm"] == pytest.approx(off_mm, abs=3)
    assert off_mm < 5 or "from where the headers put it" in fit.notes[0]


def test_the_shading_of_a_coil_moves_the_fit_by_little(t1w, anatomy_fit, brain_points):
    plain = fmri.register_to_template(t1w)
    shaded = coil_shading(t1w, apply_affine(anatomy_fit.affine, BRAIN_CENTRE_MM))
    fit = fmri.register_to_template(shaded)
    first, second = (subject_points(x.affine, x.displacement, brain_points) for x in (plain, fit))
    assert not fit.failed and np.linalg.norm(first - second, axis=1).mean() < 1.5


def test_without_the_template_the_pose_and_the_brain_are_the_same(epi, t1w, anatomy_fit, whole):
    fit, brain = fmri.coregister_to_head(epi, t1w), anatomy_fit.brain
    points = apply_affine(brain.affine, np.argwhere(brain.get_fdata() > 0))
    apart = apply_affine(fit.affine, points) - apply_affine(whole.affine, points)
    assert not fit.notes and np.linalg.norm(apart, axis=1).mean() < 0.5
    run = Nifti1Image(epi.get_fdata()[..., None].repeat(3, axis=3), epi.affine)
    still = np.tile(np.eye(4), (3, 1, 1))
    outline = fmri.brain_on_anatomy(epi, fit.affine, t1w)
    own = fmri.resample_to_mask(run, still, fit.affine, outline).mask
    usual = fmri.resample_voxels(run, still, whole.affine, anatomy_fit).mask
    to_own = np.linalg.inv(own.affine) @ anatomy_fit.affine @ usual.affine
    voxels = apply_affine(to_own, np.argwhere(usual.get_fdata())).round().astype(int)
    assert own.get_fdata()[tuple(voxels.T)].mean() > 0.98
