"""Preparing subjects, choosing the order, and comparing decompositions."""

import numpy as np
import pytest

from eegfuse import DataError, fusion
from planted.features import simulate_features
from planted.groups import Scenario, simulate_group


def wave_r(group, fit):
    return np.abs(np.corrcoef(group.source_erps, fit.erps)[:3, 3:]).max(axis=1).mean()


@pytest.fixture(scope="module")
def prepared():
    group = simulate_group(40, "realistic", side=12)
    fit = fusion.joint_ica(group.erps, group.maps, n_runs=3, prepare=True, times=group.times)
    return group, fit


def test_prepare_recovers_the_waves_of_a_realistic_group(prepared):
    group, fit = prepared
    plain = fusion.joint_ica(group.erps, group.maps, n_runs=1)
    assert wave_r(group, fit) > 0.9 > wave_r(group, plain)
    assert len(fit.maps) < len(plain.maps) <= 20


def test_a_prepared_fit_gives_back_the_prepared_data(prepared):
    group, _ = prepared
    data = group.erps[:8], group.maps[:8]
    fit = fusion.joint_ica(*data, 8, 1, prepare=True, times=group.times)
    np.testing.assert_allclose(
        fit.loadings @ fit.erps, fusion.prepare_features(*data, group.times).erps, atol=1e-8
    )
    with pytest.raises(DataError, match="`times`"):
        fusion.joint_ica(*data, prepare=True)


def test_the_checks_of_a_prepared_fit_use_the_prepared_data(prepared):
    group, fit = prepared
    real = np.abs(np.corrcoef(group.source_erps, fit.erps)[:3, 3:]).argmax(axis=1)
    assert fusion.leave_out(group.erps, group.maps, fit, 1, 3).similarity[0, real].min() > 0.9
    assert fusion.bootstrap_intervals(group.erps, group.maps, fit, 10).recurrence[real].min() > 0.7


def test_planted_gains_shifts_and_noise_are_found():
    group = simulate_group(12, Scenario(outlier=4.0), side=12)
    gains, steps = np.geomspace(0.5, 2, 12), np.tile([-4, 0, 4], 4)
    erps = np.array([np.roll(erp, step) for erp, step in zip(group.erps, steps, strict=True)])
    found = fusion.prepare_features(erps * gains[:, None], group.maps, group.times)
    at_peak = found.shifts_s[1:, group.source_erps[0].argmax()]
    assert np.abs(at_peak - steps[1:] / 250).mean() < 0.004  # one sample
    assert np.corrcoef(found.erp_gains, gains * group.erp_loadings.mean(axis=1))[0, 1] > 0.9
    assert found.weights[0] < 0.5 * np.median(found.weights)


def test_auto_does_not_count_noisy_subjects_as_sources():
    group = simulate_group(24, "movers", side=12)
    assert 3 <= len(fusion.joint_ica(group.erps, group.maps, n_runs=1).maps) <= 12


def test_components_are_matched_between_electrodes_and_between_masks():
    study = simulate_features(noise=0.02, n_channels=2)
    everywhere, part = np.ones(16**3, bool), np.arange(16**3) % 16 > 1
    first = fusion.joint_ica(study.erps[:, 0], study.maps, 3, 1)
    other_channel = fusion.joint_ica(study.erps[:, 1, ::-1], study.maps, 3, 1)
    found = fusion.compare_decompositions(first, other_channel)
    assert found.matches.tolist() == [2, 1, 0]  # time runs backwards, so the order does too
    assert min(found.map_r.min(), found.loadings_r.min()) > 0.95
    masked = fusion.joint_ica(study.erps[:, 0], study.maps[:, part], 3, 1)
    found = fusion.compare_decompositions(first, masked, (everywhere, part))
    assert min(found.map_r.min(), found.erp_r.min()) > 0.95
    with pytest.raises(DataError, match="`masks`"):
        fusion.compare_decompositions(first, masked)


def test_a_brief_wave_beside_a_broad_one_does_not_make_its_component_blind():
    rng, samples = np.random.default_rng(0), np.arange(300)
    waves = np.exp(-(((samples - [[50], [200]]) / [[4], [40]]) ** 2)) * [[-5], [10]]
    blobs = np.exp(-(((np.arange(2000) - [[500], [1500]]) / 40) ** 2))
    strengths = 1 + 0.4 * rng.standard_normal((14, 2))
    erps = strengths @ waves + 0.05 * rng.standard_normal((14, 300))
    fit = fusion.joint_ica(erps, strengths @ blobs + 0.01 * rng.standard_normal((14, 2000)), 2, 1)
    assert fit.erp_size[0] < 0.05
    assert fusion.component_kinds(fit) == ["joint", "joint"]
