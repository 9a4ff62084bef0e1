import edfio
import numpy as np
import pytest
from scipy.io import wavfile

from builders import write
from eegfuse import InputError
from eegfuse._analyses.cry.plan import read_infants
from eegfuse._io.signals import read_signals
from eegfuse.modes._targets import Separator
from eegfuse.study import StudyError, check_study, load_config
from planted.modes import band_noise, relative_error

WAVE = np.sin(np.arange(2000) / 10)


@pytest.mark.parametrize(
    "text, rate, name, scale",
    [
        ("# Sampling Rate (Hz):= 500.00\n# Labels:= EMG\n1.5\n-2\n3\n", None, "EMG", 1),
        ("1.5\r\n-2\r\n3\r\n\r\n", 500, "ch1", 1),
        ("# fs = 0.5 kHz\nEMG (mV)\n1.5\n-2\n3", None, "EMG", 1000),
        ("time (ms);a\n0;1,5\n2;-2\n4;3\n", None, "a", 1),
        ("Time,a\n0,1.5\n0.002,-2\n0.004,3\n", 500, "a", 1),
    ],
)
def test_text_columns_are_read_with_their_rate(tmp_path, text, rate, name, scale):
    read = read_signals(str(write(tmp_path / "a.txt", text)), None, rate)
    assert (read.sfreq, read.channels) == (500, [name])
    assert (read.data / scale).tolist() == [[1.5, -2, 3]]


@pytest.mark.parametrize(
    "text, rate, cause",
    [
        ("1\n2\n3\n", None, "No sampling rate"),
        ("# fs: 250\n1\n2\n", 500, "500 Hz by `signal_rate_hz`, 250 Hz by its comment"),
        ("1\n2\n\n3\n", 500, "Line 3"),
        ("n/a\n2\n3\n", 500, "Line 1"),
        ("a b\n1 2\n3 nan\n", 500, "Line 3"),
        ("1,5\n2,25\n", 500, "commas"),
        ("a\tb\n1,500\t2\n", 500, "commas"),
        ("time\ta\n0\t1\n1\t1\n2\t1\n9\t1\n", None, "even steps"),
    ],
)
def test_doubtful_text_is_refused(tmp_path, text, rate, cause):
    with pytest.raises(InputError, match=cause):
        read_signals(str(write(tmp_path / "a.txt", text)), None, rate)


def test_edf_voltages_come_in_microvolts_and_other_units_as_they_are(tmp_path):
    units = ["uV", "mV", "V", "uv", "mmHg"]
    signals = [edfio.EdfSignal(WAVE, 500, label=u, physical_dimension=u) for u in units]
    edfio.Edf(signals, annotations=[]).write(tmp_path / "a.edf")
    read = read_signals(str(tmp_path / "a.edf"))
    assert read.data.max(axis=1) == pytest.approx([1, 1e3, 1e6, 1, 1], rel=1e-3)
    assert read.units == ["µV"] * 4 + ["mmHg"]


@pytest.mark.parametrize("kind, size, zero", [("u1", 64, 128), ("i2", 2**14, 0), ("f4", 0.5, 0)])
def test_sound_comes_in_full_scale_unless_it_is_truncated(tmp_path, kind, size, zero):
    wavfile.write(file := tmp_path / "a.wav", 8000, (size * WAVE + zero).astype(kind))
    assert read_signals(str(file)).data[0] == pytest.approx(WAVE / 2, abs=0.01)
    file.write_bytes(file.read_bytes()[:1004])
    with pytest.raises(InputError, match="truncated"):
        read_signals(str(file))


def test_check_lists_every_bad_file(tmp_path):
    causes = {"flat": "constant", "short": "lasts", "other": "no channel", "absent": "no such file"}
    np.savetxt(tmp_path / "flat.txt", 0 * WAVE, header="EMG", comments="")
    np.savetxt(tmp_path / "short.txt", WAVE[:100], header="EMG", comments="")
    np.savetxt(tmp_path / "other.txt", WAVE, header="ECG", comments="")
    config = {
        "signal_files": [f"{tmp_path}/{name}.txt" for name in causes],
        "signal_rate_hz": 250,
        "analyses": ["separation"],
        "separation": {"target": "ecg", "channels": ["EMG"]},
    }
    errors = check_study(load_config([], config)).errors
    for error, (name, cause) in zip(errors, causes.items(), strict=True):
        assert error.file.endswith(f"{name}.txt") and cause in error.message


@pytest.mark.parametrize(
    "config, cause",
    [
        ({}, "Name only those"),
        ({"analyses": ["separation"]}, "separation.target"),
        ({"analyses": ["separation"], "separation": {"target": "band"}}, "separation.band"),
        ({"analyses": ["cry"], "cry": {"score": "pain"}}, "cry.table"),
        ({"analyses": ["cry"], "bids_dir": "study"}, "one way in"),
    ],
)
def test_settings_that_cannot_work_are_refused(config, cause):
    with pytest.raises(StudyError, match=cause):
        load_config([], {"signal_files": ["a.wav"], **config})


def test_scores_are_matched_by_file_and_never_guessed(tmp_path):
    files = {"x_a": "/x/a.wav", "y_a": "/y/a.wav", "b": "/y/b.wav"}
    table = write(tmp_path / "t.csv", "file,infant,pain\nb,02,n/a\ny/a.wav,01,4\nx/a.wav,01,4\n")
    assert read_infants(table, "pain", files) == ({"x_a": "01", "y_a": "01", "b": "02"}, {"01": 4})
    for text, cause in (("a.wav,1,4\nb,1,4", "no row"), ("x/a,1,4\ny/a,1,5\nb,2,1", "different")):
        with pytest.raises(InputError, match=cause):
            read_infants(write(table, f"file,infant,pain\n{text}"), "pain", files)


@pytest.mark.parametrize("target", ["band", "reference"])
@pytest.mark.parametrize("method", ["two_channel_emd_ica", "wavelet_ica", "single_channel_ica"])
def test_every_method_serves_the_workflow(method, target):
    tone = np.sin(2 * np.pi * 4 * np.arange(3000) / 250)
    data = np.array([k * tone + 0.3 * band_noise(3000, 250, (40, 110), k) for k in (1, 2)])
    channels = Separator(target, method, (2, 6), 5, 0.2, 10, 0).run(data, 250, tone, 0)
    for gain, channel in enumerate(channels, 1):
        assert relative_error(gain * tone, channel.extraction.extracted) < 0.3
        assert channel.chosen.any() and channel.sources.shape[1] == 2500
