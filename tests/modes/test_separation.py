from functools import partial

import mne
import numpy as np
import pytest
from scipy.signal import resample_poly

from eegfuse import DataError, modes
from eegfuse.eeg import clean_few_channels
from planted.modes import band_noise, blinks, mixed, relative_error, rms, spikes

T = np.arange(2500) / 250
TONE = np.sin(2 * np.pi * 4 * T)
FAST = band_noise(2500, 250, (40, 110))
TRAIN = spikes(10_000, 1000, np.arange(0.4, 10, 0.75))
MUSCLE = band_noise(10_000, 1000, (10, 180))
BLINKS_S = np.array([3.1, 7.4, 8.0, 13.3, 19.9, 26.2, 31.5, 37.0])


@pytest.mark.parametrize("method", [modes.eemd_ica, modes.wavelet_ica, modes.single_channel_ica])
def test_a_source_comes_as_it_appears_in_the_signal(method):
    x = 1e-6 * (TONE + 0.5 * FAST + 7)
    found = method(x)
    assert found.contributions.shape == (5, 2500)
    assert found.contributions.sum(axis=0) + found.remainder == pytest.approx(x, abs=1e-15)
    chosen = modes.choose_by_band(found.contributions, 250, (3, 5)).chosen
    assert relative_error(1e-6 * TONE, found.contributions[chosen].sum(axis=0)) < 0.2
    for bad, cause in (
        (np.ones(500), "constant"),
        (TONE[:20], "20 samples"),
        ([TONE] * 2, "shape"),
    ):
        with pytest.raises(DataError, match=cause):
            method(bad)


def test_spikes_in_muscle_noise_are_one_source_and_are_chosen():
    found = modes.eemd_ica(mixed(TRAIN, MUSCLE, 1), noise=2)
    errors = [relative_error(TRAIN, source) for source in found.contributions]
    assert min(errors) < 0.67
    by_spikes = modes.choose_by_spikes(found.contributions, 1000)
    assert by_spikes.chosen[np.argmin(errors)]
    assert modes.choose_by_reference(found.contributions, -TRAIN).scores.argmax() == np.argmin(
        errors
    )


def test_noise_tones_and_irregular_spikes_are_not_periodic_spikes():
    irregular = spikes(10_000, 1000, np.random.default_rng(0).uniform(0, 10, 12))
    sources = [MUSCLE, np.sin(np.arange(10_000) / 100), irregular + 0.01 * MUSCLE, 0 * MUSCLE]
    assert not modes.choose_by_spikes(sources, 1000).chosen.any()


def test_two_channels_give_a_shared_source_in_the_unit_of_each():
    other = band_noise(2500, 250, (40, 110), seed=1)
    found = modes.two_channel_emd_ica([TONE + FAST, 1e-3 * (other - 2 * TONE)])
    chosen = modes.choose_by_band(found.contributions, 250, (3, 5)).chosen
    first, second = found.contributions[chosen].sum(axis=0)
    assert relative_error(TONE, first) < 0.3 and relative_error(-2e-3 * TONE, second) < 0.3


def test_windows_leave_no_seams_even_where_they_disagree():
    tone = np.sin(2 * np.pi * 4 * np.arange(8111) / 250)
    x = tone + 0.3 * band_noise(len(tone), 250, (40, 110))

    def slow(sources, samples):
        return modes.choose_by_band(sources, 250, (0, 8))

    found = modes.extract(x, 250, slow, separate=modes.single_channel_ica)
    assert len(found.windows) == 4 and np.abs(found.extracted - tone)[20:-20].max() < 0.2

    def whole(piece):
        return modes.Separation(piece[None], 0 * piece, piece[None], True)

    def only_first(sources, samples):
        return modes.Choice(np.ones(1), np.array([samples.start == 0]))

    share = modes.extract(3 + tone, 250, only_first, separate=whole).extracted / (3 + tone)
    assert share[0] == pytest.approx(1) and share[-1] == 0 and np.abs(np.diff(share)).max() < 0.01


