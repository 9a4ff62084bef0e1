import runpy
from pathlib import Path

import numpy as np
import pytest

from eegfuse import DataError, eeg


def f1_score(found, true, tolerance=0.05):
    distance = np.abs(found[:, None] - true)
    hits = min(np.sum(distance.min(axis=axis) < tolerance) for axis in (0, 1))
    return 2 * hits / (len(found) + len(true))


@pytest.mark.parametrize("t_wave", [0, 2.4e-3, -2.4e-3])
def test_mit_bih_record_100(bench, real_data, t_wave):
    sources = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/_scanner_sources.py"))
    ecg, true = sources["real_ecg"](real_data)
    assert len(true) == 2273
    raw = bench.raw(sources["with_t_wave"](ecg, 360, true, t_wave)[None], 360, kinds="ecg")
    assert f1_score(eeg.detect_heartbeats(raw), true) >= 0.99


@pytest.mark.parametrize("rate", [40, 70, 120, 180])
@pytest.mark.parametrize("sign", [1, -1])
def test_any_rate_and_polarity_with_a_t_wave_twice_the_r_wave(bench, rate, sign):
    made = bench.pulsing(40, rate_bpm=rate, t_wave=2)
    raw = bench.raw(sign * made.raw.get_data("ECG"), 250, names=["EKG"], first_samp=500)
    found = eeg.find_heartbeats(raw)
    np.testing.assert_allclose(found.times_s, made.beats_s, atol=0.004)
    assert found.quality["heart_rate_bpm"] == pytest.approx(rate, rel=0.03)


def test_beats_at_the_very_edges(bench, pulsing):
    first, last = (round(250 * pulsing.beats_s[k]) for k in (3, 40))
    raw = bench.raw(pulsing.raw.get_data("ECG")[:, first - 5 : last + 6], 250, kinds="ecg")
    expected = pulsing.beats_s[3:41] - (first - 5) / 250
    np.testing.assert_allclose(eeg.detect_heartbeats(raw), expected, atol=0.008)


def test_a_fast_recording_gives_times_below_a_sample_of_250_hz(bench):
    made = bench.pulsing(20, sfreq=5000)
    np.testing.assert_allclose(eeg.detect_heartbeats(made.raw), made.beats_s, atol=0.0025)


@pytest.mark.parametrize("fault", ["burst", "saturated"])
def test_the_eeg_stands_in_where_the_ecg_fails(bench, pulsing, fault):
    data = pulsing.raw.get_data()
    if fault == "burst":
        data[-1, :2000] += 5e-3 * np.random.default_rng(0).normal(size=2000)
    else:
        data[-1, 8000:18_000] = 3.2e-3
    found = eeg.find_heartbeats(bench.raw(data, 250, names=pulsing.raw.ch_names))
    assert f1_score(found.times_s, pulsing.beats_s) > 0.99
    assert "found in the EEG" in found.notes[0]


@pytest.mark.parametrize("ecg", ["absent", "flat", "noise"])
def test_beats_from_the_eeg_alone(bench, ecg):
    made = bench.pulsing(blinks=12)
    data = made.raw.get_data()
    data[-1] = 1e-4 * np.random.default_rng(0).normal(size=data.shape[1]) * (ecg == "noise")
    raw = bench.raw(data, 250, names=made.raw.ch_names)
    found = eeg.find_heartbeats(raw.drop_channels("ECG") if ecg == "absent" else raw)
    assert f1_score(found.times_s, made.beats_s, 0.08) > 0.99
    assert "found in the EEG" in found.notes[0]


def test_a_hidden_beat_is_placed_by_the_rhythm(bench, pulsing):
    ecg, hidden = pulsing.raw.get_data("ECG"), round(250 * pulsing.beats_s[30])
    ecg[:, hidden - 60 : hidden + 120] = 0
    found = eeg.find_heartbeats(bench.raw(ecg, 250, kinds="ecg"))
    assert found.quality["n_heartbeats_inferred"] == 1
    np.testing.assert_allclose(found.times_s, pulsing.beats_s, atol=0.1)


def test_no_beats_are_invented(bench, pulsing):
    raw = bench.raw(pulsing.clean, 250)
    assert not len(eeg.find_heartbeats(raw).times_s)
    with pytest.raises(DataError, match="No heartbeat"):
        eeg.detect_heartbeats(raw)


def test_no_beats_are_invented_in_real_alpha_and_blinks(attention):
    assert not len(eeg.find_heartbeats(attention[0]).times_s)
