"""Which files are analysed, how they pair, and how `check` tells of it."""

from pathlib import Path

import nibabel as nib
import numpy as np
import pytest

from builders import (
    ONSETS,
    checked,
    events,
    microvolts,
    tiny_study,
    write,
    write_bold,
    write_brainvision,
)
from eegfuse._engine.cli import main
from eegfuse._plan.clocks import events_on_own_clock
from eegfuse._plan.events import event_settings
from eegfuse._plan.pairing import pair_files
from eegfuse.study import load_config

EEG, FUNC = "sub-01/eeg/sub-01_task-a", "sub-01/func/sub-01_task-a"


def paired(*files, **config):
    return pair_files(Path("/study"), files, load_config([], {"bids_dir": "/study", **config}))


def names(runs):
    return [Path(run.file).name.removeprefix("sub-01_task-") for run in runs]


@pytest.mark.parametrize(
    ("copies", "key", "used"),
    [
        (["", "_rec-moco"], None, ""),
        (["", "_rec-moco"], "moco", "_rec-moco"),
        (["_rec-a", "_rec-b"], "b", "_rec-b"),
    ],
)
def test_an_acquisition_in_several_versions_counts_once(copies, key, used):
    study = paired(
        f"{EEG}_eeg.edf", *(f"{FUNC}{copy}_bold.nii" for copy in copies), reconstruction=key
    )
    subject = study.subjects["01"]
    assert names(subject.bold) == [f"a{used}_bold.nii"] and subject.bold[0].partner == EEG
    [warning] = study.problems
    assert warning.level == "warning" and "another version" in warning.message


def test_a_choice_between_versions_is_never_guessed():
    [error] = paired(f"{FUNC}_rec-a_bold.nii", f"{FUNC}_rec-b_bold.nii").errors
    assert "Set `reconstruction` to a or b" in error.message


def test_the_parts_of_a_split_recording_are_one_run():
    [run] = paired(f"{EEG}_split-01_eeg.fif", f"{EEG}_split-02_eeg.fif").subjects["01"].eeg
    assert run.parts == [f"/study/{EEG}_split-02_eeg.fif"]


def test_one_scan_under_two_names_is_pointed_out(tmp_path):
    for label in "xy":
        write_bold(tmp_path / f"{FUNC}_acq-{label}", AcquisitionTime="10:15:02.5")
    write(tmp_path / "task-a_events.tsv", events())
    [warning] = checked(tmp_path).problems
    assert "AcquisitionTime of sub-01_task-a_acq-x_bold" in warning.message


@pytest.mark.parametrize(
    ("pattern", "eeg", "bold"),
    [
        ("sub-01_task-a_run-1", [2], [2]),
        ("sub-1_run-02_bold", [1, 2], [1]),
        ("run-2", [1], [1]),
        ("sub-01_run-1_eeg.edf", [2], [1, 2]),
    ],
)
def test_one_run_can_be_left_out(pattern, eeg, bold):
    files = [
        f"{stem}_run-{n}_{end}"
        for stem, end in ((EEG, "eeg.edf"), (FUNC, "bold.nii"))
        for n in (1, 2)
    ]
    study = paired(*files, exclude={pattern: "aborted"})
    subject = study.subjects["01"]
    assert [[int(run.key[-1]) for run in runs] for runs in (subject.eeg, subject.bold)] == [
        eeg,
        bold,
    ]
    assert study.errors == [] and "left out: aborted" in study.problems[0].message
    assert "fits no file" in paired(*files, exclude={"sub-01_run-3": ""}).errors[0].message


def test_tasks_of_different_names_pair_when_listed():
    files = [
        f"sub-01/{kind}_run-{n}_{end}"
        for kind, end in (("eeg/sub-01_task-ON", "eeg.edf"), ("func/sub-01_task-x", "bold.nii"))
        for n in (1, 2)
    ]
    assert "`task: [x, ON]` pairs" in paired(*files).errors[0].message
    study = paired(*files, task=["x", "ON"])
    assert [run.partner[-7:] for run in study.subjects["01"].eeg] == ["x_run-1", "x_run-2"]
    assert study.problems == []


