"""Random recordings with awkward markers and channels come back from an export, as MNE reads it."""

import re
from collections import Counter
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest

from builders import tsv, write, write_brainvision
from eegfuse._io import read_marker_details, read_recording, read_sensors, read_table
from eegfuse._results import RunEvents, export_eeg, marks_to_export

ENDINGS = {"header": "eeg.vhdr", "samples": "eeg.eeg", "markers": "eeg.vmrk", "sidecar": "eeg.json"}
ENDINGS |= {"channels": "channels.tsv", "events": "events.tsv"}
ENDINGS |= {"electrodes": "electrodes.tsv", "coordsystem": "coordsystem.json"}
ELECTRODES = ["Fp1", "Fp2", "Fz", "Cz", "T7", "T8", "TP9", "P4", "Oz", "O1", "FT10"]
SENSORS = {
    "GSR": "µS",
    "Resp, belt": "ARU",
    "Temp 1": "°C",
    "Acc x": "mg",
    "CWL1": "µV",
    "Aux": "mV",
}
MARKERS = [
    ("Stimulus", "S  1"),
    ("Stimulus", "S255"),
    ("Response", "R128"),
    ("Response", "R  1"),
    ("Toggle", "T  1_off"),
    ("SyncStatus", "Sync On"),
    ("Comment", "scan start"),
    ("Comment", r"eyes\1 closed"),
    ("Comment", "größer = 目"),
    ("Comment", "a/b/c"),
    ("Spike", "left"),
]
TRIALS = ["auditory/left", "visual/left", "go, fast", "bad_outcome", "7"]
NO_TRIALS = RunEvents(onsets_s=[], durations_s=[], trial_types=[], rows=[], table="")


def export(folder, raw, marks, sensors=None):
    files = {key: str(folder / f"sub-01_task-a_{ending}") for key, ending in ENDINGS.items()}
    export_eeg(files, raw, marks, "recorded", {}, sensors)
    return files, mne.io.read_raw_brainvision(files["header"], verbose="error")


def listed(raw):
    notes, sfreq = raw.annotations, raw.info["sfreq"]
    samples = (np.round(times * sfreq).astype(int) for times in (notes.onset, notes.duration))
    return Counter(zip(notes.description, *samples, strict=True))


def on_channels(marker_file):
    """The markers that are set on one channel. MNE does not read that field."""
    rows = re.findall(r"^Mk\d+=(.*,[1-9]\d*)$", Path(marker_file).read_text("utf-8"), re.M)
    return Counter(rows)


@pytest.mark.parametrize("seed", range(12))
def test_mne_reads_the_same_from_the_export_as_from_the_recording(tmp_path, seed):
    rng = np.random.default_rng(seed)
    sfreq, n_samples = int(rng.choice([200, 250, 256, 512])), int(rng.integers(1500, 3000))
    electrodes = rng.permutation(ELECTRODES)[: rng.integers(3, 10)].tolist()
    names = rng.permutation([*electrodes, *rng.permutation(list(SENSORS))[:3]]).tolist()
    samples = np.r_[0, n_samples - 1, rng.choice(rng.integers(1, n_samples - 50, 15), 30)]
    markers = [(*MARKERS[rng.integers(len(MARKERS))], n / sfreq, 1) for n in samples[:2]]
    markers += [(*rng.choice(MARKERS), n / sfreq, rng.integers(1, 40)) for n in samples[2:]]
    stored = [name.replace(",", r"\1") for name in names]
    data = rng.normal(0, 10, (len(names), n_samples))
    file = write_brainvision(tmp_path / "original", data, stored, markers, sfreq)
    lines = file.with_suffix(".vmrk").read_text("utf-8").splitlines()
    for row in rng.choice(range(-len(markers), 0), 12, replace=False):
        lines[row] = f"{lines[row][:-1]}{rng.integers(len(names)) + 1}"
    write(file.with_suffix(".vmrk"), "\n".join(lines))
    header = file.read_text()
    for name, text in zip(names, stored, strict=True):
        header = header.replace(f"={text},,1,µV", f"={text},,1,{SENSORS.get(name, 'µV')}")
    original = mne.io.read_raw_brainvision(write(file, header), verbose="error")

    # Each trial lies on some marker.
    onsets_s, types = (rng.choice(samples, 10) / sfreq).tolist(), TRIALS * 2
    events = RunEvents(
        onsets_s=onsets_s, durations_s=[0] * 10, trial_types=types, rows=[], table=""
    )
    triggers_s = [marker[2] for marker in markers if marker[1] == "R128"]
    raw = read_recording(str(file)).raw
    marks = marks_to_export(raw, events, triggers_s, [], True, read_marker_details(str(file)))
    files, found = export(tmp_path, raw, marks, read_sensors(str(file)))

    assert found.ch_names == original.ch_names and found.info["sfreq"] == pytest.approx(sfreq)
    assert found._orig_units == original._orig_units
    np.testing.assert_allclose(found.get_data(), original.get_data(), rtol=1e-6)
    trials = Counter(
        (f"Comment/{name}", round(onset * sfreq), 1)
        for name, onset in zip(types, onsets_s, strict=True)
    )
    assert listed(found) == listed(original) + trials
    assert on_channels(files["markers"]) == on_channels(file.with_suffix(".vmrk"))
    standard = mne.create_info(electrodes, sfreq, "eeg").set_montage("colin27_1005")
    places = {channel["ch_name"]: channel["loc"][:3] for channel in standard["chs"]}
    table = read_table(files["electrodes"], ["name"])
    rows = zip(table.labels("name"), *map(table.numbers, "xyz"), strict=True)
    in_table = {name: place for name, *place in rows}
    for name, place in places.items():
        assert found.info["chs"][names.index(name)]["loc"][:3] == pytest.approx(place, abs=1e-5)
        assert in_table[name] == pytest.approx(place, abs=1e-6)


