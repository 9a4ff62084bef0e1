import gzip

import mne
import nibabel as nib
import numpy as np
import pytest

from builders import CHANNELS, checked, noise_raw, tiny_study, tsv, write, write_bold, write_eeg
from eegfuse import InputError
from eegfuse._io.images import read_timing
from eegfuse._io.recordings import open_eeg, read_recording

EEG, FUNC = "sub-01/eeg/sub-01_task-a", "sub-01/func/sub-01_task-a"


def save(tmp_path, extension):
    raw, file = noise_raw(), tmp_path / f"x_eeg{extension}"
    if extension == ".vhdr":
        write_eeg(tmp_path / "x", raw)
    elif extension == ".fif":
        raw.save(file, verbose="error")
    else:
        raw.export(file, verbose="error")
    return raw, file


FORMATS = [".vhdr", ".edf", ".bdf", ".set", ".fif"]


@pytest.mark.parametrize("extension", FORMATS)
def test_every_format_gives_the_same_volts_and_types(tmp_path, extension):
    saved, file = save(tmp_path, extension)
    raw = read_recording(str(file)).raw
    np.testing.assert_allclose(raw.get_data(), saved.get_data(), atol=1e-8)
    assert raw.get_channel_types() == ["eeg"] * 6 + ["ecg"]


@pytest.mark.parametrize("extension", FORMATS)
def test_a_truncated_recording_is_refused(tmp_path, extension):
    file = save(tmp_path, extension)[1]
    data = file.with_suffix(".eeg") if extension == ".vhdr" else file
    data.write_bytes(data.read_bytes()[: 28 * 2000])  # whole BrainVision samples
    with pytest.raises(InputError, match="truncated"):
        open_eeg(file)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_labels_of_an_edf_file_keep_their_accents(tmp_path, encoding):
    raw, file = noise_raw(), tmp_path / "x_eeg.edf"
    label = "Häuser".encode(encoding)
    stand_in = "Q" * len(label)
    raw.set_annotations(mne.Annotations([1, 2], 0, [stand_in, "go"])).export(file, verbose="error")
    file.write_bytes(file.read_bytes().replace(stand_in.encode(), label))
    assert list(open_eeg(file).annotations.description) == ["Häuser", "go"]


def test_a_misread_channel_name_names_the_encoding(tmp_path):
    file = write_eeg(tmp_path / "x", noise_raw(["Cz", "Schläfe"]))
    table = write(tmp_path / "c.tsv", tsv(name=["Cz", "Schlдfe"], type=["EEG", "EEG"]))
    notes = read_recording(str(file), [str(table)]).notes
    assert any("Schläfe" in note and "encoding" in note for note in notes)


def test_a_renamed_brainvision_recording_opens(tmp_path):
    write_eeg(tmp_path / "old")
    for file in list(tmp_path.iterdir()):
        file.rename(tmp_path / f"new{file.suffix}")
    assert len(open_eeg(tmp_path / "new.vhdr").annotations) == 12


def test_every_real_brainvision_header_opens_as_in_mne(real_data):
    for file in sorted((real_data / "brainvision").glob("*.vhdr")):
        peer = mne.io.read_raw_brainvision(file, verbose="error")
        np.testing.assert_array_equal(read_recording(str(file))[0].get_data(), peer.get_data())


@pytest.mark.parametrize(
    "table",
    [
        None,
        tsv(name=["FP1", "CZ", "EKG", "eog"], type=["n/a"] * 4),
        tsv(name=["Fp1", "Cz", "EKG", "eog"], type=["EEG", "eeg", "EEG", "MISC"]),
        "name   type   units\n'FP1'   EEG   microV\n'Cz'   EEG   microV\n'EKG’   ECG   "
        "microV\n'eog'  VEOG  microV",
    ],
)
def test_channels_get_standard_names_types_and_positions(tmp_path, table):
    file = write_eeg(tmp_path / "x", noise_raw(["FP1", "CZ", "EKG", "eog"]))
    raw, notes, _ = read_recording(
        str(file), [str(write(tmp_path / "c.tsv", table))] if table else []
    )
    assert raw.ch_names[:2] == ["Fp1", "Cz"]
    assert raw.get_channel_types() == ["eeg", "eeg", "ecg", "eog"]
    front, top = (channel["loc"][:3] for channel in raw.info["chs"][:2])
    assert front[0] < 0 < front[1] and top[2] > front[2]
    assert notes == []


def test_unknown_or_shared_positions_are_left_unset_and_said(tmp_path):
    file = write_eeg(tmp_path / "x", noise_raw(["T7", "T3", "Cz", "Pz", "X1"]))
    table = write(
        tmp_path / "c.tsv",
        tsv(name=["T7", "T3", "Cz", "Pz", "X1"], status=["good"] * 3 + ["BAD", "n/a"]),
    )
    raw, notes, _ = read_recording(str(file), [str(table)])
    assert [np.isfinite(c["loc"][0]) for c in raw.info["chs"]] == [False, False, True, True, False]
    assert "(T7, T3, X1)" in notes[0]
    assert raw.info["bads"] == ["Pz"]


def edit(file, old, new):
    assert old in file.read_bytes()
    file.write_bytes(file.read_bytes().replace(old, new))


def never_fetched(file):
    file.unlink()
    file.symlink_to("../../.git/annex/objects/xx/key")


def claim_huge(file):
    header = nib.load(file).header
    header.set_data_shape((30000, 30000, 30000, 100))
    file.write_bytes(gzip.compress(header.binaryblock + bytes(100)))


