"""Tables on another clock or in another unit, and triggers that do not come once a volume."""

import shutil

import numpy as np
import pytest

from builders import (
    events,
    microvolts,
    said,
    tsv,
    write,
    write_bold,
    write_brainvision,
    write_edf,
    write_image,
)
from eegfuse._io import open_eeg
from eegfuse._plan import event_settings, events_on_own_clock, run_events
from eegfuse._preprocessing.scanner import volume_marks
from eegfuse.eeg import find_volumes
from eegfuse.simulate import Scan, simulate_recording
from eegfuse.study import check_study, load_config

EEG, FUNC = "sub-01/eeg/sub-01_task-a", "sub-01/func/sub-01_task-a"
NAMES = ["Fz", "Cz", "Pz", "Oz"]
VOLUMES, TRIALS = 9 + 2.0 * np.arange(12), np.array([11.3, 14.9, 17.2, 22.5, 25.4, 30.1])
TRIGGERS = [("Response", "R128", time) for time in VOLUMES]
STIMULI = [("Stimulus", "S  1", time) for time in TRIALS]


def record(root, marks, **table):
    write_brainvision(root / EEG, microvolts(4), NAMES, marks)
    if table:
        write(root / f"{EEG}_events.tsv", tsv(**table))


def check(root, **settings):
    config = load_config([], {"bids_dir": str(root), **settings})
    return check_study(config), config


def errors(root, **settings):
    return " ".join(problem.message for problem in check(root, **settings)[0].errors)


def onsets(root, modality="eeg", marks_s=VOLUMES, **settings):
    study, config = check(root, **settings)
    assert not study.errors
    subject = study.subjects["01"]
    run, settings = subject.runs(modality)[0], event_settings(config, study)
    partners = subject.partners_of(run)
    return events_on_own_clock(modality, run, partners, marks_s, settings, None)[0].onsets_s


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize(("onset_error", "sample_error"), [(-9, 0), (0, 700)])
def test_of_onset_and_sample_the_one_that_fits_the_markers_serves_both_modalities(
    tmp_path, first, onset_error, sample_error
):
    samples = np.round(250 * TRIALS).astype(int) + first + sample_error
    record(tmp_path, TRIGGERS + STIMULI, onset=TRIALS + onset_error, sample=samples, value=[1] * 6)
    write_bold(tmp_path / FUNC)
    assert onsets(tmp_path) == pytest.approx(TRIALS, abs=1e-6 + 0.002 * bool(onset_error))
    assert onsets(tmp_path, "bold") == pytest.approx(TRIALS - 9, abs=0.0021)


def test_without_markers_a_difference_needs_a_decision_unless_it_is_a_former_rate(tmp_path):
    record(tmp_path, [], onset=TRIALS - 9, sample=250 * TRIALS, trial_type=["go"] * 6)
    assert "differ by 9.000 s" in errors(tmp_path)
    assert onsets(tmp_path, events={"clock": "sample"}) == pytest.approx(TRIALS)
    assert onsets(tmp_path, events={"clock": "onset"}) == pytest.approx(TRIALS - 9)
    record(tmp_path, [], onset=TRIALS, sample=5000 * TRIALS, trial_type=["go"] * 6)
    assert onsets(tmp_path) == pytest.approx(TRIALS)


@pytest.mark.parametrize(
    ("marks", "times", "labels", "shift_s"),
    [
        (TRIGGERS, [*TRIALS, *VOLUMES], ["go"] * 6 + ["R128"] * 12, 2),  # exactly one TR
        (TRIGGERS, [*TRIALS, *VOLUMES], ["go"] * 6 + ["5"] * 12, 7),
        (STIMULI, TRIALS, ["S 1"] * 6, 0.4),
        (STIMULI, TRIALS, ["go"] * 6, 9),
    ],
)
def test_a_shifted_table_is_refused_and_the_remedy_puts_it_right(
    tmp_path, marks, times, labels, shift_s
):
    record(tmp_path, marks, onset=np.subtract(times, shift_s), trial_type=labels)
    assert f"{shift_s:.1f}" in errors(tmp_path) and "`events.clock: markers`" in errors(tmp_path)
    settled = onsets(tmp_path, events={"clock": "markers", "ignore": ["5"]})
    assert settled == pytest.approx(TRIALS, abs=0.003)


def test_a_stimulus_may_follow_its_cue_and_unrelated_markers_say_nothing(tmp_path):
    for times in (TRIALS + 0.5, [3.1, 8.2, 9.9, 19.3, 28.0, 33.3]):
        record(tmp_path, STIMULI + TRIGGERS, onset=times, trial_type=["go"] * 6)
        assert onsets(tmp_path) == pytest.approx(times)
    record(tmp_path, TRIGGERS, onset=VOLUMES + 1.5, value=[1] * 12)  # a stimulus in each volume
    assert onsets(tmp_path) == pytest.approx(VOLUMES + 1.5)


