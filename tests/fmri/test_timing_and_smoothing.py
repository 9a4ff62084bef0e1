import numpy as np
import pytest
from nibabel import Nifti1Image
from nilearn.image import smooth_img

from eegfuse import DataError, fmri

INTERLEAVED = np.array([0, 3, 1, 4, 2, 5]) / 3
MULTIBAND = np.array([0, 2, 1, 0, 2, 1]) * 2 / 3


def wave(times):
    return 1000 + 20 * np.sin(2 * np.pi * times / 14)


def sampled(slice_times, axis=2):
    courses = wave(2 * np.arange(60) + slice_times[:, None])
    return Nifti1Image(np.moveaxis(np.tile(courses, (3, 4, 1, 1)), 2, axis), np.eye(4))


@pytest.mark.parametrize(
    ("times", "axis", "reference_s", "expected_s"),
    [(INTERLEAVED, 2, None, 1), (MULTIBAND, 0, 0, 0), (INTERLEAVED, 1, 1.7, 1.7)],
)
def test_every_slice_is_moved_to_the_reference_time(times, axis, reference_s, expected_s):
    img = sampled(times, axis)
    result = fmri.correct_slice_timing(img, times, 2, reference_s=reference_s, axis=axis)
    error = result.get_fdata() - wave(2 * np.arange(60) + expected_s)
    assert np.abs(error[..., 5:-5]).max() < 0.1
    np.testing.assert_array_equal(img.get_fdata(), sampled(times, axis).get_fdata())


def test_a_run_is_corrected_in_its_own_memory_only_on_request():
    series = sampled(INTERLEAVED).get_fdata(dtype="float32")
    img, recorded = Nifti1Image(series, np.eye(4)), series.copy()
    expected = fmri.correct_slice_timing(img, INTERLEAVED, 2).get_fdata()
    np.testing.assert_array_equal(series, recorded)
    assert fmri.correct_slice_timing(img, INTERLEAVED, 2, copy=False).dataobj is series
    np.testing.assert_allclose(series, expected, rtol=1e-6)


def test_a_bright_first_volume_does_not_ring_into_the_others():
    series = np.full((3, 4, 6, 30), 1000, "float32")
    series[..., 0] = 1500
    result = fmri.correct_slice_timing(Nifti1Image(series, np.eye(4)), INTERLEAVED, 2)
    np.testing.assert_allclose(result.get_fdata(), series, atol=0.01)


@pytest.mark.parametrize(
    ("times", "message"), [(INTERLEAVED[:5], "5 slice times for 6"), (1000 * MULTIBAND, "seconds")]
)
def test_slice_times_that_do_not_fit_are_refused(times, message):
    with pytest.raises(DataError, match=message):
        fmri.correct_slice_timing(sampled(INTERLEAVED), times, 2)


def test_smoothing_agrees_with_nilearn_on_unequal_voxels():
    data = np.random.default_rng(0).normal(size=(30, 26, 22, 2))
    img = Nifti1Image(data, np.diag([2, -3, 4, 1]))
    difference = fmri.smooth(img, 8).get_fdata() - smooth_img(img, 8).get_fdata()
    assert np.abs(difference[8:-8, 6:-6, 5:-5]).max() < 1e-3
    np.testing.assert_array_equal(fmri.smooth(img, 0).get_fdata(), data.astype("float32"))


def test_percent_change_is_kept_up_to_the_edge_of_the_mask():
    inside = np.zeros((12, 12, 12), "uint8")
    inside[3:9, 3:9, 3:9] = 1
    img = Nifti1Image(np.where(inside[..., None], [100.0, 101], 900), np.eye(4))
    result = fmri.smooth(img, 6, Nifti1Image(inside, np.eye(4))).get_fdata()
    np.testing.assert_allclose(result, inside[..., None] * [100, 101], rtol=1e-5)
