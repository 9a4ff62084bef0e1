"""Filtering, bad channels, ICA and the reference."""

import numpy as np
import pytest

from eegfuse import DataError, eeg


@pytest.fixture(scope="module")
def blinking(bench):
    return bench.pulsing(blinks=12, pulse_uv=0)


def test_the_filter_keeps_its_band_without_delay_and_spares_the_ecg(bench):
    times = np.arange(7500) / 250
    inside = 1e-5 * np.sin(2 * np.pi * 8 * times)
    data = np.tile(inside + 1e-4 * np.sin(2 * np.pi * 50 * times) + 0.01 + 1e-5 * times, (2, 1))
    result = eeg.filter_band(bench.raw(data, 250, names=["Cz", "ECG"])).raw
    np.testing.assert_allclose(result.get_data()[0, 500:-500], inside[500:-500], atol=3e-7)
    np.testing.assert_array_equal(result.get_data()[1], data[1])
    assert (result.info["highpass"], result.info["lowpass"]) == (1, 30)


def test_a_band_beyond_nyquist_is_refused(pulsing):
    with pytest.raises(DataError, match="125 Hz"):
        eeg.filter_band(pulsing.raw, (1, 200))


def test_flat_noisy_and_missing_channels_are_found(bench, blinking):
    data = blinking.raw.get_data()
    data[2], data[4] = 0.02, np.nan
    data[6] = 3e-4 * np.random.default_rng(0).normal(size=data.shape[1])
    data[8, 5000:5100] = np.nan
    raw = bench.raw(data, 250, names=blinking.raw.ch_names)
    raw.info["bads"] = ["O1"]
    result = eeg.filter_band(raw).raw
    assert set(result.info["bads"]) == {"O1", "F7", "F8", "C3"}
    assert list(result.annotations.description) == ["BAD_missing"]


def test_blinks_and_pulse_make_no_channel_bad(bench):
    assert not eeg.filter_band(bench.pulsing(blinks=40, pulse_uv=100).raw).raw.info["bads"]


@pytest.mark.parametrize("drop", [[], ["EOG"]])
def test_blinks_are_removed_with_or_without_eog(bench, blinking, drop):
    raw = eeg.filter_band(blinking.raw.copy().drop_channels(drop)).raw
    true = eeg.filter_band(bench.raw(blinking.clean, 250)).raw.get_data()
    result = eeg.clean_ica(raw, blinking.beats_s)
    assert [component.kind for component in result.removed] == ["eye"]
    assert bench.error(raw, true, 250) > 0.4 and bench.error(result.raw, true, 250) < 0.2
    taken = np.outer(result.removed[0].pattern, result.removed[0].source)
    np.testing.assert_allclose(raw.get_data("eeg") - result.raw.get_data("eeg"), taken, atol=1e-12)


def test_clean_eeg_loses_no_component(bench):
    made = bench.pulsing(pulse_uv=0)
    assert not eeg.clean_ica(eeg.filter_band(made.raw).raw, made.beats_s).removed


def test_a_source_that_swells_with_each_beat_is_removed(bench, pulsing):
    rng = np.random.default_rng(0)
    swell = np.exp(-(((pulsing.raw.times[:, None] - pulsing.beats_s - 0.2) / 0.08) ** 2)).sum(1)
    residue = np.outer(rng.normal(size=17), 4e-5 * swell * rng.normal(size=len(swell)))
    raw = eeg.filter_band(bench.raw(pulsing.clean + residue, 250, names=bench.channels)).raw
    assert [each.kind for each in eeg.clean_ica(raw, pulsing.beats_s).removed] == ["pulse"]


def test_ica_is_skipped_with_few_channels(blinking):
    result = eeg.clean_ica(blinking.raw.copy().pick(range(4)))
    assert not result.removed and "skipped" in result.notes[0]


@pytest.mark.parametrize(
    ("reference", "drop", "expected"),
    [
        ("auto", [], "TP9+TP10"),
        ("auto", ["O1", "O2"], "average"),
        ("auto", ["TP9"], "average"),
        (["Cz"], [], "Cz"),
        ("average", [], "average"),
    ],
)
def test_references_agree_with_mne(pulsing, reference, drop, expected):
    raw = pulsing.raw.copy().drop_channels(drop)
    result = eeg.rereference(raw, reference)
    theirs = raw.set_eeg_reference("average" if expected == "average" else expected.split("+"))
    assert result.reference == expected
    np.testing.assert_allclose(result.raw.get_data(), theirs.get_data(), atol=1e-15)


def test_a_bad_channel_is_interpolated_from_its_name(bench, pulsing):
    data = pulsing.clean.copy()
    data[7] = np.nan
    raw = bench.raw(data, 250, names=bench.channels)
    raw.info["bads"] = ["Cz"]
    result = eeg.rereference(raw, "recorded").raw
    assert not result.info["bads"]
    assert np.corrcoef(result.get_data("Cz")[0], pulsing.clean[7])[0, 1] > 0.6


def test_a_bad_channel_without_a_place_stays_out_of_the_reference(bench, pulsing):
    raw = bench.raw(pulsing.clean, 250)
    raw.info["bads"] = ["0"]
    result = eeg.rereference(raw)
    assert result.raw.info["bads"] == ["0"] and "left out" in result.notes[0]
    np.testing.assert_allclose(result.raw.get_data()[1:].mean(axis=0), 0, atol=1e-18)


def test_an_unknown_reference_is_refused(pulsing):
    with pytest.raises(DataError, match="M1"):
        eeg.rereference(pulsing.raw, ["M1"])
