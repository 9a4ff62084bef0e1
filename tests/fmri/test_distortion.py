import json

import nibabel
import numpy as np
import pytest
from nibabel import Nifti1Image
from nibabel.affines import apply_affine
from nibabel.processing import resample_from_to

from eegfuse import DataError, fmri
from eegfuse.simulate._mri_field import ECHO_TIMES_S, distort, simulate_fieldmaps, true_field
from eegfuse.simulate._mri_head import BRAIN_CENTRE_MM, field_of_view, pose

DIRECTIONS = ["i", "i-", "j", "j-", "k", "k-"]
READOUT_S, GAP_S = 0.03, ECHO_TIMES_S[1] - ECHO_TIMES_S[0]


@pytest.fixture(scope="module")
def grid(head):
    return field_of_view(apply_affine(head.affine, BRAIN_CENTRE_MM), (190, 230, 190), 5)


@pytest.fixture(scope="module")
def maps(head, grid):
    return simulate_fieldmaps(head, *grid, readout_s=READOUT_S)


def error_hz(found, head, maps):
    """The RMS error within the brain, where the planted field has an RMS of about 20 Hz."""
    brain = maps["magnitude"].get_fdata() > 600
    true = true_field(head, found.shape, found.affine)
    return np.sqrt(np.mean((found.get_fdata() - true)[brain] ** 2))


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_unwarping_undoes_a_planted_field_and_the_wrong_sign_does_not(head, grid, maps, direction):
    true = maps["magnitude"].get_fdata()
    warped = Nifti1Image(distort(true, true_field(head, *grid), direction, READOUT_S), grid[1])
    # The field is given on another grid, with other axes.
    shape, affine = field_of_view(apply_affine(head.affine, BRAIN_CENTRE_MM), (220,) * 3, 7)
    field = Nifti1Image(true_field(head, shape, affine), affine)
    field = field.as_reoriented([[2, -1], [0, 1], [1, -1]])
    opposite = DIRECTIONS[DIRECTIONS.index(direction) ^ 1]
    right, wrong = (
        fmri.unwarp(warped, field, encoding, READOUT_S) for encoding in (direction, opposite)
    )
    left, before, worse = (np.std(image.get_fdata() - true) for image in (right, warped, wrong))
    assert left < 0.45 * before and worse > 1.5 * before
    assert right.get_fdata().sum() == pytest.approx(true.sum(), rel=0.003)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_pair_gives_the_planted_field(head, grid, direction):
    fieldmaps = simulate_fieldmaps(head, *grid, direction=direction, readout_s=READOUT_S)
    found = fmri.field_from_pair(fieldmaps["first"], fieldmaps["second"], direction, READOUT_S)
    assert error_hz(found, head, fieldmaps) < 4


def test_a_pair_may_differ_in_pose_brightness_readout_and_axes(head, grid, maps):
    second = simulate_fieldmaps(head, *grid, readout_s=2 * READOUT_S)["second"]
    moved = pose(
        np.array([1.5, 0, -2]), np.array([1, -1, 1]), apply_affine(head.affine, BRAIN_CENTRE_MM)
    )
    second = Nifti1Image(1.4 * second.get_fdata(), moved @ second.affine)
    second = second.as_reoriented([[1, 1], [0, -1], [2, 1]])
    found = fmri.field_from_pair(
        maps["first"], second, "j-", READOUT_S, second_readout_s=2 * READOUT_S
    )
    assert error_hz(found, head, maps) < 4


@pytest.mark.parametrize(
    "stored",
    [
        lambda x: x,
        lambda x: x * np.pi / 4096,
        lambda x: (x + 4096) // 2,
        lambda x: x * 180 / 4096,
        lambda x: (x / 4096 + 1) * np.pi,
        lambda x: x % 8192 // 2,
    ],
    ids=["siemens", "radians", "unsigned", "degrees", "radians from 0", "unsigned from 0"],
)
def test_a_wrapped_phase_gives_the_planted_field_in_any_unit(head, grid, maps, stored):
    assert true_field(head, *grid).max() * GAP_S > 0.6
    phase = Nifti1Image(stored(maps["phasediff"].get_fdata()), grid[1])
    assert error_hz(fmri.field_from_phase(phase, maps["magnitude"], GAP_S), head, maps) < 2


def test_two_phases_and_a_ready_field_give_it_too(head, grid, maps):
    coil = np.random.default_rng(0).uniform(-4096, 4096, grid[0])
    late = (coil + maps["phasediff"].get_fdata() + 4096) % 8192 - 4096
    phase = fmri.phase_difference(Nifti1Image(coil, grid[1]), Nifti1Image(late, grid[1]))
    assert error_hz(fmri.field_from_phase(phase, maps["magnitude"], GAP_S), head, maps) < 2
    assert error_hz(fmri.extend_field(maps["fieldmap"], maps["magnitude"]), head, maps) < 1


