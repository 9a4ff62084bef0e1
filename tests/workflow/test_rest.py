"""Recordings without trials: one real file through `eegfuse clean`, and a simulated study."""

import json

import mne
import mne_bids
import nibabel as nib
import numpy as np
import pandas as pd
import pytest
import yaml
from nilearn.glm.first_level import first_level_from_bids

from builders import tsv, write
from eegfuse._conventions import TEMPLATE_SPACE
from eegfuse.simulate._rest import ALPHA_MM
from running import BIN, ROOT, call, run, validate_bids


def test_clean_takes_the_real_recording_to_a_file_and_its_page(real_data, tmp_path):
    source = mne.io.read_raw(next(real_data.glob("scanner-eeg/sub-01/eeg/*.vhdr")), verbose="error")
    source.save(tmp_path / "anna_raw.fif", verbose="error")
    output = call(BIN / "eegfuse", "clean", "anna_raw.fif", "out", "--cores", 1, cwd=tmp_path)
    file, page = (line.partition(": ")[2] for line in output.splitlines()[-2:])
    raw = mne.io.read_raw(file, preload=True, verbose="error")
    counts = raw.annotations.count()
    assert counts["Response/R128"] == 7 and 50 <= counts["Comment/heartbeat"] <= 62
    spectrum = raw.compute_psd(fmax=120, verbose="error")
    assert spectrum.get_data(fmin=55, fmax=65).mean() > 100 * spectrum.get_data(fmin=95).mean()
    data = raw.set_eeg_reference(verbose="error").filter(1, 30, verbose="error").get_data()
    assert np.std(data[:, (raw.times < 27) | (raw.times > 30.2)]) < 7e-6  # 49 µV before
    assert "Topographies of the pulse artifact" in (tmp_path / page).read_text()
    assert "Skipped: ERPs" in (tmp_path / "out/report.html").read_text()
    validate_bids(tmp_path / "out")


@pytest.fixture(scope="module")
def rested(tmp_path_factory):
    config = yaml.safe_load((ROOT / "config/examples/rest.yaml").read_text())
    config["demo"]["n_subjects"], config["export"] = 3, ["eeg", "bold"]
    results = tmp_path_factory.mktemp("rest") / "out"
    run(results, config, command="demo", cores=2)
    return results


@pytest.mark.release
def test_planted_alpha_is_found_from_raw_files_with_all_artifacts(rested):
    rows = pd.read_csv(rested / "group/coupling/subjects.tsv", sep="\t")
    assert len(rows) == 3 and (rows["peak_t"] < 0).all() and (rows["p_value"] <= 0.05).all()
    assert np.linalg.norm(rows[["x", "y", "z"]] - ALPHA_MM, axis=1).max() <= 8
    assert rows["t_map"][0].endswith("_contrast-alpha_stat-t_statmap.nii.gz")
    mean = nib.load(rested / "group/coupling/alpha/mean.nii.gz")
    voxel = np.unravel_index(np.nanargmin(mean.get_fdata()), mean.shape)
    assert np.linalg.norm(nib.affines.apply_affine(mean.affine, voxel) - ALPHA_MM) <= 8
    lags = pd.read_csv(rested / "group/coupling/lags.tsv", sep="\t")
    assert lags.groupby("lag")["r"].mean().abs().idxmax() in (4, 6)
    page = (rested / "report.html").read_text()
    assert "In 3 of 3 subjects" in page and "Skipped: ERPs" in page and "Epochs from" not in page
    assert "Head motion" in (rested / "sub-01.html").read_text()


@pytest.mark.release
@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::UserWarning")
def test_other_tools_open_the_exported_files(rested):
    study, stem = rested / "sourcedata/demo", "sub-01/eeg/sub-01_task-rest"
    path = mne_bids.get_bids_path_from_fname(rested / f"{stem}_desc-clean_eeg.vhdr")
    raw = mne_bids.read_raw_bids(path, verbose="error")
    original = mne.io.read_raw(study / f"{stem}_eeg.vhdr", verbose="error").annotations.onset
    volumes = raw.annotations.onset[raw.annotations.description == "Response/R128"]
    assert volumes == pytest.approx(original, abs=0.002)

    table = tsv(onset=[20, 120], duration=[20, 20], trial_type=["a", "a"])
    write(study / "sub-01/func/sub-01_task-rest_events.tsv", table)
    options = {"sub_labels": ["01"], "derivatives_folder": str(rested), "slice_time_ref": None}
    [mask] = rested.glob("sub-01/func/*_desc-brain_mask.nii.gz")
    [model], [images], [events], [confounds] = first_level_from_bids(
        study, "rest", TEMPLATE_SPACE, mask_img=mask, **options
    )
    assert (model.t_r, model.slice_time_ref) == (2, 0.5) and len(confounds[0]) == 150
    model.fit(images, events, confounds[0][["trans_x", "rot_x"]])
    assert nib.load(images[0]).header.get_zooms() == (4, 4, 4, 2)
    assert np.isfinite(model.compute_contrast("a").get_fdata()).all()


@pytest.mark.release
def test_the_bids_validator_sees_the_exported_files(rested):
    summary = json.loads(call(BIN / "bids-validator-deno", rested, "--json"))["summary"]
    assert sorted(summary["subjects"]) == ["01", "02", "03"]
    assert {"eeg", "func"} <= set(summary["dataTypes"])