@pytest.mark.parametrize(
    "sfreq, interval_s, spread", [(1000, 0.9, 0.05), (250, 0.42, 0.05), (500, 0.8, 0.2)]
)
def test_an_uneven_heart_is_removed_from_bursts_of_muscle(sfreq, interval_s, spread):
    n = 20 * sfreq
    beats = np.cumsum(np.random.default_rng(0).normal(interval_s, spread * interval_s, 60))
    beats = beats[beats < 19.8]
    heart = -spikes(n, sfreq, beats)
    muscle = band_noise(n, sfreq, (10, 120)) * (1 + 3 * (np.arange(n) / sfreq % 5 > 3.5))
    found = modes.remove_ecg(mixed(heart, muscle, 1), sfreq)
    assert found.events_s == pytest.approx(beats, abs=0.01)
    assert relative_error(heart, found.extracted) < 0.3


def test_a_reference_finds_a_heart_too_weak_to_show():
    x = mixed(TRAIN, MUSCLE, 6)
    assert len(modes.remove_ecg(x, 1000, reference=TRAIN + 0.01 * MUSCLE[::-1]).events_s) == 13


@pytest.mark.parametrize("tremor", [0, 3])
def test_muscle_without_a_heart_is_left_alone(tremor):
    x = MUSCLE + tremor * np.sin(2 * np.pi * 9 * np.arange(10_000) / 1000)
    assert np.array_equal(modes.remove_ecg(x, 1000).cleaned, x)


def test_real_ecg_is_removed_from_real_emg(real_data):
    packed = np.fromfile(real_data / "ecg/100.dat", np.uint8).reshape(-1, 3)[:21_600].astype(int)
    lead = packed[:, 0] + 256 * (packed[:, 1] & 15)
    heart, muscle = resample_poly(lead - lead.mean(), 25, 9), np.loadtxt(real_data / "emg/emg.txt")
    x = mixed(heart, muscle[:60_000] - muscle.mean(), 1)
    assert relative_error(heart, modes.remove_ecg(x, 1000).extracted) < 0.4


@pytest.mark.parametrize("gains", [[1], [1, -0.5]], ids=len)
@pytest.mark.parametrize("times", [BLINKS_S, BLINKS_S[::7]], ids=len)
def test_blinks_go_and_the_time_between_them_is_untouched(gains, times):
    brain = np.array([10 * band_noise(10_000, 250, (1, 30), k, 1) for k in range(len(gains))])
    eyes = 150 * np.outer(gains, blinks(10_000, 250, times))
    found = modes.remove_blinks(brain + eyes, 250)
    assert found.events_s == pytest.approx(times, abs=0.03)
    assert relative_error(eyes, found.extracted) < 0.4
    assert not found.extracted[:, 250 * 15 : 250 * 18].any()


@pytest.mark.parametrize("blink_v", [0, 150e-6])
def test_few_channel_cleaning_spares_evoked_responses(blink_v):
    n, onsets, lags = 10_000, np.arange(250, 9500, 270), np.arange(150)
    wave = 25e-6 * np.exp(-0.5 * ((lags - 80) / 15) ** 2)
    brain = np.array([2e-6 * band_noise(n, 250, (1, 30), k, 1) for k in range(4)])
    brain[:, onsets[:, None] + lags] += np.array([0.3, 0.3, 1, 1])[:, None, None] * wave
    eyes = blink_v * np.outer([1, 0.9, 0.3, 0.1], blinks(n, 250, BLINKS_S))
    info = mne.create_info(["Fp1", "Fp2", "Cz", "Pz"], 250, "eeg")
    cleaning = clean_few_channels(mne.io.RawArray(brain + eyes, info, verbose="error"))
    cleaned = cleaning.raw.get_data()
    assert cleaning.quality["n_blinks_removed"] == (8 if blink_v else 0)
    assert rms(cleaned - brain) <= 0.25 * rms(eyes)
    kept = cleaned[3, onsets[:, None] + lags].mean(axis=0) @ wave / (wave @ wave)
    assert kept == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("remove", [modes.remove_ecg, partial(modes.remove_blinks, min_height=4)])
def test_a_flat_stretch_is_borne(remove):
    found = remove(np.r_[np.zeros(3000), FAST], 250)
    assert not found.extracted.any()
