import os
import subprocess
import sys

import nibabel
import numpy as np
import pytest
from nibabel import Nifti1Image
from nibabel.affines import apply_affine
from scipy import ndimage
from scipy.spatial.transform import Rotation

from eegfuse import fmri
from eegfuse.simulate._mri import Region, simulate_bold


def test_a_planted_one_percent_response_reads_one_percent_in_its_place(head, anatomy):
    onsets, centre = np.arange(8, 150, 11.3), np.array([42, -22, 40])
    regions = [Region(centre, 24, onsets, np.ones(len(onsets)))]
    raw = simulate_bold(
        head, n_volumes=80, tr=2, regions=regions, seed=0, noise_percent=0.1, n_non_steady=2
    )
    img = fmri.correct_slice_timing(raw.img, raw.slice_times_s, 2)
    moved = fmri.realign(img)
    rigid = fmri.coregister(moved.reference, anatomy.brain)
    run = fmri.resample_to_template(img, moved.transforms, rigid.affine, anatomy, resolution_mm=4)
    confounds, types = fmri.select_confounds(moved.confounds), ["a"] * len(onsets)
    prepared = fmri.BoldRun(run.bold, run.mask, 2, onsets, 0 * onsets, types, confounds, 1)
    effect = fmri.fit_glm([prepared], {"a": {"a": 1}}).effect["a"]
    voxel = np.round(apply_affine(np.linalg.inv(effect.affine), centre)).astype(int)
    assert effect.get_fdata()[tuple(voxel)] == pytest.approx(1, abs=0.1)
    peak = fmri.cluster_table(fmri.smooth(effect, 8), 0.5)[0]
    assert [peak[axis] for axis in "xyz"] == pytest.approx(centre, abs=0.1)


DIGEST = """
import hashlib
from eegfuse import fmri
from eegfuse.simulate._mri import simulate_bold, simulate_head
run = simulate_bold(simulate_head(0, voxel_mm=4), n_volumes=5, tr=2, regions=[], seed=0)
moved = fmri.realign(fmri.correct_slice_timing(run.img, run.slice_times_s, 2))
fit = fmri.register_to_template(moved.reference, contrast="epi")
print(hashlib.sha256(fit.to_template(moved.reference).get_fdata().tobytes()).hexdigest())
"""


def test_results_do_not_depend_on_the_number_of_threads():
    digests = {
        subprocess.check_output(
            [sys.executable, "-c", DIGEST],
            env=os.environ | {"OMP_NUM_THREADS": n, "OPENBLAS_NUM_THREADS": n},
        )
        for n in "12"
    }
    assert len(digests) == 1


@pytest.fixture(scope="module")
def real_head(real_data):
    return [nibabel.load(real_data / "head" / f"{name}.nii.gz") for name in ("ch2", "ch2bet")]


@pytest.mark.parametrize(
    ("turn_deg", "shift_mm", "nonlinear"),
    [((25, 0, 0), (0, 30, -40), True), ((-14, 15, -14), (35, -25, 25), False)],
)
def test_a_real_head_overlaps_the_template(real_head, turn_deg, shift_mm, nonlinear):
    head, brain = real_head
    pose = np.eye(4)
    pose[:3] = np.c_[Rotation.from_rotvec(turn_deg, degrees=True).as_matrix(), shift_mm]
    shaded = head.get_fdata() * np.linspace(0.6, 1.4, head.shape[1])[:, None]
    moved = Nifti1Image(shaded, pose @ head.affine).as_reoriented([[1, -1], [2, 1], [0, 1]])
    fit = fmri.register_to_template(moved, nonlinear=nonlinear)
    mask = Nifti1Image((brain.get_fdata() > 0).astype("uint8"), pose @ brain.affine)
    found, target = fit.to_template(mask).get_fdata(), fmri.template_mask().get_fdata()
    assert 2 * (found * target).sum() / (found.sum() + target.sum()) >= 0.94
    assert not fit.failed


def test_swapped_left_and_right_are_flagged(real_head):
    brain = real_head[1]
    inverted = np.where(brain.get_fdata() > 0, 200 - brain.get_fdata(), 0)
    epi = ndimage.uniform_filter(inverted, 3)[::3, ::3, ::3]
    affine = brain.affine @ np.diag([3, 3, 3, 1])
    assert not fmri.coregister(Nifti1Image(epi, affine), brain).failed
    assert "left and right" in fmri.coregister(Nifti1Image(epi[::-1], affine), brain).notes[0]


def test_real_words_activate_both_auditory_cortices(real_data):
    stem = real_data / "auditory-bold/sub-01/func/sub-01_task-auditory"
    stored = nibabel.load(f"{stem}_bold.nii.gz")
    img = Nifti1Image(stored.get_fdata(dtype="float32"), stored.affine)
    onsets, durations = np.loadtxt(f"{stem}_events.tsv", skiprows=1, usecols=(0, 1)).T
    moved = fmri.realign(img)
    fit = fmri.register_to_template(moved.reference, contrast="epi")
    rigid = fmri.coregister(moved.reference, fit.brain)
    assert not fit.failed
    assert not rigid.failed
    run = fmri.resample_to_template(img, moved.transforms, rigid.affine, fit)
    bold, types = fmri.smooth(run.bold, 6, run.mask), ["words"] * len(onsets)
    atlas = nibabel.load(real_data / "head/aal.nii.gz")
    lines = (real_data / "head/aal.nii.txt").read_text().splitlines()
    labels = {int(line.split()[0]): line.split()[1] for line in lines if line.strip()}
    for strategy in ("motion", "none"):
        confounds = fmri.select_confounds(moved.confounds, strategy)
        prepared = fmri.BoldRun(bold, run.mask, 7, onsets, durations, types, confounds, 3.5)
        t = fmri.fit_glm([prepared], {"words": {"words": 1}}).t["words"]
        rows = fmri.cluster_table(t, 10, atlas=atlas, labels=labels)
        for place, side in [((-62, -29, 12), "L"), ((58, -23, 12), "R")]:
            near = [r for r in rows if np.linalg.norm([r[a] for a in "xyz"] - np.array(place)) <= 6]
            assert near[0]["peak"] > 10
            assert near[0]["label"] == f"Temporal_Sup_{side}"
