"""Measures of single trials, and their link with BOLD, on planted truth and in real noise."""

from dataclasses import replace
from itertools import product

import mne
import numpy as np
import pandas as pd
import pytest
from nibabel import Nifti1Image
from scipy.stats import spearmanr, ttest_1samp

from eegfuse import DataError, eeg, fmri, fusion, stats
from planted.hybrid import SIDE, TR, hybrid_subject, region_shapes

TIMES = np.arange(-25, 150) / 250
WINDOWS = ((0.12, 0.22), (0.23, 0.47))
MASK = np.ones((SIDE,) * 3, bool)
CORES = region_shapes().reshape(3, -1) > 0.25


def bell(centres_s, width_s=0.03):
    return np.exp(-(((TIMES - np.c_[centres_s]) / width_s) ** 2) / 2)


@pytest.fixture(scope="module")
def attention(real_data):
    file = real_data / "attention-eeg/sub-01/eeg/sub-01_task-attention_eeg.set"
    raw = mne.io.read_raw(file, preload=True, verbose="error").drop_channels(["EOG1", "EOG2"])
    return raw.filter(1, 30, verbose="error")


@pytest.fixture(scope="module")
def hybrids(real_data, attention):
    with np.load(real_data / "rest-parcels/parcels.npz") as stored:
        scans = [stored[name] for name in stored if name != "names"]
    data = 1e6 * attention.get_data()
    data -= data.mean(axis=0)

    def make(count, **options):
        rng = np.random.default_rng(0)
        return [
            hybrid_subject(data, attention.ch_names, 128, scan, rng, **options)
            for scan in scans[:count]
        ]

    return make


def amplitudes(subject):
    epoch = (subject.times >= -0.1) & (subject.times <= 0.5)
    trials, times = subject.trials[..., epoch], subject.times[epoch]
    return np.array([fusion.trial_amplitudes(trials, times, window) for window in WINDOWS])


def effects(subject, values, nuisances=None):
    """Measures × voxels. ``nuisances`` makes those of a run."""
    img, mask = (Nifti1Image(x, np.eye(4)) for x in (subject.bold, MASK.astype(np.uint8)))
    onsets = subject.onsets_s
    bold = fmri.BoldRun(img, mask, TR, onsets, 0 * onsets, np.full(len(onsets), "go"), {}, 0)
    values, columns = nuisances(bold, values) if nuisances else (values, {})
    regressors = {
        name: replace(fusion.trial_regressor(bold, row), beside=("a", "b"))
        for name, row in zip("ab", values, strict=True)
    }
    fit = fusion.fit_regressors([fusion.RegressorRun(bold, regressors, columns)], n_shifts=0)
    return np.array([found.effect.get_fdata()[MASK] for found in fit.maps.values()])


def test_in_real_noise_each_wave_is_measured_and_paired_with_its_own_region(hybrids):
    group = hybrids(16)
    values = list(map(amplitudes, group))
    r = np.mean(
        [np.corrcoef(v, s.sizes.T)[:2, 2:] for v, s in zip(values, group, strict=True)], axis=0
    )
    assert r[0, 0] > 0.42 and r[1, 1] > 0.53 and abs(r[0, 1]) + abs(r[1, 0]) < 0.1
    slopes = np.array(list(map(effects, group, values)))
    shapes = region_shapes().reshape(3, -1)
    task = shapes.sum(axis=0) + 0.05 * np.random.default_rng(0).normal(size=(16, SIDE**3))
    links = fusion.trial_links(slopes, task, MASK, components=(slopes, shapes[::-1][1:]))
    verdict = stats.judge(links.pairs.p_values, study_p=links.p_value)
    assert (verdict.found == CORES[:2, links.region_peaks]).all()
    assert CORES[[0, 1], links.peak_voxels].all()
    assert ((links.components.p_values <= 0.05) == [[False, True], [True, False]]).all()