@pytest.mark.parametrize("label", ["R128", "5"])
def test_a_bold_table_on_the_eegs_clock_is_known_by_its_volume_rows(tmp_path, label):
    write_bold(tmp_path / FUNC)
    table = events(0, [*TRIALS, *VOLUMES], ["go"] * 6 + [label] * 12)
    write(tmp_path / f"{FUNC}_events.tsv", table)
    assert "which it has at 9.000 s" in errors(tmp_path)
    assert onsets(tmp_path, "bold", events={"clock": "markers"}) == pytest.approx(TRIALS - 9)


def test_a_bold_table_that_counts_from_the_task_is_known_by_the_eegs_markers(tmp_path):
    record(tmp_path, TRIGGERS + STIMULI)
    write_bold(tmp_path / FUNC)
    write(tmp_path / f"{FUNC}_events.tsv", events(-11, TRIALS, ["go"] * 6))
    assert "s before the EEG's markers" in errors(tmp_path)
    write(tmp_path / f"{EEG}_events.tsv", events(0, TRIALS, ["go"] * 6))
    assert onsets(tmp_path, "bold", events={"source": "eeg"}) == pytest.approx(
        TRIALS - 9, abs=0.003
    )


def interrupted(root, marked=TRIALS, **table):
    """An EDF+D file that pauses for 50 s after 20 s; its own markers run on through that."""
    notes = [(time, "go") for time in running(marked)] or [(0, "Recording starts")]
    write_edf(root / f"{EEG}_eeg.edf", microvolts(4), NAMES, notes=notes, pause=(20, 50))
    write(root / f"{EEG}_events.tsv", tsv(**table, trial_type=["go"] * len(table["onset"])))


def running(times):
    return np.add(times, 50 * (np.array(times) >= 20))


@pytest.mark.parametrize("clock", [running, np.array], ids=["counts pauses", "leaves them out"])
def test_a_shifted_table_of_an_interrupted_recording_is_refused_or_settled(tmp_path, clock):
    interrupted(tmp_path, onset=clock(TRIALS) - 9)
    assert "9.000 s before" in errors(tmp_path)
    assert onsets(tmp_path, events={"clock": "markers"}) == pytest.approx(TRIALS)
    interrupted(tmp_path, onset=running(TRIALS) - 9, sample=np.round(250 * clock(TRIALS)))
    assert onsets(tmp_path) == pytest.approx(TRIALS, abs=0.003)
    interrupted(tmp_path, [], onset=clock(TRIALS) - 9, sample=np.round(250 * TRIALS))
    assert "markers do not tell which is right" in errors(tmp_path)


def test_markers_or_samples_tell_whether_a_table_counts_the_pauses(tmp_path):
    interrupted(tmp_path, TRIALS[:4], onset=TRIALS[:4])  # one event would lie in the pause
    assert onsets(tmp_path) == pytest.approx(TRIALS[:4])
    logged = [*running(TRIALS), 30, 40]  # the task went on while the recorder paused
    interrupted(tmp_path, [], onset=logged, sample=[*np.round(250 * TRIALS), "n/a", "n/a"])
    assert onsets(tmp_path) == pytest.approx(TRIALS)


def test_a_bad_stretch_does_not_grow_by_the_pause_that_it_lasts_through(tmp_path):
    interrupted(tmp_path, onset=[5])
    write(tmp_path / f"{EEG}_events.tsv", tsv(onset=[18], duration=[55], trial_type=["BAD_x"]))
    [stretch] = check(tmp_path)[0].subjects["01"].eeg[0].corrections.stretches
    assert (stretch.onset_s, stretch.duration_s) == (18, 5)


@pytest.mark.parametrize("label", ["S 1", "go"])
def test_a_table_that_runs_on_through_a_break_or_drifts_does_not_pass_in_silence(tmp_path, label):
    times = np.cumsum(np.random.default_rng(0).uniform(0.7, 2, 24)).round(2)
    marks = [("Stimulus", "S  1", time) for time in times]
    record(tmp_path, marks, onset=times + 4.3 * (np.arange(24) > 15), trial_type=[label] * 24)
    assert "s later than its first do" in errors(tmp_path) and "lie 4.30" in errors(tmp_path)
    record(tmp_path, marks, onset=0.99 * times, trial_type=[label] * 24)
    assert f"lie {0.01 * np.ptp(times):.2f}" in errors(tmp_path) and "earlier" in errors(tmp_path)


