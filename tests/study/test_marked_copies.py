"""Marks that a person has made on a copy of the exported EEG."""

import mne
import numpy as np
import pytest
from eeglabio.raw import export_set

from builders import events, microvolts, noise_raw, write, write_bold, write_brainvision
from eegfuse._engine.plan import Plan
from eegfuse._plan import event_settings, run_events, with_recorded_marks
from eegfuse.study import check_study, load_config

NAMES, SPIKES = ["Fz", "Cz", "Pz", "Oz"], [5.2, 12.0, 31.64]
VOLUMES = [("Response", "R128", time) for time in 3 + 2.0 * np.arange(12)]
COPY = "marked/sub-01_task-rest_run-1_desc-clean"


@pytest.fixture
def root(tmp_path):
    for run in (1, 10):
        stem = tmp_path / f"bids/sub-01/eeg/sub-01_task-rest_run-{run}"
        write_brainvision(stem, microvolts(4), NAMES, [*VOLUMES, ("Comment", "spike", SPIKES[0])])
        write_bold(tmp_path / f"bids/sub-01/func/{stem.name}")
    return tmp_path


def check(root):
    settings = {"bids_dir": str(root / "bids"), "events": {"marks_dir": str(root / "marked")}}
    spikes = {"analyses": ["coupling"], "coupling": {"regressors": {"ied": {"events": "spike"}}}}
    config = load_config([], settings | spikes)
    return check_study(config), config


def save(root, kind, cut_s=0, sfreq=250):
    marks = [*VOLUMES, *(("Spike", "left", time) for time in SPIKES)]
    marks = [(a, b, time - cut_s) for a, b, time in marks if time > cut_s]
    data, times = np.ones((4, sfreq * (40 - cut_s))), [mark[2] for mark in marks]
    labels = ["R128" if mark[0] == "Response" else "spike" for mark in marks]
    if kind in ("vhdr", "vmrk"):
        header = write_brainvision(root / COPY, data, NAMES, marks, sfreq)
        for ending in (".vhdr", ".eeg") if kind == "vmrk" else ():
            header.with_suffix(ending).unlink()
    elif kind == "Markers":
        lines = [f"Sampling rate: {sfreq}Hz, SamplingInterval: {1000 / sfreq:g}ms"]
        lines += ["Type, Description, Position, Length, Channel", "New Segment, , 1, 1, All"]
        lines += [f"{a}, {b}, {round(time * sfreq) + 1}, 1, All" for a, b, time in marks]
        write(root / f"{COPY}_eeg_Raw Data.Markers", "\r\n".join(lines))
    elif kind == "set":
        notes = [labels, np.array(times), np.zeros(len(times))]
        export_set(str(write(root / f"{COPY}_eeg.set", "")), data, sfreq, NAMES, annotations=notes)
    elif kind in ("fif", "edf"):
        raw = noise_raw(NAMES, sfreq, 40 - cut_s).set_annotations(mne.Annotations(times, 0, labels))
        store = raw.save if kind == "fif" else raw.export
        store(write(root / f"{COPY}_eeg.{kind}", ""), overwrite=True, verbose="error")
    else:
        write(root / f"{COPY}_events.tsv", events(0, times, labels))


@pytest.mark.parametrize("kind", ["vhdr", "vmrk", "Markers", "set", "fif", "edf", "tsv"])
def test_a_copys_marks_join_those_of_its_run_once_and_a_cut_copy_is_refused(root, kind):
    save(root, kind)
    study, config = check(root)
    assert not study.errors
    marked, other = study.subjects["01"].eeg
    assert (marked.marks, other.marks) == ({"spike": 3}, {"spike": 1})
    settings = event_settings(config, study)
    found = with_recorded_marks(run_events(marked, None, settings, None), marked, settings)
    assert [mark.onset_s for mark in found.marks] == pytest.approx(SPIKES, abs=1e-5)
    inputs = Plan(config, study).job.events({"unit": study.subjects["01"].stems["eeg"]})
    assert any("/marked/" in file for file in inputs["tables"])
    save(root, kind, cut_s=1)
    assert "it was cut" in check(root)[0].errors[0].message


@pytest.mark.parametrize("kind", ["vhdr", "Markers", "set"])
def test_a_resampled_copy_is_refused(root, kind):
    save(root, kind, sfreq=125)
    assert "This copy has 125 Hz" in check(root)[0].errors[0].message


def test_a_copy_without_markers_is_held_to_its_length_and_a_stray_file_is_named(root):
    write_brainvision(root / COPY, microvolts(4, 38), NAMES, [("Comment", "spike", 9)])
    write(root / "marked/patient.tsv", events())
    said = " ".join(map(str, check(root)[0].problems))
    assert "lasts 38.0 s" in said and "patient.tsv: The name fits no EEG run" in said
