"""Field maps in any vendor's range, and volumes that show no head."""

import numpy as np
import pytest
from nibabel import Nifti1Image

from eegfuse import fmri

GRID, GAP_S = np.diag([4.0, 4, 4, 1]), 0.00246
RADIUS = np.linalg.norm(np.indices((30, 30, 30)) - 15, axis=0)
HEAD, CORE = 1000.0 * (RADIUS < 13), RADIUS < 10
FIELD_HZ = 280 * np.exp(-((np.indices(HEAD.shape).T - [15, 21, 15]) ** 2).sum(axis=3).T / 70)
NOISE = np.random.default_rng(0).normal(0, 15, (*HEAD.shape, 2)) @ [1, 1j]
PHASE = np.angle(HEAD * np.exp(2j * np.pi * FIELD_HZ * GAP_S) + NOISE)


def error_hz(found):
    return np.abs(found.get_fdata() - FIELD_HZ)[CORE].max()


@pytest.mark.parametrize(
    "stored", [PHASE / (2 * np.pi * GAP_S), FIELD_HZ], ids=["wrapped", "whole"]
)
@pytest.mark.parametrize("is_masked", [False, True])
def test_a_field_in_hz_is_unwrapped_where_it_needs_it(stored, is_masked):
    field = Nifti1Image(stored * (HEAD > 0 if is_masked else 1), GRID)
    assert error_hz(fmri.extend_field(field, Nifti1Image(HEAD, GRID))) < 10


@pytest.mark.parametrize(("low", "high"), [(-500, 500), (-1, 1), (0, 1000), (-32768, 32767)])
def test_a_phase_in_any_range_and_with_a_rounded_header_gives_the_field(low, high):
    stored, moved = np.interp(PHASE, [-np.pi, np.pi], [low, high]), GRID.copy()
    moved[1, 3] = 0.05
    found = fmri.field_from_phase(Nifti1Image(stored, GRID), Nifti1Image(HEAD, moved), GAP_S)
    assert error_hz(found) < 10


@pytest.mark.parametrize("noise_level", [0, 15, 1500])
def test_volumes_without_a_head_are_found_and_a_bright_or_moved_head_is_not(noise_level):
    rng = np.random.default_rng(0)
    series = HEAD[..., None] + rng.normal(0, 10, (*HEAD.shape, 20))
    series[..., 0] *= 1.8
    series[..., 5] = np.roll(series[..., 5], 3, axis=0)
    series[..., [9, 18, 19]] = np.abs(rng.normal(0, noise_level, (*HEAD.shape, 3)))
    expected = series[..., [*range(9), 8, *range(10, 18), 17, 17]]
    assert fmri.replace_empty_volumes(series) == [9, 18, 19]
    assert np.array_equal(series, expected)


def test_a_volume_that_lacks_slices_is_flat_or_glares_is_no_image_of_the_head():
    series = HEAD[..., None] + np.random.default_rng(0).normal(0, 10, (*HEAD.shape, 30))
    series[..., 4], series[..., 11] = HEAD.max() * 1.1, 10 * series[..., 11]
    series[:, :, ::4, 29] = 0
    assert fmri.replace_empty_volumes(series) == [4, 11, 29]