def test_a_bold_table_that_drifts_is_refused_and_stray_rows_are_a_warning(tmp_path):
    record(tmp_path, TRIGGERS + STIMULI)
    write_bold(tmp_path / FUNC)
    write(tmp_path / f"{FUNC}_events.tsv", events(0, 1.02 * (TRIALS - 9), ["go"] * 6))
    assert "later than its first do" in errors(tmp_path)
    write(tmp_path / f"{EEG}_events.tsv", events(0, TRIALS, ["go"] * 6))
    assert not errors(tmp_path) and "later than its first do" in said(check(tmp_path)[0])
    shutil.rmtree((tmp_path / FUNC).parent)
    record(tmp_path, STIMULI, onset=np.add(TRIALS, [0, 0.9, 0, -0.7, 0, 0.3]), value=["S 1"] * 6)
    assert "Some of the table's events of the same name" in said(check(tmp_path)[0], "warning")


def test_a_chosen_table_that_is_missing_is_named_and_the_other_keeps_its_clock(tmp_path):
    record(tmp_path, TRIGGERS)
    write_bold(tmp_path / FUNC)
    write(tmp_path / f"{FUNC}_events.tsv", events(0, TRIALS[:4], ["go"] * 4))
    assert "this recording has no events.tsv" in str(check(tmp_path, events={"source": "eeg"})[0])
    assert onsets(tmp_path, "bold", events={"source": "eeg"}) == pytest.approx(TRIALS[:4])
    (tmp_path / f"{FUNC}_events.tsv").rename(tmp_path / f"{EEG}_events.tsv")
    for source in ("eeg", "func"):
        found = onsets(tmp_path, "bold", events={"source": source})
        assert found == pytest.approx(TRIALS[:4] - 9)
    assert "takes the events of its EEG" in str(check(tmp_path, events={"source": "func"})[0])


@pytest.mark.parametrize(
    ("rows", "conditions"),
    [
        ({5: VOLUMES[::2], 1: TRIALS}, ["1"]),
        ({5: VOLUMES[::2], 6: VOLUMES[1::2], 1: TRIALS}, ["1"]),
        ({5: VOLUMES[::2]}, ["5"]),
        ({5: VOLUMES[::2], 1: VOLUMES[::2] + np.linspace(0.3, 0.7, 6)}, ["1", "5"]),
        ({5: np.delete(VOLUMES[0] + 4 * np.arange(7), 3), 2: [21], 1: TRIALS}, ["1", "2", "5"]),
        ({5: VOLUMES[::2], "R128": VOLUMES, 1: TRIALS}, ["1", "5"]),
    ],
    ids=["trigger", "toggle", "only event", "answered", "oddball", "beside a trigger"],
)
def test_a_bare_code_at_every_second_volume_is_the_scanners_unless_it_acts_as_a_stimulus(
    tmp_path, rows, conditions
):
    write_bold(tmp_path / FUNC)
    listed = sorted((time, str(code)) for code, times in rows.items() for time in times)
    write(tmp_path / f"{FUNC}_events.tsv", events(-9, *zip(*listed, strict=True)))
    study = check(tmp_path)[0]
    assert study.conditions == conditions and "every second volume" in str(study.problems)
    assert check(tmp_path, conditions=["5"])[0].conditions == ["5"]


@pytest.mark.parametrize("count", [2, 3])
def test_a_bare_code_for_some_volumes_is_no_condition_and_trials_reach_the_bold(tmp_path, count):
    scan, trials = Scan(tr=2, n_slices=20, n_volumes=15, start_s=3), [4.4, 9.3, 13.7, 18.1, 26.2]
    raw = simulate_recording(channels=NAMES, sfreq=1000, duration_s=36, seed=0, scan=scan).raw
    marks = [("Stimulus", "S  5", time) for time in raw.annotations.onset[::count]]
    marks += [("Stimulus", "S  1", time) for time in trials]
    write_brainvision(tmp_path / EEG, 1e6 * raw.get_data(NAMES), NAMES, marks, sfreq=1000)
    write_image(write_bold(tmp_path / FUNC), np.ones((6, 6, 4, 15)), tr=2)
    marks_s = volume_marks(find_volumes(open_eeg(tmp_path / f"{EEG}_eeg.vhdr"), tr=2))
    assert check(tmp_path)[0].conditions == ["Stimulus/S 1"]
    assert onsets(tmp_path, "bold", marks_s) == pytest.approx(np.subtract(trials, 3), abs=0.02)


