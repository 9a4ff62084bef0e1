"""Links between EEG and BOLD in real recordings, through ``eegfuse run``."""

from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from hybrids import real_subject, series_as_volumes, write_prepared, write_stim

from builders import tsv, write
from running import run

pytestmark = pytest.mark.release


def couple(results, config, coupling):
    """Only as far as the group's files, since the subjects' pages would take most of the time."""
    config = config | {"analyses": ["coupling"], "coupling": coupling, "fmri": {"smoothing_mm": 0}}
    targets = [f"group/coupling/{name}/summary.json" for name in (".", *coupling["regressors"])]
    run(results, config, *(Path(target) for target in targets), cores=2)
    return results / "group/coupling"


def test_planted_trials_are_found_in_real_raw_recordings_and_shuffled_ones_not(real_data, tmp_path):
    root, results = tmp_path / "bids", tmp_path / "out"
    planted, centre = real_subject(root, real_data, is_shuffled=False)
    config = {
        "bids_dir": str(root),
        "analyses": ["eeg_informed"],
        "eeg_informed": {"measures": {"late": {"window": [0.25, 0.45]}}},
        "fmri": {"normalisation": "affine", "resolution_mm": 4},
    }
    said = run(results, config, cores=2)
    [row] = pd.read_csv(results / "group/trial_link/subjects.tsv", sep="\t").to_dict("records")
    assert row["linked"] and row["peak_t"] > 0
    peak = np.array([row[axis] for axis in "xyz"])
    assert np.linalg.norm(peak - [0, -18, 8] - (planted - centre)) < 12  # from the brain's centre
    assert "1 of 1 have" in said and "1 of 1 have" in (results / "report.html").read_text()

    real_subject(root, real_data, is_shuffled=True)
    said = run(results, config, cores=2)
    assert not pd.read_csv(results / "group/trial_link/subjects.tsv", sep="\t")["linked"].any()
    assert "none of 1" in said and "none of 1" in (results / "report.html").read_text()


def test_an_eeg_index_of_alertness_is_linked_to_bold_in_most_real_scans(real_data, tmp_path):
    for file in sorted(real_data.glob("alertness-pairs/sub-*_series.tsv")):
        series, stem = (
            pd.read_csv(file, sep="\t"),
            f"{file.name[:6]}/func/{file.name[:6]}_task-rest",
        )
        config = write_prepared(tmp_path, stem, series_as_volumes(series["bold_index"].values), 2.1)
        write_stim(tmp_path / "raw" / stem, 1 / 2.1, alertness=series["eeg_deconvolved"])
    coupling = {"regressors": {"alertness": {"series": "alertness"}}}
    folder = couple(tmp_path / "out", config, coupling)
    rows = pd.read_csv(folder / "subjects.tsv", sep="\t")
    assert len(rows) == 12 and (rows["found"] & (rows["peak_t"] > 0)).sum() >= 9
    assert nib.load(folder / "alertness/t.nii.gz").get_fdata().min() > 4
    assert pd.read_csv(folder / "lags.tsv", sep="\t").groupby("lag")["r"].mean().idxmax() in (
        4,
        6,
        8,
    )


def test_a_high_pass_that_removes_real_delta_power_is_named(real_data, tmp_path):
    """The sleepers of Sterpenich et al. (2021) who reached N3."""
    people = pd.read_csv(real_data / "sleep-power-states/participants.tsv", sep="\t")
    for label, game, _ in people[people["sub_reach_n3"] == "yes"].to_numpy():
        night = pd.read_csv(real_data / f"sleep-power-states/{label}.tsv.gz", sep="\t")
        stem = f"{label}/func/{label}_task-sleep"
        config = write_prepared(tmp_path, stem, series_as_volumes(night[game].values), 2.1)
        write(tmp_path / f"{label}.tsv", tsv(delta=night["delta"].fillna("n/a")))
    delta = {"series": "delta", "table": str(tmp_path / "sub-{subject}.tsv")}
    coupling = {
        "regressors": {"slow": delta | {"high_pass_s": None}, "fast": delta},
        "n_shifts": 49,
    }
    folder = couple(tmp_path / "out", config, coupling)
    summary = (folder / "summary.json").read_text()
    assert "The high-pass of 128 s removes most of fast" in summary
    assert "removes most of slow" not in summary