def test_each_p_of_the_link_is_corrected_as_all_sign_flips_through_scipy_give_it():
    rng = np.random.default_rng(0)
    slopes, waves = rng.normal(size=(2, 8, 3, 12))
    members = np.arange(12) // 4 == np.arange(3)[:, None]
    links = fusion.trial_links(
        slopes,
        rng.normal(5, 1, (8, 12)),
        np.ones((3, 2, 2), bool),
        regions=dict(zip("abc", members, strict=True)),
        components=(waves, 1.0 * members),
    )
    flips = np.array(list(product([1, -1], repeat=8)))[..., None, None]  # the first flips nothing
    parts = {"pairs": slopes @ members.T, "voxels": slopes, "components": waves @ members.T}
    corrected = {}  # flips × measures × places
    for name, values in parts.items():
        t = np.abs(ttest_1samp(flips * values, 0, axis=1).statistic)
        corrected[name] = np.mean(t.max(axis=(1, 2)) >= t[..., None] - 1e-9, axis=-1)
    assert links.pairs.p_values == pytest.approx(corrected["pairs"][0])
    assert links.voxel_p == pytest.approx(corrected["voxels"][0].min(axis=1))
    assert links.components.p_values == pytest.approx(corrected["components"][0])
    assert links.parts == pytest.approx({name: p[0].min() for name, p in corrected.items()})
    shares = {"pairs": 0.6, "voxels": 0.2, "components": 0.2}  # as the manual gives them
    least = np.min([p.min(axis=(1, 2)) / shares[name] for name, p in corrected.items()], axis=0)
    assert links.p_value == pytest.approx(np.mean(least <= least[0] + 1e-9))
    assert links.p_value > min(links.parts.values())


@pytest.mark.parametrize("trouble", ["fading", "movements", "response_time"])
def test_what_drives_both_makes_no_link_once_it_is_taken_out(hybrids, trouble):
    def adjusted(subject):
        def nuisances(bold, values):
            moved = fusion.moved_trials(bold, subject.displacement_mm)
            columns = {"response_time": subject.response_times_s}
            modulators = fusion.trial_nuisances(bold, moved, subject.displacement_mm, columns)
            return np.where(moved, np.nan, values), {"trials": modulators}

        return nuisances

    # The true sizes stand for a perfect measure, which shows a false link most clearly.
    group, slopes = hybrids(12, link=0, trouble=trouble), []
    for subject in group:
        values = amplitudes(subject) if trouble == "movements" else subject.sizes.T
        both = (effects(subject, values, way) for way in (None, adjusted(subject)))
        slopes.append([maps[:, CORES.any(axis=0)].mean() for maps in both])
    plain, left = np.abs(ttest_1samp(slopes, 0).statistic)
    assert plain > 3 and left < 2.5


def test_trials_at_a_jerk_are_found():
    img = Nifti1Image(np.ones((1, 1, 1, 30)), np.eye(4))
    bold = fmri.BoldRun(img, img, 2, np.array([4.0, 19, 21, 30]), np.zeros(4), ["a"] * 4, {}, 1)
    displacement = np.r_[np.nan, np.full(9, 0.05), 0.4, np.full(19, 0.06)]
    assert fusion.moved_trials(bold, displacement).tolist() == [False, True, True, False]


@pytest.mark.parametrize("pattern", [[-5], [-5, -3, 0, 8]])
def test_a_deeper_trough_is_larger_and_a_rejected_trial_has_no_value(pattern):
    rng = np.random.default_rng(0)
    sizes = rng.normal(1, 0.4, 60)
    trials = np.einsum("n,c,t->nct", sizes, pattern, bell([0.17])[0])
    trials += np.c_[pattern != 0] * rng.normal(size=trials.shape)
    trials[3, 0, 5] = np.nan
    scores = fusion.trial_amplitudes(trials, TIMES, WINDOWS[0])
    assert np.flatnonzero(np.isnan(scores)).tolist() == [3] and np.nanstd(scores) == pytest.approx(
        1
    )
    assert np.corrcoef(np.delete(scores, 3), np.delete(sizes, 3))[0, 1] > 0.9


@pytest.mark.parametrize(
    ("n_trials", "times", "cause"),
    [(4, TIMES, "Only 4 trials"), (9, 1000 * TIMES, "in seconds"), (9, TIMES[1:], "rising time")],
)
def test_trials_that_cannot_be_measured_are_refused(n_trials, times, cause):
    with pytest.raises(DataError, match=cause):
        fusion.trial_amplitudes(
            np.random.default_rng(0).normal(size=(n_trials, 2, 175)), times, WINDOWS[0]
        )


