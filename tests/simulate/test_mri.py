import numpy as np
import pytest
from nibabel.affines import apply_affine
from scipy import ndimage

from eegfuse.simulate._mri import Region, simulate_bold, simulate_head

QUIET = {"noise_percent": 0, "drift_percent": 0, "seed": 0}


@pytest.fixture(scope="module")
def head():
    return simulate_head(0)


def voxel(img, world):
    return tuple(np.round(apply_affine(np.linalg.inv(img.affine), world)).astype(int))


def test_the_seed_decides_the_head(head):
    np.testing.assert_array_equal(simulate_head(0).t1w.dataobj, head.t1w.dataobj)
    assert np.abs(simulate_head(1).affine - head.affine).max() > 1


def test_t1w_and_epi_have_opposite_contrast(head):
    run = simulate_bold(head, n_volumes=1, tr=2, regions=[], voxel_mm=3, **QUIET)
    places = apply_affine(head.affine, [(-26, -10, 34), (-6, 4, 16)])  # white matter, ventricle
    white, fluid = (head.t1w.dataobj[voxel(head.t1w, place)] for place in places)
    assert white > 2 * fluid
    white, fluid = (run.img.dataobj[voxel(run.img, p)] for p in apply_affine(run.offset, places))
    assert fluid > 1.3 * white


@pytest.mark.parametrize("duration_s", [0, 12])
def test_one_event_peaks_at_its_amplitude_in_its_place(head, duration_s):
    region = Region((40, -20, 40), 40, [4], [5], duration_s)
    run = simulate_bold(head, n_volumes=24, tr=1, regions=[region], motion_mm=0, **QUIET)
    centre = voxel(run.img, apply_affine(run.offset @ head.affine, region.centre_mm))
    course = run.img.get_fdata()[centre]
    assert 100 * (course.max() / course[0] - 1) == pytest.approx(5, abs=0.2)
    if not duration_s:
        assert course.argmax() + run.slice_times_s[centre[2]] == pytest.approx(4 + 5, abs=0.6)


def test_the_transforms_say_where_the_head_went(head):
    run = simulate_bold(
        head, n_volumes=5, tr=2, regions=[], motion_mm=4, extent_mm=(220, 250, 230), **QUIET
    )
    centres = [ndimage.center_of_mass(run.img.get_fdata()[..., index]) for index in range(5)]
    centres = apply_affine(run.img.affine, centres)
    expected = [apply_affine(transform, centres[0]) for transform in run.transforms]
    assert np.ptp(centres, axis=0).max() > 2
    np.testing.assert_allclose(centres, expected, atol=0.3)
