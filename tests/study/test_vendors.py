"""Several vendors' files, and what `init`, `check` and `clean` must not keep silent on."""

import errno
import fcntl
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from mffpy import Writer
from mffpy.bin_writer import BinWriter

from builders import (
    checked,
    events,
    microvolts,
    said,
    tiny_study,
    tsv,
    write,
    write_bold,
    write_brainvision,
    write_eeg,
)
from eegfuse import InputError
from eegfuse._engine.claims import claim_results
from eegfuse._engine.cli import main
from eegfuse._engine.lock import COMMAND_LOCK, lock_results
from eegfuse._io import open_eeg, read_recording
from eegfuse._plan import Labels, grouped, plan_study
from eegfuse.eeg import find_volumes
from eegfuse.study import load_config

EEG, FUNC = "sub-01/eeg/sub-01_task-a", "sub-01/func/sub-01_task-a"
NAMES = ["Fp1", "C3", "Pz", "O2"]


def test_egi_events_count_once_and_trev_marks_the_volumes(tmp_path):
    start, file = datetime(2020, 1, 1, tzinfo=UTC), tmp_path / f"{EEG}_eeg.mff"
    file.parent.mkdir(parents=True)
    writer, block = Writer(str(file)), BinWriter(sampling_rate=250)
    writer.addxml("fileInfo", recordTime=start)
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    block.add_block(microvolts(33, 30).astype(np.float32))
    writer.addbin(block)
    marks = [(3 + 2 * n, "TREV") for n in range(12)] + [(4.4, "face"), (9.2, "hous"), (16, "face")]
    rows = [
        {"beginTime": start + timedelta(seconds=t), "duration": 1000, "code": c} for t, c in marks
    ]
    writer.addxml("eventTrack", "Events_ECI.xml", name="ECI", trackType="STIM", events=rows)
    writer.write()
    assert checked(tmp_path).subjects["01"].trials["eeg"] == {"face": 2, "hous": 1}
    volumes = find_volumes(open_eeg(file))
    assert volumes.marker == "TREV" and volumes.marked_s == pytest.approx(3 + 2 * np.arange(12))


def test_conditions_that_always_coincide_are_named_before_their_maps_are_nan(tmp_path):
    write_bold(tmp_path / FUNC)
    write(tmp_path / f"{FUNC}_events.tsv", events(0, [2, 2, 9, 9], ["a", "b"] * 2))
    assert "'a' and 'b' always come together" in said(checked(tmp_path))


@pytest.mark.parametrize(("length", "is_read"), [(10_000, True), (250, False)])
def test_one_segment_is_a_recording_and_many_short_ones_are_trials(tmp_path, length, is_read):
    extra = f"SegmentationType=MARKERBASED\nSegmentDataPoints={length}\n"
    write_brainvision(tmp_path / EEG, microvolts(4), NAMES, extra=extra)
    assert ("cut into trials" not in said(checked(tmp_path))) == is_read


@pytest.mark.parametrize(
    ("recorded", "expected"),
    [
        ([f"EEG {name}-LE" for name in NAMES], NAMES),
        (["Fp1-A2", "C3-M2", "Pz-AVG", "O2:M1"], NAMES),
        (["Fp1_REF", "C3_A2", "EEG:Pz", "O2_avg"], NAMES),
        ([f"{name}-Cz" for name in NAMES], NAMES),
        (["Fp1-F3", "F3-C3", "C3-A1", "C3-A2"], ["Fp1-F3", "F3-C3", "C3-A1", "C3-A2"]),
    ],
)
def test_a_name_loses_its_reference_unless_it_is_bipolar(tmp_path, recorded, expected):
    file = write_brainvision(tmp_path / "a", microvolts(4), recorded)
    table = write(tmp_path / "c.tsv", tsv(name=recorded, status=["bad", *["good"] * 3]))
    raw = read_recording(str(file), [str(table)]).raw
    assert raw.ch_names == expected and raw.info["bads"] == expected[:1]


def test_a_label_may_be_given_with_the_two_spaces_that_the_recorder_writes(tmp_path):
    marks = [("Stimulus", f"S  {code}", 3.3 * code) for code in (1, 2, 3)]
    write_brainvision(tmp_path / EEG, microvolts(4), NAMES, marks)
    settings = {"conditions": {"face": ["Stimulus/S  2"]}, "ignore": ["Stimulus/S  3"]}
    study = checked(tmp_path, conditions=["Stimulus/S  1", "face"], events=settings)
    assert not study.errors and study.subjects["01"].trials["eeg"] == {"Stimulus/S 1": 1, "face": 1}


def test_a_bad_column_in_many_tables_is_one_error(real_data):
    config = load_config([], {"bids_dir": str(real_data / "layouts/ds002814")})
    study = plan_study(config)
    assert sum("'duration'" in problem.message for problem in grouped(study.errors)) == 1
    assert "could not be read" in study.without_trials


