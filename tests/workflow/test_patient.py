"""One patient is a whole study: from raw files to the focus on their own anatomy."""

from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from nibabel.affines import apply_affine, from_matvec

from builders import events, fmriprep_study, write, write_image
from eegfuse.study import check_study, load_config
from planted.patient import write_patient
from running import run

STEM = "sub-01/func/sub-01_task-rest_space-T1w"
VOXEL_MM = 5  # coarse, for speed


def coupling(label):
    regressors = {"spikes": {"events": label, "response": "flexible"}}
    return {"analyses": ["coupling"], "coupling": {"regressors": regressors}}


def read(file):
    return pd.read_csv(file, sep="\t")


def assert_planted_foci(results, patient, moved):
    """``moved`` takes the planted places to the world of the T1w image."""
    focus, deactivated = apply_affine(moved, [patient.focus_mm, patient.deactivated_mm])
    t = nib.load(results / f"{STEM}_contrast-spikes_stat-t_statmap.nii.gz")
    peak = apply_affine(t.affine, np.unravel_index(t.get_fdata().argmax(), t.shape))
    assert np.linalg.norm(peak - focus) <= VOXEL_MM and t.header["sform_code"] == 2  # no template
    assert np.count_nonzero(t.get_fdata()) * VOXEL_MM**3 > 1.4e6  # the whole brain
    clusters = read(results / f"{STEM}_clusters.tsv")
    up, down = (clusters[clusters["kind"] == k].iloc[0] for k in ("activation", "deactivation"))
    assert up[["x", "y", "z"]].tolist() == pytest.approx(peak, abs=0.1)
    assert np.linalg.norm(down[["x", "y", "z"]].to_numpy(float) - deactivated) <= 1.5 * VOXEL_MM
    assert (up["peak_time_s"], down["peak_time_s"]) == (patient.peak_s, 5)
    responses = read(results / f"{STEM}_responses.tsv").set_index(["cluster", "time"])["percent"]
    assert abs(responses[up["cluster"]].idxmax() - patient.peak_s) <= 1
    assert abs(responses[down["cluster"]].idxmin() - 5) <= 1
    page = (results / "sub-01.html").read_text()
    assert "Cluster 2 on the T1w image" in page and "no medical device" in page
    assert "T1w image: The BOLD signal follows it" in (results / "group/verdicts.txt").read_text()


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    folder = tmp_path_factory.mktemp("patient")
    patient = write_patient(folder / "raw")
    settings = {"resolution_mm": VOXEL_MM, "normalisation": "affine"}
    config = coupling("spike") | {"bids_dir": str(folder / "raw"), "fmri": settings}
    run(folder / "out", config, cores=2)
    return folder / "out", config, patient


@pytest.mark.release
def test_a_patient_goes_from_raw_files_to_the_planted_focus(studied):
    results, _, patient = studied
    assert_planted_foci(results, patient, np.eye(4))
    average = read(results / "sub-01/eeg/sub-01_task-rest_desc-marks_average.tsv")
    peak = average.loc[average["uv"].abs().idxmax()]
    assert (peak["channel"], peak["n_marks"]) == (patient.channel, patient.n_spikes)
    assert abs(peak["time"]) <= 0.008 and -patient.spike_uv < peak["uv"] < -patient.spike_uv / 2
    page = (results / "sub-01.html").read_text()
    assert "none; not in the model" in page and "Not fit for the group" not in page


@pytest.mark.release
def test_the_focus_is_found_when_normalisation_fails(studied):
    """Headers that put the head upside down leave the template no right pose."""
    results, config, patient = studied
    moved = from_matvec(np.diag([1.0, -1, -1]))
    for file in Path(config["bids_dir"]).rglob("*.nii.gz"):
        image = nib.load(file)
        nib.save(nib.Nifti1Image(image.get_fdata(), moved @ image.affine, image.header), file)
    run(results, config, cores=2)
    assert "Registration to the template failed" in (results / "sub-01.html").read_text()
    assert_planted_foci(results, patient, moved)


def test_fmriprep_without_t1w_space_is_said_to_lack_it(tmp_path):
    study = check_study(load_config([], fmriprep_study(tmp_path, 0) | coupling("go")))
    assert not study.errors
    assert any("T1w among its --output-spaces" in problem.message for problem in study.problems)


@pytest.mark.release
def test_fmripreps_runs_in_t1w_space_are_used_even_on_different_grids(tmp_path):
    config = fmriprep_study(tmp_path, 0) | coupling("go") | {"fmri": {"smoothing_mm": 0}}
    rng, affine = np.random.default_rng(1), from_matvec(4 * np.eye(3), [100, 0, 0])
    write_image(
        tmp_path / "prep/sub-01/anat/sub-01_desc-preproc_T1w.nii.gz", rng.random((9, 9, 9)), affine
    )
    for number, n_volumes in ((1, 90), (2, 70)):
        stem, onsets_s = f"sub-01/func/sub-01_task-a_run-{number}", rng.uniform(0, 190, 12).round(1)
        write(tmp_path / f"raw/{stem}_events.tsv", events(0, np.sort(onsets_s), ["go"] * 12))
        lags_s = np.maximum(3 * np.arange(n_volumes)[:, None] - onsets_s, 0)
        data = rng.normal(1000, 2, (8, 8, 8, n_volumes))
        data[3 + number, 4, 4] += 10 * ((lags_s / 7) ** 10 * np.exp(10 - lags_s / 0.7)).sum(axis=1)
        grid = affine @ from_matvec(np.eye(3), [1 - number, 0, 0])
        write_image(tmp_path / f"prep/{stem}_space-T1w_desc-preproc_bold.nii.gz", data, grid, 3)
        write_image(
            tmp_path / f"prep/{stem}_space-T1w_desc-brain_mask.nii.gz", np.ones((8, 8, 8)), grid
        )
    run(tmp_path / "out", config)
    first = read(tmp_path / "out/sub-01/func/sub-01_task-a_space-T1w_clusters.tsv").iloc[0]
    assert first[["x", "y", "z", "size_mm3", "peak_time_s"]].tolist() == [116, 16, 16, 64, 7]
    assert first["effect"] == pytest.approx(1, abs=0.12)
    assert "Cluster 1 on the T1w image" in (tmp_path / "out/sub-01.html").read_text()