@pytest.mark.parametrize(
    "name",
    [
        "eeg/sub-01_task-a_run-1.vhdr",
        "EEG/data_01.mat",
        "eeg/sub-01_task-a_eeg.xdf",
        "eeg/sub-01_task-a_eeg.eeg",
        "func/sub-01_task-a_run-2.nii.gz",
        "func/sub-01_task-a_run-2_bold.img",
    ],
)
def test_a_recording_that_is_passed_over_is_named(name):
    [warning] = paired(f"{FUNC}_bold.nii", f"{FUNC}_sbref.nii", f"sub-01/{name}").problems
    assert warning.file == f"/study/sub-01/{name}" and "is not read" in warning.message


@pytest.fixture
def spanning(tmp_path):
    """One EEG recording over an aborted start and three scans, with events under func/ only."""
    starts = [20, 51.3, 90.7]
    marks = [("Response", "R128", start + 2 * n) for start in starts for n in range(12)]
    aborted = [("Response", "R128", time) for time in (2.5, 4.5, 6.5)]
    write_brainvision(tmp_path / EEG, microvolts(3, 120), ["Fz", "Cz", "Pz"], aborted + marks)
    for number in (1, 2, 3):
        write_bold(tmp_path / f"{FUNC}_run-{number}")
        write(tmp_path / f"{FUNC}_run-{number}_events.tsv", events(0.1 * number))
    return tmp_path, starts, [mark[2] for mark in aborted + marks]


@pytest.mark.parametrize(("exclude", "scans"), [({}, [0, 1, 2]), ({"run-2": ""}, [0, 2])])
def test_one_eeg_recording_gets_the_trials_of_all_its_scans(spanning, exclude, scans):
    root, starts, marks = spanning
    study = checked(root, exclude=exclude)
    subject, settings = study.subjects["01"], event_settings(load_config())
    found = events_on_own_clock("eeg", subject.eeg[0], subject.bold, marks, settings, None)[0]
    expected = [starts[n] + 0.1 * (n + 1) + onset for n in scans for onset in ONSETS]
    assert study.errors == [] and found.onsets_s == pytest.approx(expected)
    assert (
        subject.trials["eeg"]
        == subject.trials["bold"]
        == dict.fromkeys(["go", "stop"], 2 * len(scans))
    )


def test_each_scan_gets_its_own_part_of_the_eegs_table(spanning):
    root, starts, marks = spanning
    write(root / f"{EEG}_events.tsv", events(0, np.add(starts, [5, 6, 7]), ["go"] * 3))
    subject, settings = (
        checked(root, events={"source": "eeg"}).subjects["01"],
        event_settings(load_config()),
    )
    onsets = [
        events_on_own_clock("bold", run, subject.eeg, marks, settings, None)[0].onsets_s
        for run in subject.bold
    ]
    np.testing.assert_allclose(onsets, [[5], [6], [7]])


def test_scans_that_do_not_match_the_runs_are_refused_by_the_check(spanning):
    write_bold(spanning[0] / f"{FUNC}_run-4")
    write(spanning[0] / f"{FUNC}_run-4_events.tsv", events())
    assert "3 scans for 4 BOLD runs" in checked(spanning[0]).errors[0].message


@pytest.mark.parametrize(
    ("qform", "message"), [(None, "gives no orientation"), (np.diag([-1, 1, 1, 1]), "disagree")]
)
def test_an_image_whose_left_and_right_are_in_doubt_is_named(tmp_path, qform, message):
    file = tiny_study(tmp_path) / f"{FUNC}_bold.nii.gz"
    image = nib.load(file)
    image = nib.Nifti1Image(image.get_fdata(), None, image.header)
    image.header.set_sform(None if qform is None else np.eye(4), 0 if qform is None else 1)
    image.header.set_qform(qform, 0 if qform is None else 1)
    image.to_filename(file)
    [warning] = checked(tmp_path).problems
    assert message in warning.message


def test_check_says_a_repeated_problem_once_and_the_first_decision_first(tmp_path, capsys):
    for label in ("01", "02", "03"):
        for task in "ab":
            write(tmp_path / f"sub-{label}/func/sub-{label}_task-{task}_bold.nii.gz", "")
            write(tmp_path / f"task-{task}_events.tsv", events())
    assert main(["check", "--bids", str(tmp_path)]) == 2
    first, second = (
        line for line in capsys.readouterr().out.splitlines() if line.startswith("error")
    )
    assert "several tasks" in first
    assert second.startswith("error: 6 files (") and "and 3 more): The file is empty" in second