def test_volume_rows_are_no_trials_where_no_column_names_the_conditions(tmp_path):
    write_bold(tmp_path / FUNC)
    write(tmp_path / f"{FUNC}_events.tsv", tsv(onset=[0, 2, 3.3], code=["R128", "R128", "S 1"]))
    assert checked(tmp_path).subjects["01"].trials["bold"] == {"event": 1}


@pytest.mark.parametrize(
    ("name", "task", "decision"),
    [
        ("ds006040", ["GRAD", "GRADON"], "is empty"),
        ("ds007181", "sleep", "BOLD is of rest, and is left out"),
        ("ds007216", "ExperienceSampling", "No condition has both EEG and fMRI"),
        ("natview", "checker", "No condition has both EEG and fMRI"),
    ],
)
def test_init_pairs_what_belongs_together_and_says_what_is_open(
    real_data, tmp_path, capsys, name, task, decision
):
    assert main(["init", "--bids", str(real_data / "layouts" / name)]) == 0
    text = capsys.readouterr().out
    config = load_config([write(tmp_path / "study.yaml", text)])
    assert config["task"] == task and decision in text
    assert not config["fmri"]["distortion_correction"]


def test_init_prefers_the_task_with_both_modalities_and_its_config_passes(tmp_path, capsys):
    root = tiny_study(tmp_path / "bids")
    for run in (1, 2, 3):
        write_eeg(root / f"sub-01/eeg/sub-01_task-b_run-{run}")
        write(root / f"sub-01/eeg/sub-01_task-b_run-{run}_events.tsv", events())
    main(["init", "--bids", str(root)])
    text = capsys.readouterr().out
    assert "To decide" not in text
    assert main(["check", "--config", str(write(tmp_path / "study.yaml", text))]) == 0
    assert "tasks that are not analysed: b" in capsys.readouterr().out


def test_eeg_inside_a_meg_file_is_named(tmp_path):
    stem = tiny_study(tmp_path) / "sub-02/meg/sub-02_task-a"
    write(stem.with_name(f"{stem.name}_meg.fif"), "")
    write(stem.with_name(f"{stem.name}_meg.json"), {"EEGChannelCount": 70})
    study = checked(tmp_path)
    assert "This MEG recording has EEG channels" in said(study) and "02" in study.left_out


def recordings(root, *paths):
    settings = {"recording": [str(root / path) for path in paths], "results_dir": str(root / "out")}
    return plan_study(load_config([], settings))


def test_namesakes_get_results_of_their_own_or_are_refused(tmp_path):
    for seed, name in enumerate(("ada", "ben")):
        write_brainvision(tmp_path / name / "rest", microvolts(4, seed=seed), NAMES)
    assert list(recordings(tmp_path, ".").subjects) == ["adaresteeg", "benresteeg"]
    first, results = recordings(tmp_path, "ada/rest_eeg.vhdr"), tmp_path / "out"
    (results / "work").mkdir(parents=True)
    claim_results(results, first)
    write(results / f"{first.subjects['resteeg'].eeg[0].key}_desc-clean_eeg.vhdr", "cleaned")
    with pytest.raises(InputError, match=r"would replace that of .*ada/rest_eeg"):
        claim_results(results, recordings(tmp_path, "ben"))
    (tmp_path / "ada").rename(tmp_path / "moved")
    claim_results(results, recordings(tmp_path, "moved"))


def test_a_later_command_does_not_replace_the_page_of_a_subjects_other_runs(tmp_path):
    def page_of(*tasks):
        study = recordings(tmp_path, *(f"sub-01_task-{task}_eeg.vhdr" for task in tasks))
        claim_results(tmp_path / "out", study)
        return Labels(study, load_config()).page["01"]

    for seed, task in enumerate("abc"):
        write_brainvision(tmp_path / f"sub-01_task-{task}", microvolts(4, seed=seed), NAMES)
    (tmp_path / "out/work").mkdir(parents=True)
    pages = [page_of(*tasks) for tasks in ("a", "b", "a", "b", "bc", "b", "ab")]
    assert pages == ["01", "01_task-b", "01", "01_task-b", "01_task-b", "01_task-b_2", "01"]


def test_without_flock_a_living_run_holds_the_folder_and_a_killed_one_does_not(
    tmp_path, monkeypatch
):
    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", flock)
    (tmp_path / "work").mkdir()
    code = "import sys, filelock; held = filelock.SoftFileLock(sys.argv[1]); held.acquire(); "
    words = [
        sys.executable,
        "-c",
        code + "print(flush=True); input()",
        tmp_path / "work/lock.owner",
    ]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(InputError, match="Another run"):
            lock_results(tmp_path, COMMAND_LOCK)
        holder.kill()
    lock = lock_results(tmp_path, COMMAND_LOCK)
    assert lock.is_locked
    lock.release()