FAULTS = {
    "never fetched": (f"{FUNC}_bold.nii.gz", never_fetched),
    "content was never fetched": (f"{EEG}_eeg.eeg", never_fetched),
    "outside the limits": (f"{FUNC}_bold.nii.gz", claim_huge),
    "truncated": (f"{FUNC}_bold.nii.gz", lambda f: f.write_bytes(f.read_bytes()[:-2000])),
    "cannot be read": (f"{FUNC}_bold.nii.gz", lambda f: f.write_text("not an image")),
    "claims 999999999 channels": (
        f"{EEG}_eeg.vhdr",
        lambda f: edit(f, b"Channels=7", b"Channels=999999999"),
    ),
    "unit is wrong": (f"{EEG}_eeg.vhdr", lambda f: edit(f, "µV".encode(), b"V")),
    "not valid JSON": (f"{FUNC}_bold.json", lambda f: f.write_text("{,}")),
    "2000, not seconds": (f"{FUNC}_bold.json", lambda f: write(f, {"RepetitionTime": 2000})),
    "SliceTiming is not 4 times": (
        f"{FUNC}_bold.json",
        lambda f: write(f, {"RepetitionTime": 2, "SliceTiming": [0, 500, 1000, 1500]}),
    ),
    "2 s in the sidecar but 2.5 s": (
        f"{FUNC}_bold.nii.gz",
        lambda f: write_bold(f.with_name("sub-01_task-a"), 2.5),
    ),
    "markers are 2.2 s apart": (
        f"{EEG}_eeg.vhdr",
        lambda f: write_eeg(f.with_name("sub-01_task-a"), tr=2.2),
    ),
    "None of its channels": (
        f"{EEG}_channels.tsv",
        lambda f: write(f, tsv(name=["A", "B"], type=["EEG"] * 2)),
    ),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_is_one_error_with_its_file_and_cause(tmp_path, cause):
    name, damage = FAULTS[cause]
    damage(tiny_study(tmp_path) / name)
    [error] = checked(tmp_path).errors
    assert error.file == str(tmp_path / name)
    assert cause in error.message


def test_all_broken_subjects_are_named_and_can_be_left_out(tmp_path):
    tiny_study(tmp_path, ["01", "02", "03"])
    write(tmp_path / f"{EEG}_eeg.eeg", "")
    write(tmp_path / "sub-03/func/sub-03_task-a_bold.nii.gz", "")
    assert {error.subject for error in checked(tmp_path).errors} == {"01", "03"}
    study = checked(tmp_path, on_subject_error="skip")
    assert (list(study.subjects), sorted(study.left_out), study.errors) == (
        ["02"],
        ["01", "03"],
        [],
    )


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"conditions": ["Stop"]}, "Did you mean 'stop'"),
        ({"fusion": {"channels": ["Pzz"]}}, "Did you mean 'Pz'"),
        ({"eeg": {"reference": [CHANNELS[-1]]}}, "no good EEG channel 'ECG'"),
        ({"fmri": {"contrasts": {"d": {"go": 1, "stpo": -1}}}}, "names 'stpo'"),
        ({"fmri": {"atlas": "nowhere.nii"}}, "no such file"),
        ({"analyses": ["regions"]}, "`regions` has none"),
    ],
)
def test_settings_are_checked_against_the_study(tmp_path, config, message):
    assert message in checked(tiny_study(tmp_path), **config).errors[0].message


def test_single_trial_analysis_is_refused_for_recordings_made_apart(tmp_path):
    for file in list(tiny_study(tmp_path).glob("sub-01/func/*")):
        write(
            tmp_path / "sub-01/ses-2/func" / file.name.replace("01_", "01_ses-2_"),
            file.read_bytes(),
        )
        file.unlink()
    assert not checked(tmp_path).errors
    assert "recorded together" in checked(tmp_path, analyses=["eeg_informed"]).errors[0].message


def test_timing_falls_back_on_the_header_and_follows_the_slice_direction(tmp_path):
    file = str(
        write_bold(tmp_path / "x", SliceTiming=[0, 1, 0.5, 1.5], SliceEncodingDirection="k-")
    )
    assert read_timing(file, []).tr == 2
    assert read_timing(file, [str(tmp_path / "x_bold.json")]).slice_times_s == [1.5, 0.5, 1, 0]
    with pytest.raises(InputError, match="Neither a sidecar nor the header"):
        read_timing(str(write_bold(tmp_path / "x", 1)), [])


def test_subjects_with_different_montages_and_rates_share_one_reference(tmp_path):
    tiny_study(tmp_path, ["01", "02"])
    many = [*CHANNELS, *"TP9 TP10 F3 F4 C3 C4 P3 P4 T7 T8".split()]
    write_eeg(tmp_path / EEG, noise_raw(many, sfreq=500))
    study = checked(tmp_path)
    assert (study.errors, study.reference) == ([], "average")
    assert "sub-02" in study.problems[0].file
    assert checked(tmp_path, subjects=["01"]).reference is None


def test_fetched_git_annex_links_are_read_like_files(tmp_path):
    root = tiny_study(tmp_path / "study")
    for number, file in enumerate([path for path in root.rglob("sub-*") if path.is_file()]):
        content = write(root / f".git/annex/objects/{number}/key{file.suffix}", file.read_bytes())
        file.unlink()
        file.symlink_to(content)
    assert checked(root).problems == []
