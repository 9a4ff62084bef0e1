"""Bad stretches, breaks, trigger codes and labels, as laboratories save them."""

import mne
import numpy as np
import pytest
from scipy.io import savemat

from builders import (
    FIRST_VOLUME_S,
    ONSETS,
    checked,
    events,
    microvolts,
    noise_raw,
    tiny_study,
    tsv,
    write,
    write_brainvision,
    write_edf,
)
from eegfuse import InputError
from eegfuse._engine.cli import main
from eegfuse._io import read_recording, recorded_markers
from eegfuse._plan.clocks import events_on_own_clock
from eegfuse._plan.events import event_settings, read_events
from eegfuse.study import check_study, load_config

NAMES = ["Fz", "Cz", "Pz", "Oz"]
EEG, FUNC = "sub-01/eeg/sub-01_task-a", "sub-01/func/sub-01_task-a"


def opened(root, **config):
    """The first EEG run, as the cleaning gets it."""
    study = checked(root, **config)
    assert study.errors == []
    run = study.subjects["01"].eeg[0]
    return read_recording(run.file, run.channels, run.sidecars, run.positions, run.corrections).raw


def kept_by_mne(raw, onsets):
    marks = np.column_stack(
        [np.round(np.multiply(onsets, 250)), [0] * len(onsets), [1] * len(onsets)]
    )
    epochs = mne.Epochs(raw, marks.astype(int), tmin=-0.1, tmax=0.5, preload=True, verbose="error")
    return [onsets[index] for index in epochs.selection]


def read(tmp_path, config=None, **columns):
    file = str(write(tmp_path / "e.tsv", tsv(**columns)))
    return read_events([file], event_settings(load_config([], config)), tr=2)


@pytest.mark.parametrize(
    ("marks", "row", "config"),
    [
        ([], "5.9\t1\tBAD_movement", {}),
        ([], "5.9\t1\tbad_blink", {}),
        ([], "5.9\t1\tcough", {"events": {"bad": ["cough"]}}),
        ([("Bad Interval", "Userdefined", 5.9, 250)], "", {}),
        ([("Comment", "BAD_movement", 5.9, 250)], "", {}),
        ([("New Segment", "", 6.2)], "", {}),
        ([("DC Correction", "", 6.2)], "", {}),
        ([], "6.2\t900\tboundary", {}),  # EEGLAB's duration is what was cut out
        ([], "6.2\t0\tNew Segment/", {}),
    ],
)
def test_a_bad_stretch_or_a_break_costs_its_trial_and_no_other(tmp_path, marks, row, config):
    write_brainvision(tmp_path / EEG, microvolts(4), NAMES, marks)
    write(tmp_path / f"{EEG}_events.tsv", events() + row)
    assert kept_by_mne(opened(tmp_path, **config), ONSETS) == [2.5, 11.25, 17.0]
    assert checked(tmp_path, **config).conditions == ["go", "stop"]


def test_bad_rows_count_from_whichever_table_holds_them(tmp_path):
    tiny_study(tmp_path)
    write(tmp_path / f"{EEG}_events.tsv", events(FIRST_VOLUME_S) + "5.4\t1\tBAD_a\n")
    write(tmp_path / f"{FUNC}_events.tsv", events() + "5.9\t1\tBAD_b\n")
    for source in ("auto", "func"):
        config = load_config([], {"bids_dir": str(tmp_path), "events": {"source": source}})
        subject = check_study(config).subjects["01"]
        [eeg], marks = subject.eeg, FIRST_VOLUME_S + 2.0 * np.arange(12)
        found = events_on_own_clock("eeg", eeg, subject.bold, marks, event_settings(config), None)[
            0
        ]
        starts = {
            stretch.label: stretch.onset_s
            for stretch in [*eeg.corrections.stretches, *found.stretches]
        }
        assert starts == pytest.approx({"BAD_a": 5.4, "BAD_b": 5.9 + FIRST_VOLUME_S})


def test_a_trial_type_that_starts_with_bad_rejects_nothing(tmp_path):
    raw = noise_raw(NAMES).set_annotations(mne.Annotations(ONSETS, 0.5, "bad_outcome"))
    (tmp_path / EEG).parent.mkdir(parents=True)
    raw.save(tmp_path / f"{EEG}_eeg.fif", verbose="error")
    assert kept_by_mne(opened(tmp_path), ONSETS) == ONSETS
    assert checked(tmp_path).conditions == ["bad_outcome"]


@pytest.mark.parametrize(
    ("table", "stored"), [(None, [5, 25]), ([5, 75], [5, 25]), ([5, 22, 25], [5, 22, 25])]
)
def test_events_after_a_pause_of_an_edf_file_land_on_their_samples(tmp_path, table, stored):
    notes = [(5, "go"), (75, "go")]
    write_edf(tmp_path / f"{EEG}_eeg.edf", microvolts(4), NAMES, notes=notes, pause=(20, 50))
    if table:
        write(tmp_path / f"{EEG}_events.tsv", events(0, table, ["go"] * len(table)))
    [run] = checked(tmp_path).subjects["01"].eeg
    settings = event_settings(load_config())
    assert events_on_own_clock("eeg", run, [], [], settings, None)[0].onsets_s == stored
    assert kept_by_mne(opened(tmp_path), [19.0, 19.8, 20.2]) == [19.0, 20.2]


def cut_set(stem):
    labels = np.array([(name,) for name in NAMES], dtype=[("labels", object)])
    fields = {"nbchan": 4, "pnts": 250, "trials": 3, "srate": 250.0, "xmin": 0, "xmax": 0.996}
    savemat(
        f"{stem}_eeg.set",
        {"data": np.ones((4, 250, 3)), "chanlocs": labels, "event": [], **fields},
        appendmat=False,
    )
    return f"{stem}_eeg.set"