def test_a_field_follows_the_head_and_a_wrong_sign_is_noted(head, grid, maps):
    moved = pose(
        np.array([3, 8, -6]), np.array([5, 0, 3]), apply_affine(head.affine, BRAIN_CENTRE_MM)
    )
    field = Nifti1Image(true_field(head, *grid), moved @ grid[1])
    magnitude = Nifti1Image(maps["magnitude"].dataobj, field.affine)
    right, wrong = (
        fmri.place_field(field, magnitude, maps["first"], encoding, READOUT_S)
        for encoding in ("j-", "j")
    )
    assert error_hz(right.field, head, maps) < 1
    assert right.quality["distortion_gain"] > 1 and "from where it was" in right.notes[0]
    assert "wrong sign" in wrong.notes[0]


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_the_one_resampling_corrects_position_and_brightness_as_the_head_moves(
    head, grid, direction
):
    centre, voxels = (
        apply_affine(head.affine, BRAIN_CENTRE_MM),
        np.moveaxis(np.indices(grid[0]), 0, -1),
    )
    transforms = np.array([np.eye(4), pose(np.array([2, -2, 1]), np.array([3, 0, 4]), centre)])

    def tissue(mni):
        return 1000 + 200 * np.sin(mni / 15).sum(axis=-1)

    volumes = []
    for placed in np.linalg.inv(transforms) @ grid[1]:
        true = tissue(apply_affine(np.linalg.solve(head.affine, placed), voxels))
        volumes.append(distort(true, true_field(head, grid[0], placed), direction, READOUT_S))
    field = fmri.Distortion(Nifti1Image(true_field(head, *grid), grid[1]), direction, READOUT_S)
    inputs = Nifti1Image(np.stack(volumes, -1), grid[1]), transforms, np.eye(4)
    errors = []
    for distortion in (None, field):
        truth = fmri.Normalisation(head.affine, None, head.t1w)
        run = fmri.resample_voxels(*inputs, truth, resolution_mm=8, distortion=distortion)
        places = apply_affine(run.mask.affine, np.argwhere(run.mask.get_fdata()))
        errors.append(np.abs(run.courses - tissue(places)).mean(axis=1))
    assert (errors[1] < 0.5 * errors[0]).all()


def test_unusable_field_maps_are_refused(grid, maps):
    with pytest.raises(DataError, match="phase-encoding direction"):
        fmri.unwarp(maps["first"], maps["fieldmap"], "AP", READOUT_S)
    with pytest.raises(DataError, match="TotalReadoutTime in seconds"):
        fmri.field_from_pair(maps["first"], maps["second"], "j", 30)
    with pytest.raises(DataError, match="EchoTime2 in seconds"):
        fmri.field_from_phase(maps["phasediff"], maps["magnitude"], 2.46)
    with pytest.raises(DataError, match="different grids"):
        fmri.field_from_phase(maps["phasediff"], maps["magnitude"].slicer[1:], GAP_S)
    with pytest.raises(DataError, match="no head"):
        fmri.field_from_phase(maps["phasediff"], Nifti1Image(np.zeros(grid[0]), grid[1]), GAP_S)


def test_either_real_field_makes_the_real_pair_agree(real_data):
    folder = real_data / "field-maps"
    first, second, phase, magnitude, bold = (
        nibabel.load(folder / f"{name}.nii.gz")
        for name in ("b0_AP", "b0_PA", "phasediff", "magnitude1", "bold")
    )
    readout_s = json.loads((folder / "b0_AP.json").read_text())["TotalReadoutTime"]
    mean = first.get_fdata() + second.get_fdata()
    inside = mean > np.median(mean)

    def agreement(*images):
        return np.corrcoef([image.get_fdata()[inside] for image in images])[0, 1]

    assert agreement(first, second) == pytest.approx(0.73, abs=0.015)
    by_phase = fmri.field_from_phase(phase, magnitude, 0.00246)
    by_pair = fmri.field_from_pair(first, second, "j-", readout_s)
    for field in (by_phase, by_pair):
        corrected = (
            fmri.unwarp(*arguments, readout_s)
            for arguments in ((first, field, "j-"), (second, field, "j"))
        )
        assert agreement(*corrected) >= 0.9
    assert agreement(resample_from_to(by_phase, by_pair, order=1, mode="nearest"), by_pair) >= 0.7
    right, wrong = (
        fmri.place_field(by_phase, magnitude, bold.slicer[..., 5], encoding, 0.034)
        for encoding in ("j-", "j")
    )
    assert not right.notes and "wrong sign" in wrong.notes[0]
