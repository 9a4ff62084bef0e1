import numpy as np
import pytest

from builders import FIRST_VOLUME_S, ONSETS, events, tiny_study, tsv, write, write_bold, write_eeg
from eegfuse import InputError
from eegfuse._plan.clocks import events_on_own_clock
from eegfuse._plan.events import event_settings, read_events
from eegfuse.study import check_study, load_config

EEG, FUNC = "sub-01/eeg/sub-01_task-a", "sub-01/func/sub-01_task-a"
MARKS = FIRST_VOLUME_S + 2.0 * np.arange(12)


def read(tmp_path, config=None, sidecar=None, **columns):
    files = [write(tmp_path / "e.tsv", tsv(**columns)), write(tmp_path / "e.json", sidecar or {})]
    return read_events(list(map(str, files)), event_settings(load_config([], config)), tr=2)


@pytest.mark.parametrize(
    "settings",
    [{"ignore": ["señal"]}, {"conditions": {"a": ["señal"]}}, {"only": {"trial_type": ["señal"]}}],
)
def test_a_label_that_was_misread_names_the_encoding(tmp_path, settings):
    def notes(label):
        return read(tmp_path, {"events": settings}, onset=[1, 4], trial_type=[label, "go"]).notes

    assert any("'seńal'. The encoding" in note for note in notes("seńal"))
    assert not any("encoding" in note for note in notes("señal"))


def test_a_condition_that_matches_no_misread_label_names_the_encoding(tmp_path):
    study = tiny_study(tmp_path)
    for table in tmp_path.rglob("*_events.tsv"):
        write(table, events(0, ONSETS, ["seńal"] * len(ONSETS)))
    errors = check_study(load_config([], {"bids_dir": str(study), "conditions": ["señal"]})).errors
    assert "Did you mean 'seńal'? The encoding" in errors[0].message


def test_rows_without_an_onset_are_counted_not_guessed(tmp_path):
    found = read(
        tmp_path, onset=[1, "n/a", "", 4], duration=["n/a", 0, 0, 2], trial_type=list("abcd")
    )
    assert (found.onsets_s, found.durations_s, found.trial_types) == ([1, 4], [0, 2], ["a", "d"])
    assert "2 rows have no onset" in found.notes[0]


@pytest.mark.parametrize(
    ("columns", "config", "expected"),
    [
        ({"value": [1, "2.0", 1]}, {}, ["1", "2", "1"]),
        ({"trial_type": ["n/a"] * 3, "value": [1, 2, 1]}, {}, ["1", "2", "1"]),
        (
            {"trial_type": ["Stimulus", "Stimulus", "Response"], "value": ["S  1", "S  2", "R128"]},
            {},
            ["Stimulus/S 1", "Stimulus/S 2"],
        ),
        ({"trial_type": ["face"] * 3, "value": [1, 2, 1]}, {}, ["face"] * 3),
        (
            {"trial_type": ["face"] * 3, "value": [1, 2, 1]},
            {"column": "both"},
            ["face/1", "face/2", "face/1"],
        ),
        ({"value": [1, 2, 3]}, {"conditions": {"low": [1, 2]}, "ignore": [3]}, ["low", "low"]),
        ({"trial_type": list("abc"), "side": list("lrl")}, {"column": "side"}, list("lrl")),
        ({"trial_type": ["go / left", "Response/R128", "QRS"]}, {}, ["go / left"]),
        ({}, {}, ["event"] * 3),
    ],
)
def test_conditions_are_found_wherever_the_table_keeps_them(tmp_path, columns, config, expected):
    assert read(tmp_path, {"events": config}, onset=[1, 2, 3], **columns).trial_types == expected


def test_pooled_values_are_pointed_out(tmp_path):
    found = read(tmp_path, onset=[1, 2], trial_type=["face"] * 2, value=[1, 2])
    assert "2 different values" in found.notes[0]


def test_numeric_scanner_and_pulse_codes_are_not_conditions_unless_named(tmp_path):
    columns = {"onset": [*range(0, 40, 2), 3.3, 7.1, 20.5], "trial_type": [10] * 20 + [5, 265, 5]}
    sidecar = {"trial_type": {"Levels": {"265": "Artifact:pulse"}}}
    assert read(tmp_path, None, sidecar, **columns).trial_types == ["5", "5"]
    assert "10" in read(tmp_path, {"conditions": [10]}, sidecar, **columns).trial_types


def checked(root, **config):
    config = load_config([], {"bids_dir": str(root), **config})
    return check_study(config), event_settings(config)