def test_natviews_trials_lie_on_its_own_markers(real_data, tmp_path):
    source = real_data / "layouts/natview/sub-01/ses-01/eeg/sub-01_ses-01_task-checker"
    write_brainvision(tmp_path / EEG, np.tile(microvolts(2, 20), 242), NAMES[:2], sfreq=5000)
    for ending in ("eeg.vmrk", "events.tsv"):
        shutil.copyfile(f"{source}_{ending}", tmp_path / f"{EEG}_{ending}")
    study, config = check(tmp_path, events={"column": "marker_code"}, eeg={"scanner": False})
    found = run_events(study.subjects["01"].eeg[0], None, event_settings(config), None)
    assert not study.errors
    assert found.onsets_s[found.trial_types.index("S 1")] == pytest.approx(167104 / 5000)


def test_each_folder_has_its_unit_and_one_for_both_is_refused(tmp_path):
    record(tmp_path, TRIGGERS, onset=1000 * TRIALS, trial_type=["go"] * 6)
    write_bold(tmp_path / FUNC)
    write(tmp_path / f"{FUNC}_events.tsv", events(-9, TRIALS, ["go"] * 6))
    assert "`events.unit: {eeg: ms}`" in errors(tmp_path)
    assert "so they are seconds" in errors(tmp_path, events={"unit": "ms"})
    for modality, expected in (("eeg", TRIALS), ("bold", TRIALS - 9)):
        assert onsets(tmp_path, modality, events={"unit": {"eeg": "ms"}}) == pytest.approx(expected)


def test_samples_do_not_pass_for_milliseconds(tmp_path):
    record(tmp_path, [], onset=250 * TRIALS, trial_type=["go"] * 6)
    assert "look like samples" in errors(tmp_path)
    assert "as samples they fill" in errors(tmp_path, events={"unit": "ms"})


def test_only_the_tables_that_give_trials_need_the_chosen_column(tmp_path):
    record(tmp_path, TRIGGERS, onset=TRIALS, code=["go"] * 6)
    write_bold(tmp_path / FUNC)
    write(tmp_path / f"{FUNC}_events.tsv", tsv(onset=TRIALS - 9, item=["go"] * 6))
    assert "`events.source: func`" in errors(tmp_path, events={"column": "item"})
    for settings in (
        {"column": "item", "source": "func"},
        {"column": {"eeg": "code", "func": "item"}},
    ):
        assert check(tmp_path, events=settings)[0].conditions == ["go"]
        assert onsets(tmp_path, events=settings) == pytest.approx(TRIALS)


@pytest.mark.parametrize(
    "triggers",
    [
        [("Toggle", f"T  1_{('off', 'on')[n % 2]}", time) for n, time in enumerate(VOLUMES)],
        [
            ("Toggle", f"T  1_{end}", t + lag)
            for t in VOLUMES
            for end, lag in (("on", 0), ("off", 1))
        ],
        TRIGGERS[::2],
        TRIGGERS[::3],
    ],
    ids=["toggle", "both ends of a pulse", "every second", "every third"],
)
def test_any_kind_of_trigger_carries_the_trials(tmp_path, triggers):
    record(tmp_path, triggers + STIMULI)
    write_bold(tmp_path / FUNC)
    marks_s = find_volumes(open_eeg(tmp_path / f"{EEG}_eeg.vhdr"), tr=2).marked_s
    assert check(tmp_path)[0].conditions == ["Stimulus/S 1"]
    assert onsets(tmp_path, "bold", marks_s) == pytest.approx(TRIALS - 9, abs=0.003)


def test_markers_of_twice_the_tr_for_every_volume_still_mean_a_wrong_tr(tmp_path):
    record(tmp_path, TRIGGERS + STIMULI, onset=TRIALS, trial_type=["go"] * 6)
    write_bold(tmp_path / FUNC, header_tr=1, RepetitionTime=1)
    write(tmp_path / f"{FUNC}_events.tsv", events(0, [1, 4.4, 7], ["go"] * 3))
    assert "2 s apart, but the BOLD run's TR is 1 s" in errors(tmp_path)


@pytest.mark.parametrize("first", [0, 1])
def test_the_artifact_shows_the_volumes_around_triggers_for_every_second_one(first):
    scan = Scan(tr=2, n_slices=20, n_volumes=11, start_s=3)
    raw = simulate_recording(channels=NAMES, sfreq=1000, duration_s=28, seed=0, scan=scan).raw
    planted = raw.annotations.onset.copy()
    raw.annotations.delete(np.arange(1 - first, 11, 2))
    assert find_volumes(raw, tr=2).marked_s == pytest.approx(planted, abs=0.003)
