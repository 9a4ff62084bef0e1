import numpy as np
import pytest

from eegfuse import DataError, eeg
from eegfuse.eeg._electrodes import find_pops
from eegfuse.eeg._pulse import cleaning, overlap

BAND = (1, 30)


@pytest.fixture(scope="module")
def results(pulsing):
    return {m: eeg.clean_pulse(pulsing.raw, pulsing.beats_s, method=m) for m in eeg.PULSE_METHODS}


def test_the_default_meets_its_target_and_beats_the_others(bench, pulsing, results):
    errors = {m: bench.error(result.raw, pulsing.clean, 250, BAND) for m, result in results.items()}
    assert bench.error(pulsing.raw, pulsing.clean, 250, BAND) > 3
    assert errors["auto"] == min(errors.values()) < 0.4
    assert max(errors.values()) < 1
    assert max(errors["obs"], errors["joint_obs"]) < errors["mean"]


def test_quality_tells_what_was_there_and_what_is_left(results):
    quality = results["auto"].quality
    assert quality["pulse_before_uv"] == pytest.approx(30, rel=0.1)
    assert quality["pulse_delay_ms"] == pytest.approx(210, abs=50)
    assert quality["pulse_residual_uv"] < results["mean"].quality["pulse_residual_uv"] / 2


def test_the_reported_share_kept_matches_an_injected_signal(bench, pulsing):
    signal = 0.2 * bench.in_band(bench.pulsing(seed=9).clean, 250, (3, 10))
    data = pulsing.raw.get_data("eeg")
    with_, without = (
        eeg.clean_pulse(bench.raw(x, 250), pulsing.beats_s) for x in (data + signal, data)
    )
    kept = np.sum((with_.raw.get_data() - without.raw.get_data()) * signal) / np.sum(signal**2)
    assert kept > 0.9
    assert without.quality["pulse_signal_kept"] == pytest.approx(kept, abs=0.06)


@pytest.mark.parametrize(
    "options",
    [{"rate_bpm": 42}, {"rate_bpm": 150}, {"delay_s": 0.4}, {"rate_change": 0}, {"sfreq": 1024}],
    ids=str,
)
def test_other_hearts_and_rates(bench, options):
    made = bench.pulsing(**options)
    cleaned = eeg.remove_pulse(made.raw, made.beats_s)
    limit = 0.45 if options.get("rate_bpm") == 150 else 0.4  # each beat runs into the next two
    assert bench.error(cleaned, made.clean, made.raw.info["sfreq"], BAND) < limit


def test_on_real_eeg(bench, attention):
    made = bench.pulsing(200)
    true = attention[0].copy().crop(0, 200).load_data().resample(250).get_data()[15:, :50_000]
    true = bench.in_band(true, 250, BAND)
    raw = bench.raw(true + 3 * made.pulse[:17] * true.std() / made.pulse[:17].std(), 250)
    assert bench.error(eeg.remove_pulse(raw, made.beats_s), true, 250, BAND) < 0.4


def test_blocks_join_without_a_seam(bench, pulsing, monkeypatch):
    monkeypatch.setattr(cleaning, "_BLOCK_BEATS", 80)
    wrong = eeg.remove_pulse(pulsing.raw, pulsing.beats_s).get_data("eeg") - pulsing.clean
    assert wrong.reshape(17, -1, 250).std(axis=(0, 2))[1:-1].max() < 0.8 * pulsing.clean.std()


def test_offsets_the_ecg_and_bad_channels_are_left_alone(bench, pulsing):
    data = pulsing.raw.get_data() + 0.05
    data[16] = np.nan
    raw = bench.raw(data, 250, names=pulsing.raw.ch_names, first_samp=1234)
    raw.info["bads"] = ["O2"]
    cleaned = eeg.remove_pulse(raw, pulsing.beats_s).get_data()
    np.testing.assert_array_equal(raw.get_data(), data)
    np.testing.assert_array_equal(cleaned[[16, -1]], data[[16, -1]])
    np.testing.assert_array_equal(cleaned, eeg.remove_pulse(raw, pulsing.beats_s).get_data())
    assert np.std(cleaned[:16] - 0.05 - pulsing.clean[:16]) < 0.4 * pulsing.clean.std()


def test_eeg_without_pulse_loses_little(bench, pulsing):
    result = eeg.clean_pulse(bench.raw(pulsing.clean, 250), pulsing.beats_s)
    assert result.quality["pulse_components"] == 0
    assert bench.error(result.raw, pulsing.clean, 250, BAND) < 0.12


@pytest.mark.parametrize("method", eeg.PULSE_METHODS)
def test_beats_at_and_beyond_the_edges(bench, method):
    made = bench.pulsing(20)
    beats = np.r_[-5, 0, made.beats_s, made.beats_s[3], 19.999, 25]
    cleaned = eeg.remove_pulse(made.raw, beats, method=method)
    assert bench.error(cleaned, made.clean, 250, BAND) < 2


def test_given_settings_are_used(pulsing):
    quality = eeg.clean_pulse(
        pulsing.raw, pulsing.beats_s, method="obs", n_components=3, delay_s=0.3
    ).quality
    assert (quality["pulse_components"], quality["pulse_delay_ms"]) == (3, 300)


def test_too_few_beats_are_reported(pulsing):
    assert "too few" in eeg.clean_pulse(pulsing.raw, []).notes[0]
    with pytest.raises(DataError, match="in seconds"):
        eeg.remove_pulse(pulsing.raw, pulsing.beats_s * 250)
    with pytest.raises(DataError, match="joint_obs"):
        eeg.remove_pulse(pulsing.raw, pulsing.beats_s, method="best")


@pytest.mark.parametrize("interval", [9, 25, 60])
def test_overlapping_waveforms_are_fitted_as_by_the_whole_design_matrix(monkeypatch, interval):
    rng, lags, n_samples = np.random.default_rng(interval), np.arange(-5, 35), 40 * interval
    beats = np.arange(-1, 41) * interval + rng.integers(-4, 5, 42)
    beats[7] = beats[6]  # realigning can put two beats on one sample
    weights = np.column_stack([np.ones(42), rng.normal(size=42)])
    design = np.zeros((n_samples, 2, len(lags)))
    for beat, weight in zip(beats, weights, strict=True):
        for column, sample in enumerate(beat + lags):
            if 0 <= sample < n_samples:
                design[sample, :, column] += weight
    design, trust = design.reshape(n_samples, -1), rng.uniform(0.2, 1, n_samples)
    data, root = rng.normal(size=(3, n_samples)), np.sqrt(trust)[:, None]
    expected = design @ np.linalg.lstsq(root * design, root * data.T)[0]
    monkeypatch.setattr(overlap, "_LATER_STEPS", 200)
    assert overlap.fit_waveforms(data, beats, lags, weights, trust)[1] == pytest.approx(
        expected.T, abs=1e-6
    )


def test_an_artifact_that_varies_on_each_channel_is_not_taken_for_pops(bench):
    made = bench.pulsing(channel_change=0.3, pulse_uv=60)
    data = bench.in_band(made.raw.get_data("eeg"), 250, BAND)
    data[5, 10_000:10_020] += 2e-4 * np.hanning(20)
    pops = np.abs(find_pops(data, 250 * made.beats_s, 250))
    assert pops[5, 10_010] == pytest.approx(2e-4, rel=0.3)
    assert np.mean(pops.max(axis=0) > 1e-5) < 0.02