def test_planted_latencies_come_back_in_seconds():
    rng = np.random.default_rng(0)
    latencies = rng.normal(0.35, 0.03, 80)
    trials = np.einsum("c,nt->nct", [6, 3, -2], bell(latencies, 0.04)) + rng.normal(
        size=(80, 3, 175)
    )
    found = fusion.trial_latencies(trials, TIMES, (0.2, 0.5))
    assert np.median(np.abs(found - latencies)) < 0.008


def test_the_real_p3_comes_later_in_slower_trials(real_data, attention):
    events = pd.read_csv(next(real_data.glob("attention-eeg/sub-01/eeg/*_events.tsv")), sep="\t")
    events["delay"] = events.onset.shift(-1) - events.onset
    answered = events[(events.trial_type == "square") & (events.trial_type.shift(-1) == "rt")]
    erps = eeg.average_epochs(
        [(attention, {"go": answered.onset})], epoch=(-0.1, 0.9), reject_uv=None
    )
    found = fusion.trial_latencies(
        1e6 * erps.trials["go"].data, erps.evokeds[0].times, (0.25, 0.65)
    )
    assert spearmanr(found, answered.delay).statistic > 0.45


def test_power_follows_its_own_band_and_window_alone():
    rng = np.random.default_rng(0)
    early, late, fast = rng.uniform(1, 3, (3, 50, 1, 1))
    alpha = np.sin(2 * np.pi * 10 * TIMES + rng.uniform(0, 7, (50, 1, 1)))
    trials = alpha * np.where(TIMES < 0.25, early, late) + fast * np.sin(2 * np.pi * 25 * TIMES)
    power = fusion.trial_powers(trials, TIMES, (-0.1, 0.24), (8, 12))[:, 0]
    assert np.std(power / early.ravel() ** 2) < 0.1 * np.mean(power / early.ravel() ** 2)
    with pytest.raises(DataError, match="whole cycle"):
        fusion.trial_powers(trials, TIMES, (0, 0.1), (4, 7))


def test_a_discriminant_finds_a_difference_and_none_in_noise():
    rng, is_first = np.random.default_rng(0), np.arange(80) % 2 == 0
    trials, pattern = rng.normal(size=(80, 40, 175)), rng.normal(size=40)
    trials[is_first] += 0.2 * pattern[:, None] * bell([0.35])
    found = fusion.trial_discriminant(trials, TIMES, (0.3, 0.4), is_first)
    assert found.auc > 0.95 and np.corrcoef(found.topography, pattern)[0, 1] > 0.7
    assert found.scores[is_first].mean() > 0
    assert fusion.trial_discriminant(trials, TIMES, (0, 0.1), is_first).auc < 0.68


def test_parallel_ica_pairs_sources_that_fluctuate_together():
    rng, shapes = np.random.default_rng(0), region_shapes().reshape(3, -1)
    topographies, waves = rng.normal(size=(2, 8)), bell([0.15, 0.35], 0.02)
    sizes = rng.normal(1, 0.4, (8, 60, 2))
    trials = np.einsum("snk,kc,kt->snct", sizes, topographies, waves)
    trials += 0.05 * rng.normal(size=trials.shape)
    volumes = np.concatenate([sizes, rng.normal(1, 0.4, (8, 60, 1))], axis=2) @ shapes
    volumes += 0.1 * rng.normal(size=volumes.shape)
    found = fusion.trial_sources(trials, volumes - volumes.mean(axis=1, keepdims=True), 2, 3)
    measured = np.einsum("kc,snct,kt->snk", found.filters, trials, found.erps)
    slopes = [
        np.linalg.lstsq(np.c_[x, np.ones(60)], y)[0][:2]
        for x, y in zip(measured, volumes, strict=True)
    ]
    test = fusion.pair_by_trials(slopes, found.maps)
    for erp, t, p in zip(found.erps, test.t, test.p_values, strict=True):
        assert p[t.argmax()] <= 0.05
        assert CORES[(waves @ erp).argmax(), found.maps[t.argmax()].argmax()]


def test_a_wave_is_named_at_one_electrode_whatever_the_reference():
    pattern = np.array([0, 0, -0.1, -0.2, -0.3, -1, -0.8, -0.7, -0.1])
    for reference in (0, pattern[6:8].mean(), pattern[5]):
        erps = np.einsum("s,c,t->sct", np.linspace(1, 2, 6), pattern - reference, bell([0.17])[0])
        waves = fusion.wave_sizes(erps, TIMES)
        assert (waves.channels.tolist(), waves.signs.tolist()) == ([5], [-1])