def test_labels_with_a_slash_stay_apart_for_eeglab_which_reads_only_descriptions(tmp_path):
    raw = mne.io.RawArray(np.ones((1, 999)), mne.create_info(["E1"], 250, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([1, 2], 0, TRIALS[:2]))
    events = RunEvents(onsets_s=[1], durations_s=[0], trial_types=TRIALS[:1], rows=[0], table="")
    files, found = export(tmp_path, raw, marks_to_export(raw, events, [], []))
    notes = mne.read_annotations(files["markers"], ignore_marker_types=True)
    assert list(notes.description) == TRIALS[:2]
    assert found.get_channel_types() == ["eeg"]  # although it has no position


def test_a_mark_on_two_channels_of_a_fif_file_keeps_them_where_a_channel_is_dropped(tmp_path):
    info = mne.create_info(["STI", "Cz", "T7", "T8"], 250, ["stim", "eeg", "eeg", "eeg"])
    raw = mne.io.RawArray(np.ones((4, 999)), info, first_samp=500, verbose="error")
    raw.set_annotations(mne.Annotations([1], [1], ["BAD_pop"], ch_names=[["T7", "T8"]]))
    raw.save(file := str(tmp_path / "original_raw.fif"), verbose="error")
    raw = read_recording(file).raw
    marks = marks_to_export(raw, NO_TRIALS, [], [], details=read_marker_details(file))
    files, _ = export(tmp_path, raw, marks)
    assert on_channels(files["markers"]) == {f"Bad Interval,BAD_pop,251,250,{n}": 1 for n in (2, 3)}
    assert read_table(files["events"], ["onset"]).labels("channel") == ["T7", "T8"]


def test_a_dc_correction_keeps_its_name(tmp_path):
    marks = [("DC Correction", "", 2), ("New Segment", "", 3)]
    file = str(write_brainvision(tmp_path / "original", np.ones((1, 999)), ["Cz"], marks))
    raw = read_recording(file).raw
    marks = marks_to_export(raw, NO_TRIALS, [], [], True, read_marker_details(file))
    found = export(tmp_path, raw, marks)[1].annotations
    assert list(found.description) == ["DC Correction/", "New Segment/"]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # there is no participants.tsv
def test_the_types_of_the_original_table_come_back_through_mne_bids(tmp_path):
    types = {"Cz": "EEG", "heart": "ECG", "eye": "VEOG", "chin": "EMG", "skin": "GSR", "a": "RESP"}
    file = write_brainvision(tmp_path / "original", np.ones((6, 999)), list(types))
    table = write(tmp_path / "channels.tsv", tsv(name=types, type=types.values()))
    raw, folder = read_recording(str(file), [str(table)]).raw, tmp_path / "sub-01/eeg"
    folder.mkdir(parents=True)
    files, _ = export(folder, raw, [], read_sensors(str(file), [str(table)]))
    assert read_table(files["channels"], ["name"]).labels("type") == list(types.values())
    path = mne_bids.get_bids_path_from_fname(files["header"])
    found = mne_bids.read_raw_bids(path, verbose="error").get_channel_types()
    assert found == ["eeg", "ecg", "eog", "emg", "gsr", "resp"]
