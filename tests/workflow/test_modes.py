"""The analyses of single channels, as a user runs them."""

import json

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.io import wavfile

from builders import tsv, write, write_eeg
from planted.modes import band_noise, blinks, cry, mixed, relative_error, spikes
from running import run


def table(file):
    return pd.read_csv(file, sep="\t", dtype={"infant": str})


def raw_of(data, names):
    return mne.io.RawArray(
        1e-6 * np.array(data), mne.create_info(names, 250, "eeg"), verbose="error"
    )


def test_a_rest_recording_is_separated_without_events(tmp_path):
    heart = 100 * spikes(5000, 250, np.arange(0.5, 20, 0.8))
    muscle = band_noise(5000, 250, (10, 120))
    raw = raw_of([mixed(heart, muscle, 1), muscle], ["EMG1", "EMG2"])
    write_eeg(tmp_path / "study/sub-01/eeg/sub-01_task-rest", raw, n_markers=0)
    config = {
        "bids_dir": str(tmp_path / "study"),
        "analyses": ["separation"],
        "separation": {"channels": ["EMG1", "EMG2"], "target": "ecg"},
    }
    run(results := tmp_path / "results", config)
    folder = results / "group/separation/sub-01_task-rest"
    signals = table(folder / "signals.tsv").set_index("channel")
    assert relative_error(heart, signals["extracted"]["EMG1"].to_numpy()) < 0.3
    assert signals["cleaned"]["EMG2"].to_numpy() == pytest.approx(muscle, abs=1e-3)
    assert len(table(folder / "events.tsv")) == 25
    page = (results / "report.html").read_text()
    assert "Nothing was found" in page and "Modes and sources" in page and "warning" not in page
    assert "_eeg.eeg" in (results / "group/inputs.tsv").read_text()


@pytest.mark.release
def test_cries_in_plain_files_are_related_to_scores(tmp_path):
    planted = {"a": [-0.3, 0, 0.3], "b": [0.1, 0.4, 0.7], "c": [0.7, 0.8, 0.9], "silent": []}
    for name, values in planted.items():
        sound = np.concatenate([np.zeros(2000), *(cry(r, n_bouts=1) for r in values)])
        wavfile.write(tmp_path / f"{name}.wav", 8000, (5000 * sound).astype(np.int16))
    rows = tsv(file=["c", "b", "a", "silent"], infant=["03", "02", "01", "04"], pain=[9, 3, 1, 5])
    config = {
        "signal_files": [f"{name}.wav" for name in planted],
        "analyses": ["cry"],
        "cry": {"table": str(write(tmp_path / "infants.tsv", rows)), "score": "pain"},
    }
    run(results := tmp_path / "results", config)
    infants = table(results / "group/cry/infants.tsv")
    assert infants["infant"].tolist() == ["01", "02", "03", "04"]
    assert infants["mean"].tolist() == pytest.approx([0, 0.4, 0.8, np.nan], abs=0.1, nan_ok=True)
    relation = json.loads((results / "group/cry/summary.json").read_text())["relation"]
    assert relation["n"] == 3 and relation["r"] > 0.95
    assert "No voiced bout was found" in (results / "report.html").read_text()


@pytest.mark.release
def test_few_channel_blink_removal_saves_trials(tmp_path):
    onsets, stem = np.arange(1, 38, 1.3), tmp_path / "study/sub-01/eeg/sub-01_task-a"
    eyes = 300 * np.outer([1, 0.8, 0.3], blinks(10_000, 250, onsets[::3] + np.arange(10) / 25))
    brain = [5 * band_noise(10_000, 250, (1, 30), seed, 1) for seed in range(3)]
    write_eeg(stem, raw_of(eyes + brain, ["Fp1", "Fp2", "Cz"]), n_markers=0)
    events = tsv(onset=onsets, duration=0 * onsets, trial_type=["go"] * len(onsets))
    write(stem.with_name(f"{stem.name}_events.tsv"), events)
    config = {
        "bids_dir": str(tmp_path / "study"),
        "eeg": {"few_channel_blinks": True, "reference": "recorded"},
    }
    run(results := tmp_path / "results", config)
    quality = table(results / "group/quality.tsv").iloc[0]
    assert quality["n_blinks_removed"] == 10 and quality["n_trials_kept"] == len(onsets)
