"""The evoked analyses through ``eegfuse run`` and ``eegfuse check``."""

import json
import shutil

import mne
import numpy as np
import pandas as pd
import pytest

from builders import features_study
from eegfuse import evoked
from eegfuse.study import check_study, load_config
from planted.evoked import EYES, MOUTH, N170_CHANNELS, simulate_n170
from planted.evoked_study import write_n170_study
from running import BIN, ROOT, call, job_counts, run

CONFIG = {
    "analyses": ["seifa", "bubbles", "channel_pools"],
    "eeg": {"ica": False, "epoch": [-0.1, 0.4], "reference": "average"},
    "seifa": {"n_evoked": 6, "n_interference": 4, "prewhiten": False},
    "gaussian_sources": {"behaviour": "correct", "n_components": 8, "n_permutations": 99},
    "bubbles": {"n_permutations": 39, "channels": ["PO8"]},
    "erp_statistics": {"hemispheres": {"sides": ["PO7", "PO8"]}},
}
MASKS = "sub-02/eeg/sub-02_task-faces_masks.npy"


def read(file):
    return pd.read_csv(file, sep="\t", dtype={"subject": str})


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    info = mne.create_info(N170_CHANNELS, 250, "eeg").set_montage("colin27_1005")
    forward = evoked.sphere_forward(info, 8)
    gains = forward["sol"]["data"].reshape(len(N170_CHANNELS), -1, 3).swapaxes(0, 1)
    epochs, n170 = simulate_n170(gains, 1000 * forward["source_rr"], effect=0.6, n_subjects=3)
    root = tmp_path_factory.mktemp("n170") / "bids"
    write_n170_study(root, epochs, n170)
    return root, n170


@pytest.fixture(scope="module")
def group(study):
    results = study[0].parent / "results"
    run(results, {"bids_dir": str(study[0]), **CONFIG})
    return results / "group"


def peak_place(image):
    return (np.array(np.unravel_index(image.argmax(), image.shape)) + 0.5) / len(image)


@pytest.mark.release
def test_the_planted_effects_reach_the_results_and_the_report(study, group):
    clean = mne.read_evokeds(group / "seifa/sub-01/clean_ave.fif", "own")
    assert np.corrcoef(clean.data[:, clean.time_as_index(0.17)[0]], -study[1])[0, 1] > 0.85
    assert read(group / "seifa/sub-01/factors.tsv")["goodness"].between(0, 1).all()

    model, images = (
        np.load(group / f"bubbles/sub-01/all/{n}.npz") for n in ("pixel_model", "images")
    )
    best = model["r2"].max(axis=(1, 2, 3)).argmax()
    assert model["times"][best] == pytest.approx(0.17, abs=0.02)
    assert peak_place(model["r2"][best, 0]) == pytest.approx(EYES, abs=0.1)
    assert images["categories"].tolist() == ["0", "1"]
    assert peak_place(images["behaviour_z"][1, 0]) == pytest.approx(MOUTH, abs=0.1)

    weights = read(group / "channel_pools/weights.tsv")["map"].to_numpy()
    assert np.corrcoef(weights, study[1])[0, 1] > 0.85
    erp = mne.read_evokeds(group.parent / "sub-02/eeg/sub-02_task-faces_ave.fif", "own")
    expected = 1e6 * weights @ erp.crop(0.12, 0.22).data.mean(axis=1)
    measures = read(group / "erp_statistics/measures.tsv").set_index(
        ["pool", "subject", "condition"]
    )
    assert measures.loc[("map", "02", "own"), "mean_uv"] == pytest.approx(expected, rel=1e-4)
    rows = read(group / "erp_statistics/comparisons.tsv")
    assert (rows["first"] == "other").all() and (rows["d"] > 0).all()
    assert "condition × hemisphere" in read(group / "erp_statistics/anova.tsv")["effect"].tolist()

    page = (group.parent / "report.html").read_text()
    for title in ("SEIFA", "Gaussian sources", "Bubbles", "Channel pools", "ERP statistics"):
        assert f"{title}</h2>" in page


@pytest.mark.parametrize(
    ("masks", "changes", "words"),
    [
        (None, {}, "masks.npy"),
        (np.ones((7, 4, 4)), {}, "7 masks for the 140 events"),
        (np.array([{}] * 140), {}, "cannot be read as an array"),
        (np.full((140, 4, 4), np.nan), {}, "holds NaN"),
        (np.ones((140, 4, 4)), {"gaussian_sources": {"behaviour": "key"}}, "no column 'key'"),
        (np.ones((140, 4, 4)), {"gaussian_sources": {"behaviour": "onset"}}, "too many"),
        (np.ones((140, 4, 4)), {"bubbles": {"response": "yes"}}, "No trial has 'yes'"),
        (np.ones((140, 4, 4)), {"bubbles": {"channels": ["PO9"]}}, "'PO9'"),
        (np.ones((140, 4, 4)), {"channel_pools": {"window": [0.3, 0.6]}}, "leaves `eeg.epoch`"),
    ],
)
def test_the_check_finds_what_is_missing_before_any_computing(
    study, tmp_path, masks, changes, words
):
    root = shutil.copytree(study[0], tmp_path / "bids")
    (root / MASKS).unlink()
    if masks is not None:
        np.save(root / MASKS, masks)
    config = load_config([], {"bids_dir": str(root), **CONFIG, **changes})
    assert any(words in str(problem) for problem in check_study(config).errors)


def test_erp_statistics_need_no_ica_and_no_raw_data(tmp_path):
    table = features_study(tmp_path / "in", 5, ("go", "stop"))[0]
    config = {"features": str(table), "analyses": ["erp_statistics"]}
    config["erp_statistics"] = {"pools": {"both": ["Cz", "Pz"]}, "measure": "peak"}
    folder = tmp_path / "out/group/erp_statistics"
    run(tmp_path / "out", config, "--until", "erp_statistics")
    wave = (
        read(tmp_path / "in/sub-01_0.tsv").query("0.12 <= time <= 0.22")[["Cz", "Pz"]].mean(axis=1)
    )
    assert read(folder / "measures.tsv")["peak_uv"][0] == pytest.approx(wave.min())
    assert len(json.loads((folder / "summary.json").read_text())["subjects"]) == 5


def test_the_example_plans_every_analysis_of_the_simulated_study(tmp_path):
    config = ROOT / "config/examples/evoked.yaml"
    jobs = job_counts(call(BIN / "eegfuse", "demo", tmp_path, "--config", config, "--", "-n"))
    assert jobs["seifa"] == jobs["bubbles"] == jobs["simulate_masks"] == 12
    assert jobs["channel_pools"] == jobs["erp_statistics"] == 1


@pytest.mark.parametrize(
    ("source", "file"), [("seifa", "seifa/sub-04/clean_ave"), ("pool", "channel_pools/sub-04_ave")]
)
def test_the_chosen_erp_is_what_enters_the_fusion(tmp_path, source, file):
    config = {"demo": {"n_subjects": 4}, "fusion": {"erp_source": source}}
    plan = run(tmp_path / "out", config, "-n", command="demo")
    inputs = plan.partition("rule collect_features:")[2].partition("output:")[0]
    assert f"group/{file}.fif" in inputs and "task-pictures_ave.fif" not in inputs
