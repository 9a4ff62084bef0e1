import numpy as np
import pytest

from eegfuse import fusion
from planted.features import simulate_features


def planted(study, fit):
    n = len(study.source_maps)
    return np.abs(np.corrcoef(study.source_maps, fit.maps)[:n, n:]).argmax(axis=1)


@pytest.fixture(scope="module")
def fitted():
    study = simulate_features(noise=0.04)
    return study, fusion.joint_ica(study.erps, study.maps, n_runs=5)


@pytest.mark.release
def test_both_tests_keep_their_level_on_200_unrelated_studies():
    alarms = []
    for seed in range(200):
        study = simulate_features(linked=False, side=8, seed=seed)
        fit = fusion.joint_ica(study.erps, study.maps, 4, n_runs=1)
        whole = fusion.linking_test(study.erps, study.maps, 99, seed).p_value
        parts = fusion.component_links(study.erps, study.maps, fit, 99, seed).p_values
        alarms.append([whole <= 0.05, parts.min() <= 0.05])
    assert np.sum(alarms, axis=0).max() <= 16  # the 97.5th percentile of 200 draws at 5%


def test_a_clear_link_in_14_subjects_is_found_nine_times_in_ten():
    studies = (simulate_features(noise=0.1, side=10, seed=seed) for seed in range(100))
    assert (
        np.mean([fusion.linking_test(s.erps, s.maps, 99).p_value <= 0.05 for s in studies]) >= 0.9
    )


def test_only_the_linked_sources_are_called_linked():
    study = simulate_features(20, linked=(True, False, True), noise=0.03)
    fit = fusion.joint_ica(study.erps, study.maps, n_runs=3)
    links = fusion.component_links(study.erps, study.maps, fit)
    assert np.flatnonzero(links.p_values <= 0.05).tolist() == sorted(planted(study, fit)[[0, 2]])


def test_planted_components_recur_and_their_intervals_hold_the_truth(fitted):
    study, fit = fitted
    real = planted(study, fit)
    one, two = (
        fusion.bootstrap_intervals(study.erps, study.maps, fit, 40, n_threads=n) for n in (1, 2)
    )
    np.testing.assert_array_equal(one.erps, two.erps)
    assert one.recurrence[real].min() > 0.9
    assert np.median(np.delete(one.recurrence, real)) < 0.8
    truth = (study.source_erps.T * np.sqrt(np.mean(study.erp_loadings**2, axis=0))).T
    assert np.mean((one.erps[0, real] <= truth) & (truth <= one.erps[1, real])) > 0.85
    latencies = np.abs(truth).argmax(axis=1)
    low, high = one.latencies[:, real]
    assert ((low <= latencies) & (latencies <= high) & (high - low < 10)).all()


def test_planted_components_survive_other_algorithms_and_fewer_subjects(fitted):
    study, fit = fitted
    real = planted(study, fit)
    table = fusion.compare_fits(study.erps, study.maps, fit)
    assert set(table) == {"fastica", "jade", "erp_alone", "map_alone", "repaired"}
    assert min(table[key][real].min() for key in ("fastica", "jade", "map_alone")) > 0.9
    assert table["repaired"][real].mean() < table["fastica"][real].mean()
    fewer = fusion.leave_out(study.erps, study.maps, fit, 2, 5)
    assert fewer.n_subjects.tolist() == [13, 12]
    assert fewer.stability[:, real].min() > 0.9
    assert fewer.similarity[:, real].min() > 0.95


@pytest.mark.parametrize(
    ("change", "stable", "linked"),
    [
        ({}, True, True),
        ({"iq": 0.85}, False, True),
        ({"iq_fewer": 0.85}, False, True),
        ({"recurrence": 0.6}, False, True),
        ({"iq": np.nan}, None, True),
        ({"link_p": 0.2}, True, False),
        ({"study_p": 0.2}, True, False),
        ({"gain_only": True}, True, False),
        ({"link_r": np.nan, "link_p": 1.0}, True, False),
        ({"link_r": np.nan, "link_p": np.nan}, True, None),
    ],
)
def test_a_verdict_needs_every_one_of_its_conditions(change, stable, linked):
    good = dict(iq=0.99, iq_fewer=0.95, recurrence=1.0, link_r=0.9, link_p=0.01, study_p=0.01)
    verdict = fusion.judge_component(**good | change)
    assert (verdict.stable, verdict.linked) == (stable, linked)
