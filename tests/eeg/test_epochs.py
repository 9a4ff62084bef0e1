import mne
import numpy as np
import pandas as pd
import pytest

from eegfuse import DataError, eeg
from eegfuse.simulate._eeg import Scan, simulate_recording

ONSETS = np.arange(2, 100, 2.0)


def test_the_erp_agrees_with_mne(bench, pulsing):
    raw = bench.raw(pulsing.clean, 250, first_samp=321)
    events = np.column_stack([ONSETS * 250 + 321, 0 * ONSETS, 1 + 0 * ONSETS]).astype(int)
    theirs = mne.Epochs(
        raw, events, tmin=-0.1, tmax=0.5, baseline=(None, -0.004), reject={"eeg": 7e-5}
    ).average()
    (ours,) = eeg.average_epochs([(raw, {"a": ONSETS})], reject_uv=70).evokeds
    assert ours.comment == "a" and 0 < ours.nave == theirs.nave < len(ONSETS)
    np.testing.assert_allclose(ours.times, theirs.times)
    np.testing.assert_allclose(ours.data, theirs.data, atol=1e-15)


def test_trials_are_traced_to_their_run_and_onset(bench, pulsing):
    first, second = (bench.raw(pulsing.clean, 250, first_samp=50) for _ in range(2))
    second.set_annotations(mne.Annotations(20.2, 0.1, "BAD_clipped"))
    runs = [
        (first, {"a": np.array([0.0, 5, 5]), "b": np.array([500.0])}),
        (second, {"a": np.array([20.0, 10])}),
    ]
    erps = eeg.average_epochs(runs, reject_uv=None)
    assert erps.counts == {"a": (5, 3), "b": (1, 0)}
    assert [evoked.comment for evoked in erps.evokeds] == ["a"]
    assert (erps.trials["a"].run.tolist(), erps.trials["a"].index.tolist()) == (
        [0, 0, 1],
        [1, 2, 1],
    )
    assert [quality["n_trials_kept"] for quality in erps.run_quality] == [2, 1]


def test_runs_are_matched_by_channel_name(bench, pulsing):
    first = bench.raw(pulsing.clean, 250, names=bench.channels)
    second = first.copy().reorder_channels(bench.channels[:0:-1])
    second.info["bads"] = ["Cz"]
    erps = eeg.average_epochs([(first, {"a": ONSETS}), (second, {"a": ONSETS})])
    alone = eeg.average_epochs([(first, {"a": ONSETS})]).evokeds[0].drop_channels(["Fp1", "Cz"])
    np.testing.assert_allclose(erps.evokeds[0].data, alone.data, atol=1e-15)
    assert "Cz, Fp1" in erps.notes[0]


def test_single_trial_snr_is_the_planted_ratio(bench):
    times = np.arange(250 * 400) / 250
    wave = 2e-6 * np.sqrt(2) * np.sin(2 * np.pi * 10 * times)
    noise = 4e-6 * np.random.default_rng(0).normal(size=(4, len(times)))
    erps = eeg.average_epochs([(bench.raw(wave + noise, 250), {"a": np.arange(1, 399.0)})])
    assert erps.run_quality[0]["single_trial_snr"] == pytest.approx(0.5, abs=0.03)


def test_runs_at_different_rates_are_refused(bench, pulsing):
    with pytest.raises(DataError, match="sampling rate"):
        eeg.average_epochs([(bench.raw(pulsing.clean, rate), {"a": ONSETS}) for rate in (250, 256)])


def cleaned(raw, reference="recorded"):
    volumes = eeg.find_volumes(raw)
    raw = eeg.filter_band(eeg.clean_gradient(raw, volumes, sfreq=250).raw).raw
    beats = None
    if volumes is not None:
        beats = eeg.detect_heartbeats(raw)
        raw = eeg.remove_pulse(raw, beats)
    return eeg.rereference(eeg.clean_ica(raw, beats).raw, reference).raw


def test_a_planted_erp_survives_the_whole_chain(bench, seed=2):
    """The same recording without the wave takes out the background, which differs by seed.

    Over ten seeds, the chain kept 90 to 99% of the wave.
    """
    onsets = 5 + np.cumsum(np.random.default_rng(seed).uniform(1, 2, 120))
    wave = np.exp(-(((np.arange(50_000) / 250 - onsets[:, None] - 0.2) / 0.04) ** 2)).sum(axis=0)

    def erp(raw):
        return eeg.average_epochs([(raw, {"a": onsets})]).evokeds[0]

    def erp_in_scanner(signal):
        settings = {"sfreq": 1000, "duration_s": 200, "scan": Scan(2, 30, 96, 4)}
        made = simulate_recording(channels=bench.channels, seed=seed, signal=signal, **settings)
        return erp(cleaned(made.raw))

    background = erp_in_scanner(None)
    for channel in ("Fz", "Pz"):
        pattern = [1e-5 if n == channel else 5e-6 * (n[0] == channel[0]) for n in bench.channels]
        planted = np.outer(pattern, wave)
        want = erp(bench.raw(planted, 250, names=bench.channels).filter(1, 30)).get_data(channel)
        got = erp_in_scanner(planted).get_data(channel) - background.get_data(channel)
        assert 0.85 < got.max() / want.max() < 1.05
        assert abs(got.argmax() - want.argmax()) <= 1  # 4 ms
        assert background.get_data(channel).std() < 0.3 * want.max()  # the artifacts are gone


def test_the_tutorial_recording_keeps_its_p300(attention):
    raw, onsets = attention
    erp = eeg.average_epochs([(cleaned(raw), {"square": onsets})]).evokeds[0].pick("Pz")
    _, latency, size = erp.get_peak(mode="pos", return_amplitude=True)
    assert size == pytest.approx(27e-6, rel=0.05) and latency == pytest.approx(0.43, abs=0.01)


def test_every_oddball_subject_gets_an_erp(real_data):
    for subject, n_targets in zip(range(1, 6), (185, 144, 145, 12, 167), strict=True):
        runs = []
        for path in sorted(real_data.glob(f"oddball-eeg/sub-0{subject}/eeg/*.vhdr")):
            events = pd.read_csv(str(path).replace("eeg.vhdr", "events.tsv"), sep="\t")
            onsets = events.onset[events.trial_type == "target"].to_numpy()
            runs.append((cleaned(mne.io.read_raw(path), "auto"), {"target": onsets}))
        before, kept = eeg.average_epochs(runs).counts["target"]
        assert before == n_targets and kept > 0
