"""Time-frequency, spectra and the likeness to a topography."""

import mne
import numpy as np
import pytest
from scipy.signal import welch

from eegfuse import DataError, eeg

NAMES = "Fp1 Fp2 F7 F8 T7 T8 Cz Pz O1 O2".split()


def raw_of(uv):
    return mne.io.RawArray(
        1e-6 * uv, mne.create_info(NAMES[: len(uv)], 250, "eeg"), verbose="error"
    )


def test_erd_and_phase_locking_are_mnes_and_free_of_the_edges():
    rng, frequencies, epoch = np.random.default_rng(0), [4, 10, 20], (-0.5, 1)
    start, end = eeg.padded_epoch(epoch, frequencies)
    times = np.arange(round(250 * start), round(250 * end) + 1) / 250
    trials = np.sin(2 * np.pi * 10 * times + rng.uniform(0, 7, (60, 1, 1))) * np.where(
        times > 0.2, 0.5, 1
    )
    trials += np.sin(2 * np.pi * 20 * times) + np.sin(
        2 * np.pi * 4 * times + rng.uniform(0, 7, (60, 1, 1))
    )
    found = eeg.time_frequency(trials, times, frequencies, epoch, (-0.5, -0.2))
    assert found.power_db[0, 1, found.times > 0.5] == pytest.approx(-6.02, abs=0.2)
    assert np.abs(found.power_db[0, [0, 2]]).max() < 0.2
    assert found.itc[0, 2].min() > 0.99 and np.abs(found.ppc[0, :2]).max() < 0.06
    epochs = mne.EpochsArray(trials, raw_of(np.zeros((1, 1))).info, tmin=times[0], verbose="error")
    _, itc = epochs.compute_tfr(
        "morlet", frequencies, n_cycles=[3, 5, 10], average=True, return_itc=True, verbose="error"
    )
    assert found.itc == pytest.approx(itc.data[..., itc.time_as_index(found.times, True)])


def test_the_baseline_keeps_to_its_given_start_and_end():
    times = np.arange(-750, 375) / 250
    sizes = np.select([times < -1.7, times < -0.7], [4, 1], 2)
    trials = sizes * np.sin(2 * np.pi * 20 * times + np.arange(3)[:, None, None])
    found = eeg.time_frequency(trials, times, [20], (-2.5, 1), (-1.4, -1))
    assert found.power_db[0, 0, found.times > 0] == pytest.approx(20 * np.log10(2), abs=0.05)


def test_few_trials_raise_itc_but_not_ppc_and_leave_no_false_erd():
    times, noise = np.arange(-250, 375) / 250, np.random.default_rng(0).normal(size=(4, 200, 625))
    found = eeg.time_frequency(noise, times, [10, 20], (-0.5, 1), (-0.5, -0.2))
    assert (
        found.itc.mean() > 0.4 and abs(found.ppc.mean()) < 0.02 and abs(found.power_db.mean()) < 0.2
    )


def test_the_spectrum_is_scipys_and_leaves_out_bad_stretches_and_breaks():
    uv = 10 * np.random.default_rng(0).normal(size=(2, 250 * 60))
    found = eeg.spectrogram(raw_of(uv), (1, 30))
    frequencies, expected = welch(uv, 250, nperseg=500)
    assert found.power.mean(axis=0) == pytest.approx(
        expected[:, np.isin(frequencies, found.frequencies_hz)], rel=1e-4
    )
    raw = raw_of(uv)
    raw.set_annotations(mne.Annotations([10.2, 30.5], [1.5, 0], ["BAD_move", "BAD boundary"]))
    found = eeg.spectrogram(raw, (1, 30))
    assert found.times_s[np.isnan(found.power[:, 0, 0])].tolist() == [10, 11, 12, 30, 31]


def test_likeness_rises_where_the_topography_appears_whatever_its_sign_and_reference():
    rng = np.random.default_rng(0)
    uv, pattern = rng.normal(size=(10, 5000)), rng.normal(size=10)
    uv[:, 2500:2750] += 5 * np.outer(pattern, np.sin(np.arange(250) / 4))
    topography = dict(zip(map(str.upper, NAMES), 3 - pattern, strict=True))
    times_s, likeness, _ = eeg.topography_likeness(raw_of(uv - uv[0]), topography)
    during = (times_s > 10) & (times_s < 11)
    assert likeness[during].mean() > 0.6 and likeness[~during].mean() == pytest.approx(
        1 / 9, abs=0.02
    )
    with pytest.raises(DataError, match="shares 2 channels"):
        eeg.topography_likeness(raw_of(uv), {"Cz": 1, "Pz": 2})