def aligned(root, modality, marks=MARKS, **config):
    study, settings = checked(root, **config)
    subject = study.subjects["01"]
    run = subject.runs(modality)[0]
    return events_on_own_clock(modality, run, subject.partners_of(run), marks, settings, None)


@pytest.fixture
def root(tmp_path):
    return tiny_study(tmp_path)


def test_agreeing_tables_raise_nothing(root):
    assert checked(root)[0].problems == []
    assert aligned(root, "eeg")[1] == pytest.approx(0)


def test_an_offset_between_the_tables_is_reported_and_either_can_be_chosen(root):
    write(root / f"{EEG}_events.tsv", events(FIRST_VOLUME_S + 0.5))
    assert "offset of +0.500 s" in checked(root)[0].problems[0].message
    carried = aligned(root, "eeg", events={"source": "func"})[0]
    assert carried.onsets_s == pytest.approx(np.add(ONSETS, FIRST_VOLUME_S))


@pytest.mark.parametrize(
    ("missing", "modality", "shift"), [(EEG, "eeg", FIRST_VOLUME_S), (FUNC, "bold", 0)]
)
def test_events_are_carried_to_the_modality_that_lacks_them(root, missing, modality, shift):
    (root / f"{missing}_events.tsv").unlink()
    assert aligned(root, modality)[0].onsets_s == pytest.approx(np.add(ONSETS, shift))


def test_carried_events_follow_a_drifting_clock_and_slice_markers(root):
    (root / f"{EEG}_events.tsv").unlink()
    marks = FIRST_VOLUME_S + 1.002 * np.arange(12 * 20) / 10
    expected = FIRST_VOLUME_S + 1.002 * np.array(ONSETS)
    assert aligned(root, "eeg", marks)[0].onsets_s == pytest.approx(expected)


def test_a_table_at_the_top_is_on_the_scanners_clock_unless_the_eeg_had_no_scanner(root):
    (root / f"{EEG}_events.tsv").unlink()
    (root / f"{FUNC}_events.tsv").rename(root / "task-a_events.tsv")
    assert aligned(root, "eeg")[0].onsets_s == pytest.approx(np.add(ONSETS, FIRST_VOLUME_S))
    assert aligned(root, "eeg", [])[0].onsets_s == aligned(root, "bold")[0].onsets_s == ONSETS


def test_discarded_volumes_shift_the_events_and_are_never_guessed(root):
    (root / f"{EEG}_events.tsv").unlink()
    write_eeg(root / EEG, n_markers=15)
    marks, expected = FIRST_VOLUME_S + 2.0 * np.arange(15), np.add(ONSETS, FIRST_VOLUME_S + 6)
    assert "15 volume markers for 12 stored" in checked(root)[0].errors[0].message
    assert aligned(root, "eeg", marks, events={"discarded_volumes": 3})[
        0
    ].onsets_s == pytest.approx(expected)
    write_bold(root / FUNC, NumberOfVolumesDiscardedByUser=3)
    assert aligned(root, "eeg", marks)[0].onsets_s == pytest.approx(expected)
    with pytest.raises(InputError, match="No scanner volumes"):
        aligned(root, "eeg", [])


def test_milliseconds_are_named_and_converted_only_when_told(root):
    for stem, shift in ((EEG, FIRST_VOLUME_S), (FUNC, 0)):
        write(root / f"{stem}_events.tsv", events(onsets=1000 * np.add(ONSETS, shift)))
    assert ["milliseconds" in error.message for error in checked(root)[0].errors] == [True, True]
    assert aligned(root, "bold", events={"unit": "ms"})[0].onsets_s == pytest.approx(ONSETS)


def test_without_any_table_the_recordings_markers_serve(root):
    for stem in (EEG, FUNC):
        (root / f"{stem}_events.tsv").unlink()
    with (root / f"{EEG}_eeg.vmrk").open("a") as markers:
        markers.write("Mk99=Stimulus,S  1,1251,1,0\n")
    found = aligned(root, "bold")[0]
    assert (found.trial_types, found.onsets_s) == (["Stimulus/S 1"], [5 - FIRST_VOLUME_S])


def test_two_spellings_of_a_condition_are_pointed_out(root):
    for stem, shift in ((EEG, FIRST_VOLUME_S), (FUNC, 0)):
        write(root / f"{stem}_events.tsv", events(shift, types=["go", "stop", "Go", "stop"]))
    assert "'Go' and 'go' are taken as different" in checked(root)[0].problems[0].message
