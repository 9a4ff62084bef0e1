import mne
import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

from eegfuse import DataError, eeg, evoked
from eegfuse.evoked import _pools
from planted.evoked import N170_CHANNELS, N170_TIMES, simulate_n170


@pytest.fixture(scope="module")
def head():
    info = mne.create_info(N170_CHANNELS, 250, "eeg").set_montage("colin27_1005")
    forward = evoked.sphere_forward(info, 8)
    gains = forward["sol"]["data"].reshape(len(N170_CHANNELS), -1, 3).swapaxes(0, 1)
    return forward, gains, 1000 * forward["source_rr"]


@pytest.fixture(scope="module")
def study(head):
    epochs, truth = simulate_n170(*head[1:], n_subjects=8, n_trials=40)
    return epochs, truth, [evoked.subject_components(1e-6 * trials) for trials in epochs]


def test_the_map_is_the_planted_one_and_keeps_the_polarity(study):
    epochs, truth, subjects = study
    pools = evoked.channel_pools(subjects, N170_TIMES)
    assert np.corrcoef(pools.weights, truth)[0, 1] > 0.9
    assert np.abs(pools.weights).sum() == pytest.approx(1)
    assert pools.weights.sum() == pytest.approx(0, abs=1e-9)
    for cluster in pools.clusters:
        assert cluster.latency_s == pytest.approx(0.17, abs=0.012) and cluster.subject_share > 0.5
    wave = pools.weights @ epochs.mean(axis=(0, 1, 2))
    assert N170_TIMES[wave.argmin()] == pytest.approx(0.17, abs=0.012)


def test_the_leading_axes_of_a_large_study_keep_the_distances_and_the_map(study, monkeypatch):
    monkeypatch.setattr(_pools, "_MAX_EXACT", 0)
    monkeypatch.setattr(_pools, "_N_AXES", 60)
    maps = np.vstack([subject.mixing.T for subject in study[2]])
    waves = np.vstack([subject.waves[0] for subject in study[2]])
    whole = np.einsum("nc,nt->nct", maps, waves).reshape(len(maps), -1)
    left, sizes, _ = np.linalg.svd(whole / np.sqrt(np.sum(whole**2) / len(maps)), False)
    expected, points = (left * sizes)[:, :60], _pools._as_points(maps, waves)
    assert len(points) > points.shape[1] == 60
    np.testing.assert_allclose(points @ points.T, expected @ expected.T, atol=1e-5)
    assert np.corrcoef(evoked.channel_pools(study[2], N170_TIMES).weights, study[1])[0, 1] > 0.9


def test_suppressing_overlap_leaves_less_of_what_differs_between_subjects(study):
    epochs, truth, subjects = study
    spreads = []
    for suppress in (False, True):
        pools = evoked.channel_pools(subjects, N170_TIMES, suppress_overlap=suppress)
        late = (pools.weights @ epochs.mean(axis=(1, 2)))[:, N170_TIMES > 0.25]
        spreads.append(late.std(axis=0).mean() / (pools.weights @ truth))
    assert 0 < spreads[1] < 0.8 * spreads[0]


def test_another_window_and_polarity_pool_the_p3(study):
    """Only its wave: ICA does not isolate this source, so its map is rough (see the methods)."""
    pools = evoked.channel_pools(study[2], N170_TIMES, (0.25, 0.4), "positive")
    late = N170_TIMES > 0.22
    wave = (pools.weights @ study[0].mean(axis=(0, 1, 2)))[late]
    assert N170_TIMES[late][wave.argmax()] == pytest.approx(0.32, abs=0.03)
    assert wave.max() > -wave.min()


def test_a_left_out_subject_does_not_shape_its_own_weights(study):
    subjects, options = study[2][:4], {"n_clusters": 5, "leave_one_out": True}
    first = evoked.channel_pools(subjects, N170_TIMES, **options)
    second = evoked.channel_pools([study[2][5], *subjects[1:]], N170_TIMES, **options)
    np.testing.assert_array_equal(first.subject_weights[0], second.subject_weights[0])
    assert not np.allclose(first.subject_weights[1], second.subject_weights[1])


def test_a_bilateral_map_splits_into_its_unequal_halves(head):
    forward, gains, points = head
    at = [np.linalg.norm(points - [x * 40, -30, 40], axis=1).argmin() for x in (-1, 1)]
    left, right = gains[at[0]] @ [-0.5, -1, 0.3], 1.6 * gains[at[1]] @ [0.5, -1, 0.3]
    pair = evoked.split_map(left + right + 7, forward)
    assert pair.residual_variance < 1e-3
    np.testing.assert_allclose(pair.position_mm, points[at[1]])
    np.testing.assert_allclose(pair.left, left - left.mean(), atol=0.02 * np.abs(left).max())


def test_measures_are_those_of_a_known_wave():
    times = np.arange(11) / 10
    found = evoked.erp_measures([[9, 9, 0, -1, -4, -1, 1, 9, -9, 9, 9], times], times, (0.2, 0.6))
    np.testing.assert_allclose([found.peak, found.mean], [[-4, 0.2], [-1, 0.4]])
    assert found.latency_s.tolist() == [0.4, 0.2] and found.at_edge.tolist() == [False, True]
    with pytest.raises(DataError, match="seconds"):
        evoked.erp_measures(times, times, (120, 220))


def test_the_table_gives_the_papers_effect_size_from_its_means_and_variances():
    scores = np.random.default_rng(0).standard_normal((12, 3))
    scores = (scores - scores.mean(axis=0)) / scores.std(axis=0, ddof=1)
    values = [-1.6, -1.0, -1.0] + scores * np.sqrt([6.6, 3.7, 5.4])
    rows = evoked.compare_pools({"map": values}, ["Own", "Joe", "Other"])
    assert [abs(row.d) for row in rows] == pytest.approx([0.28, 0.24, 0.02], abs=0.025)
    expected = multipletests([row.p_value for row in rows], method="holm")[1]
    assert [row.p_holm for row in rows] == pytest.approx(expected)


def test_pools_run_on_four_real_channels(real_data):
    subjects = []
    for header in sorted(real_data.glob("oddball-eeg/sub-*/eeg/*run-1_eeg.vhdr")):
        raw = mne.io.read_raw_brainvision(header, preload=True, verbose="error")
        raw.pick(["TP9", "AF7", "AF8", "TP10"]).filter(1, 30, verbose="error")
        table = pd.read_csv(str(header).replace("eeg.vhdr", "events.tsv"), sep="\t")
        onsets = {name: onsets.to_numpy() for name, onsets in table.groupby("trial_type")["onset"]}
        erps = eeg.average_epochs([(raw, {name: onsets[name] for name in ("target", "standard")})])
        subjects.append(evoked.subject_components([kept.data for kept in erps.trials.values()]))
    pools = evoked.channel_pools(subjects, erps.evokeds[0].times, (0.25, 0.45), leave_one_out=True)
    assert pools.subject_weights.shape == (5, 4)
    np.testing.assert_allclose(np.abs(pools.subject_weights).sum(axis=1), 1)
