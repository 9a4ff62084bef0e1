import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from eegfuse import DataError, fusion, ica
from planted.features import simulate_features


def pairs(truth, found):
    """For each planted row, the best-correlated found row and that correlation."""
    r = np.corrcoef(truth.reshape(len(truth), -1), found.reshape(len(found), -1))
    r = np.abs(r[: len(truth), len(truth) :])
    return r.argmax(axis=1), r.max(axis=1)


@pytest.mark.parametrize("n_channels", [None, 5])
@pytest.mark.parametrize("algorithm", ["infomax", "extended_infomax", "fastica", "jade"])
def test_planted_sources_come_back_in_their_units_and_in_order_of_latency(n_channels, algorithm):
    study = simulate_features(noise=0.02, n_channels=n_channels)
    fit = fusion.joint_ica(1e-6 * study.erps, study.maps, n_runs=3, algorithm=algorithm)
    found, r = pairs(study.source_erps, fit.erps)
    assert r.min() > 0.95
    assert (np.diff(found) > 0).all()
    size = np.sqrt(np.mean(study.map_loadings**2, axis=0))
    np.testing.assert_allclose(fit.maps[found].max(1), size * study.source_maps.max(1), rtol=0.15)
    np.testing.assert_allclose(fit.loadings[:, found], study.map_loadings / size, atol=0.2)
    np.testing.assert_allclose(fit.erps[found].T, 1e-6 * size * study.source_erps.T, atol=2e-7)
    assert (fit.maps.max(axis=1) >= -fit.maps.min(axis=1)).all()


@pytest.mark.parametrize("seed", range(5))
def test_auto_keeps_a_weak_source(seed):
    study = simulate_features(strengths=(1, 1, 0.8, 0.3), noise=0.04, seed=seed)
    fit = fusion.joint_ica(study.erps, study.maps, n_runs=3)
    assert pairs(study.source_erps, fit.erps)[1].min() > 0.8


@pytest.mark.parametrize(("rule", "spare"), [("mdl", 0), ("aic", 2), ("r_index", 4)])
def test_order_rules_come_close_to_the_planted_number_and_not_below(rule, spare):
    study = simulate_features(noise=0.02)
    assert 3 <= len(fusion.joint_ica(study.erps, study.maps, rule, n_runs=10).maps) <= 3 + spare


def test_noise_free_data_give_their_rank():
    study = simulate_features(noise=1e-12)
    assert len(fusion.joint_ica(study.erps, study.maps, n_runs=2).maps) == 3


def test_weighting_gives_the_components_of_the_upsampled_matrix():
    study = simulate_features()
    fine = CubicSpline(study.times, study.erps, axis=1)(np.linspace(-0.1, 0.5, 16**3))
    matrix = np.hstack([part / np.sqrt(np.mean(part**2)) for part in (fine, study.maps)])
    literal = ica.decompose(matrix, 3).sources[:, 16**3 :]
    assert pairs(literal, fusion.joint_ica(study.erps, study.maps, 3, 2).maps)[1].min() > 0.9999


def test_a_source_without_an_erp_explains_map_variance_only():
    study = simulate_features(noise=0.02)
    erps = study.erps - np.outer(study.erp_loadings[:, 0], study.source_erps[0])
    fit = fusion.joint_ica(erps, study.maps, n_runs=3)
    blind = pairs(study.source_maps, fit.maps)[0][0]
    assert fit.erp_variance[blind] < 0.02 < 0.3 < fit.map_variance[blind]
    assert fusion.component_kinds(fit)[blind] == "ERP-blind"


def test_scaling_removes_the_size_of_a_subject():
    study = simulate_features()
    sizes = np.geomspace(1, 90, 14)[:, None]
    plain, sized = (
        fusion.joint_ica(erps, study.maps, 3, 2, scale_subjects=True)
        for erps in (study.erps, sizes * study.erps)
    )
    np.testing.assert_allclose(plain.loadings, sized.loadings, atol=1e-4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda e, m: (e[1:], m), "13 ERPs but 14 maps"),
        (lambda e, m: (e, np.where(m > 1, np.nan, m)), "NaN"),
        (lambda e, m: (e * (np.arange(14) != 3)[:, None], m), "row 3 is flat"),
        (lambda e, m: (e, m, 15), "rank 14"),
    ],
)
def test_unusable_features_are_refused_with_the_cause(change, cause):
    study = simulate_features()
    with pytest.raises(DataError, match=cause):
        fusion.joint_ica(*change(study.erps, study.maps))


def test_conditions_differ_in_the_source_that_was_made_to():
    study = simulate_features(noise=0.02)
    rng = np.random.default_rng(5)
    loadings = study.map_loadings + 0.1 * rng.standard_normal((2, 14, 3))
    loadings[0, :, 1] += 0.4
    erps = loadings @ study.source_erps + 0.02 * rng.standard_normal((2, 14, 151))
    maps = loadings @ study.source_maps + 0.02 * rng.standard_normal((2, 14, 16**3))
    fit = fusion.joint_ica_across(erps, maps, 3, 3)
    assert (fit.p_values[0] <= 0.05).tolist() == [False, True, False]
    assert fit.t_values[0, 1] > 0
    assert min(pairs(study.source_erps, erp)[1].min() for erp in fit.erps) > 0.95
    assert not fit.underdetermined
    assert fusion.joint_ica_across(erps[:, :4], maps[:, :4], 5, 2).underdetermined
