import numpy as np
import pytest
from nibabel import Nifti1Image
from nibabel.affines import apply_affine

from eegfuse import DataError, fmri
from eegfuse.simulate._mri_head import tissue_shares
from planted.mri import heartbeats

N, TR = 200, 2.0
SLICES = np.argsort(np.r_[0:12:2, 1:12:2]) * TR / 12
BEATS = heartbeats(N * TR, np.random.default_rng(0))


def explained(courses, columns):
    """The share of the variance of volumes × voxels, beyond what as many random columns take."""
    design = np.column_stack([np.ones(len(courses)), *columns.values()])
    residuals = courses - design @ np.linalg.lstsq(design, courses, rcond=None)[0]
    return 1 - (residuals**2).sum() / (len(design) - design.shape[1]) / courses.var(axis=0).sum()


@pytest.mark.parametrize("interpolated", [True, False])
def test_cardiac_regressors_explain_a_pulse_in_every_slice_only_on_the_right_clock(interpolated):
    cycles = np.interp(SLICES[:, None] + TR * np.arange(N), BEATS, np.arange(len(BEATS)))
    delays = np.array([0.1, 0.35]).reshape(2, 1, 1, 1)
    img = Nifti1Image(1000 + 10 * np.cos(2 * np.pi * (cycles - delays)), np.eye(4))
    img = fmri.correct_slice_timing(img, SLICES, TR) if interpolated else img
    options = {"slice_times_s": SLICES, "interpolated": interpolated}
    right, late = (fmri.cardiac_confounds(BEATS + s, N, TR, **options) for s in (0, 20))
    courses = img.get_fdata().reshape(-1, N).T
    assert explained(courses, right) > 0.9 and explained(courses, late) < 0.2


def test_a_step_of_the_heart_rate_gives_the_published_response_despite_missed_beats():
    beats = np.r_[np.arange(-30, 200, 1.0), np.arange(200, 440, 0.8)]
    columns = fmri.cardiac_confounds(np.delete(beats, [70, 71, 120]), N, TR)
    rate = columns["heart_rate"] - columns["heart_rate"][80]
    assert np.abs(rate[20:95]).max() < 1e-6
    # Chang's curve rises for about 8 s and then dips, so its integral peaks there.
    assert TR * rate.argmax() + 1 == pytest.approx(208, abs=2) and rate[-1] < 0.3 * rate.max()
    with pytest.raises(DataError, match="cover only 5"):
        fmri.cardiac_confounds(beats[beats < 210], N, TR)


def test_censoring_takes_the_volumes_around_a_movement():
    table = {"framewise_displacement": np.array([np.nan, 0.1, 0.1, 0.1, 0.8, 0.1, 0.1, 0.1, 0.6])}
    assert np.flatnonzero(fmri.censored_volumes(table, 0.5)).tolist() == [3, 4, 5, 7, 8]
    columns = fmri.select_confounds(table, "none", censor_fd_mm=0.7)
    assert [np.flatnonzero(column).tolist() for column in columns.values()] == [[3], [4], [5]]
    with pytest.raises(DataError, match="framewise_displacement"):
        fmri.censored_volumes({}, 0.5)


def test_tissue_components_find_shared_noise_and_leave_grey_matter_alone(anatomy):
    tissue, mask = fmri.segment_tissue(anatomy), fmri.template_mask(4)
    inside, rng = mask.get_fdata() > 0, np.random.default_rng(0)
    shares = tissue_shares(apply_affine(mask.affine, np.argwhere(inside)))
    found = tissue.white_matter.get_fdata()[::2, ::2, ::2][inside] > 0.5
    assert np.mean(found == (shares["wm"] > 0.5)) > 0.93

    courses = dict(zip(("wm", "csf", "gm"), rng.standard_normal((3, 60)), strict=True))
    data = np.zeros((*mask.shape, 60), "float32")
    data[inside] = sum(np.outer(shares[name], course) for name, course in courses.items())
    data[inside] += rng.normal(1000, 1, (inside.sum(), 60))
    data[..., 7] += 300
    kept = np.arange(60) != 7
    columns = fmri.tissue_confounds(
        Nifti1Image(data, mask.affine),
        mask,
        tissue,
        TR,
        n_components=2,
        high_pass_s=None,
        sample_mask=kept,
    )
    assert list(columns) == ["w_comp_cor_00", "w_comp_cor_01", "c_comp_cor_00", "c_comp_cor_01"]
    columns = {name: column[kept] for name, column in columns.items()}
    taken = {name: explained(course[kept, None], columns) for name, course in courses.items()}
    assert taken["wm"] > 0.95 and taken["csf"] > 0.95 and taken["gm"] < 0.25