def cut_fif(stem):
    mne.make_fixed_length_epochs(noise_raw(), verbose="error").save(
        f"{stem}_eeg.fif", verbose="error"
    )
    return f"{stem}_eeg.fif"


def cut_brainvision(stem):
    return write_brainvision(stem, microvolts(4), NAMES, extra="SegmentationType=MARKERBASED\n")


@pytest.mark.parametrize("save", [cut_set, cut_fif, cut_brainvision])
def test_data_that_are_cut_into_trials_are_refused_as_such(tmp_path, save):
    with pytest.raises(InputError, match="already cut into trials"):
        read_recording(str(save(tmp_path / "x")))


CODES = [1, 2, 3, 2, 1, 3]


@pytest.mark.parametrize(
    ("rest", "length", "offset"),
    [(0, None, 0), (0, 5, 0), (0, None, 65280), (0, 5, 65280), (0, 5, 2**16 + 2**20), (255, 5, 0)],
    ids=["held", "pulses", "held, high lines", "pulses, high lines", "status bits", "active low"],
)
def test_every_code_of_a_trigger_channel_is_found_beside_the_annotations(
    tmp_path, rest, length, offset
):
    port, onsets = np.full(10_000, rest), [2, 7, 12, 17, 22, 27]
    for onset, code in zip(onsets, CODES, strict=True):
        port[250 * onset :][:length] = code
    values, notes = np.vstack([microvolts(4), port + offset]), [(2, "1"), (30, "sneeze")]
    file = write_edf(tmp_path / "x.bdf", values, [*NAMES, "Status"], notes=notes)
    times, _, names = recorded_markers(str(file))
    assert (times, names) == ([*onsets, 30], [*map(str, CODES), "sneeze"])


def test_several_trigger_channels_are_told_apart(tmp_path):
    values = np.vstack([microvolts(4), np.zeros((2, 10_000))])
    values[4, 500:505], values[5, 1000:1005] = 1, 1
    file = write_brainvision(tmp_path / "x", values, [*NAMES, "DIN1", "DIN2"])
    table = write(
        tmp_path / "c.tsv", tsv(name=[*NAMES, "DIN1", "DIN2"], type=["EEG"] * 4 + ["TRIG"] * 2)
    )
    assert recorded_markers(str(file), [str(table)])[::2] == ([2, 4], ["DIN1/1", "DIN2/1"])


@pytest.mark.parametrize(
    "label", ["none", "NA", "null", "bad_outcome", "bad", "pulse", "edge_left", "volume"]
)
def test_an_ordinary_word_is_a_trial_type(tmp_path, label):
    assert (
        read(tmp_path, onset=[1, 4, 5, 11, 19], trial_type=[label] * 5).trial_types == [label] * 5
    )


def test_the_recorders_marks_are_set_aside_and_listed(tmp_path, capsys):
    marks = [
        "Volume/V  1",
        "SyncStatus/Sync On",
        "Comment/actiCAP Data On",
        "Pulse Artifact/R",
        "n/a",
    ]
    write_brainvision(tmp_path / EEG, microvolts(4), NAMES)
    write(tmp_path / f"{EEG}_events.tsv", events(0, [2, 4, 6, 8, 10, 12, 14], [*marks, "go", "go"]))
    assert main(["check", "--bids", str(tmp_path)]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[-4:-2] == ["conditions: go", "  go: 2 trials in EEG"]
    assert all(f"{' '.join(mark.split())} (1 row)" in lines[-2] for mark in marks)


def test_doubtful_tables_are_pointed_out(tmp_path):
    assert "one of: stim_type" in read(tmp_path, onset=[1, 2], stim_type=["a", "b"]).notes[0]
    burst = [*(0.013 * np.arange(30)), 10, 20]
    assert (
        "30 trials follow each other" in read(tmp_path, onset=burst, trial_type=["a"] * 32).notes[0]
    )
    assert (
        "1 trials are listed twice" in read(tmp_path, onset=[1, 1], trial_type=["a"] * 2).notes[0]
    )


def test_a_delay_moves_the_trials_but_not_the_bad_stretches(tmp_path):
    found = read(tmp_path, {"events": {"delay_s": 0.03}}, onset=[1, 2], trial_type=["a", "BAD_x"])
    assert (found.onsets_s, found.stretches[0].onset_s) == ([1.03], 2)


def test_trials_that_a_column_leaves_out_are_modelled_but_are_no_condition(tmp_path):
    table = {"onset": ONSETS, "trial_type": ["go"] * 4, "correct": ["1", "0", "1.0", "n/a"]}
    only = {"events": {"only": {"correct": [1]}}}
    assert read(tmp_path, only, **table).trial_types == ["go", "go (not chosen)"] * 2
    write_brainvision(tmp_path / EEG, microvolts(4), NAMES)
    write(tmp_path / f"{EEG}_events.tsv", tsv(**table))
    study = checked(tmp_path, **only)
    assert (study.conditions, study.subjects["01"].trials) == (["go"], {"eeg": {"go": 2}})
    assert (
        "no column 'right'" in checked(tmp_path, events={"only": {"right": [1]}}).errors[0].message
    )


def test_a_condition_without_a_usable_trial_is_an_error_before_any_computing(tmp_path):
    write_brainvision(tmp_path / EEG, microvolts(4), NAMES)
    write(tmp_path / f"{EEG}_events.tsv", events(0, [5, 39.9], ["go", "late"]))
    [error] = checked(tmp_path).errors
    assert "Every trial of 'late' lies outside the EEG" in error.message
