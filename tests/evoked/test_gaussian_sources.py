import numpy as np
import pytest
import statsmodels.api as sm
from scipy.stats import jarque_bera

from eegfuse import DataError, evoked
from planted.evoked import EYES, MOUTH, gamma_sources, simulate_bubbles


def matches(first, second):
    """For each column of ``first``, its best absolute cosine with one of ``second``."""
    first, second = (x / np.linalg.norm(x, axis=0) for x in (first, second))
    return np.abs(first.T @ second).max(axis=1)


@pytest.mark.parametrize("n", [1, 2, 5, 8])
def test_covariances_with_common_sources_become_exactly_diagonal(n):
    rng = np.random.default_rng(n)
    mixing = rng.standard_normal((n, n))
    covariances = (mixing * rng.uniform(0.2, 2, (12, 1, n))) @ mixing.T
    unmixing, converged = evoked.joint_diagonalise(covariances)
    assert converged
    assert np.abs(unmixing @ covariances @ unmixing.T * (1 - np.eye(n))).max() < 1e-7


@pytest.mark.parametrize("unit", [1, 1e-13])
def test_sources_are_recovered_from_average_referenced_trials(unit):
    rng = np.random.default_rng(0)
    mixing = rng.standard_normal((7, 6))
    mixing -= mixing.mean(axis=0)
    epochs = unit * mixing @ gamma_sources(rng, (400, 6, 60), 9.0)
    found = evoked.gaussian_sources(epochs)
    assert found.sources.shape == (400, 6, 60) and matches(mixing, found.mixing).min() > 0.99
    np.testing.assert_allclose(found.mixing @ found.sources / unit, epochs / unit, atol=1e-8)
    np.testing.assert_allclose(found.jarque_bera, jarque_bera(found.sources, axis=0)[0])


def test_mee_prefers_the_large_source_and_mnse_the_changing_one():
    rng = np.random.default_rng(0)
    epochs = gamma_sources(rng, (500, 2, 50), np.array([0.01, 50])) * [[1.5], [1]]
    for order, first in (("mee", 0), ("mnse", 1)):
        assert evoked.gaussian_sources(epochs, 1, order=order).mixing[:, 0].argmax() == first


def test_detrending_removes_the_line_of_the_baseline_only():
    bump = np.r_[np.zeros(10), np.ones(10)]
    np.testing.assert_allclose(
        evoked.detrend([[3 + np.arange(20) + bump]], 10)[0, 0], bump, 0, 1e-9
    )


def test_too_few_trials_are_refused_unless_the_dimensions_are_limited():
    epochs = np.random.default_rng(0).standard_normal((12, 16, 20))
    with pytest.raises(DataError, match="n_dimensions"):
        evoked.gaussian_sources(epochs)
    assert evoked.gaussian_sources(epochs, n_dimensions=4).mixing.shape == (16, 4)


def test_the_default_rank_is_right_nine_times_in_ten_in_the_thesis_experiment():
    rng, right = np.random.default_rng(0), []
    for index in range(200):
        variances = rng.random(5) if index % 2 else rng.exponential(size=5)
        axes = np.linalg.qr(rng.random((10, 10)))[0][:, :5]
        x = axes * np.sqrt(variances) @ rng.standard_normal((5, 1000))
        x += np.sqrt([0.01, 0.05, 0.1, 0.15, 0.2][index % 5] * x.var()) * rng.normal(size=x.shape)
        right.append(evoked.effective_rank(x) == 5)
    assert np.mean(right) >= 0.9


@pytest.mark.parametrize("method", ["auto", "eigenvector"])
@pytest.mark.parametrize("noise", [0, 0.3])
def test_rank_survives_an_average_reference_and_is_the_maximum_over_time(method, noise):
    rng = np.random.default_rng(0)
    sources = rng.standard_normal((300, 3, 4))
    sources[:, 2, 1:] = 0
    epochs = rng.standard_normal((16, 3)) @ sources + noise * rng.standard_normal((300, 16, 4))
    epochs = 1e-6 * (epochs - epochs.mean(axis=1, keepdims=True))
    assert evoked.effective_rank(epochs[:, :, 1].T, method) == 2
    assert evoked.effective_rank(epochs, method) == 3


@pytest.mark.parametrize("n_categories", [2, 3])
def test_logistic_regression_agrees_with_statsmodels(n_categories):
    rng = np.random.default_rng(0)
    sources = 2 + 3 * rng.standard_normal((300, 3, 2))
    responses = np.digitize(
        sources[:, 0, 1] + 3 * rng.logistic(size=300), [1, 4][3 - n_categories :]
    )
    fit = evoked.fit_behaviour(sources, responses, n_permutations=99)
    peer = sm.MNLogit(responses, sm.add_constant(sources[:, :, 1])).fit(disp=0)
    np.testing.assert_allclose(fit.coefficients[:, :, 1].T, peer.params[1:], atol=1e-4)
    np.testing.assert_allclose(fit.intercepts[:, 1], peer.params[0], atol=1e-4)
    assert fit.r2[1] == pytest.approx(peer.prsquared, abs=1e-6)
    assert fit.r2_cv[0] < 0 < fit.r2[0] and 0 < fit.r2_cv[1] < fit.r2[1]
    assert fit.p_values[1] == 0.01 < fit.p_values[0] and fit.source_r2[:, 1].argmax() == 0


def test_categories_that_do_not_overlap_give_finite_results():
    sources = np.random.default_rng(0).standard_normal((40, 2, 1))
    fit = evoked.fit_behaviour(sources, np.where(sources[:, 0, 0] > 0, "yes", "no"))
    assert 0.95 < fit.r2[0] <= 1 and np.isfinite(fit.coefficients).all()


def peak_place(image):
    return (np.array(np.unravel_index(image.argmax(), image.shape)) + 0.5) / len(image)


def test_eyes_then_mouth_is_recovered():
    epochs, masks, correct, mixing = simulate_bubbles()
    found = evoked.gaussian_sources(epochs, "auto")
    assert matches(mixing[:, :2], found.mixing).min() > 0.95 and found.mixing.shape[1] in (4, 5)
    model = evoked.pixel_model(found.sources, masks, n_permutations=39)
    images = evoked.eeg_images(found.sources, masks, n_permutations=39)
    strongest = np.abs(images.z).max(axis=0)
    for maps, threshold in ((model.r2, model.threshold), (strongest, images.threshold)):
        for time, place in ((12, EYES), (26, MOUTH)):
            assert maps[time].max() > threshold > maps[:5].max()
            assert peak_place(maps[time]) == pytest.approx(place, abs=0.07)
    behaviour = evoked.behaviour_images(correct, masks, n_permutations=39)
    assert behaviour.z[1].max() > behaviour.threshold
    assert peak_place(behaviour.z[1]) == pytest.approx(MOUTH, abs=0.07)
    signs = np.where(correct, 1, -1)
    expected = np.tensordot(signs, masks - masks.mean(axis=0), 1)
    np.testing.assert_allclose(behaviour.difference[1], expected, atol=1e-2)


def test_the_pixel_model_and_the_way_back_are_least_squares_with_bands():
    rng = np.random.default_rng(0)
    sources, masks = 1e-6 * rng.standard_normal((50, 3, 2)), rng.random((50, 2, 4, 4))
    masks[:, 0, 0, 0] = 1
    model, mixing = evoked.pixel_model(sources, masks), rng.standard_normal((5, 3))
    peer = sm.OLS(masks[:, 1, 2, 3], sm.add_constant(sources[:, :, 1])).fit()
    np.testing.assert_allclose(model.coefficients[:, 1, 1, 2, 3], peer.params[1:], rtol=1e-3)
    assert model.r2[1, 1, 2, 3] == pytest.approx(peer.rsquared, rel=1e-3)
    assert not model.r2[:, 0, 0, 0].any()
    slopes, r2 = model.at_electrodes(mixing)
    peer = sm.OLS(masks[:, 1, 2, 3], sm.add_constant(sources[:, :, 1] @ mixing[4])).fit()
    assert slopes[4, 1, 1, 2, 3] == pytest.approx(peer.params[1], rel=1e-3)
    assert r2[4, 1, 1, 2, 3] == pytest.approx(peer.rsquared, rel=1e-3)


def test_permutation_thresholds_keep_their_level():
    rng, hits = np.random.default_rng(0), []
    for seed in range(200):
        sources, masks = rng.standard_normal((30, 2, 3)), rng.random((30, 3, 3))
        model = evoked.pixel_model(sources, masks, n_permutations=19, seed=seed)
        hits.append(
            [model.r2.max() > model.threshold, model.source_r2.max() > model.source_threshold]
        )
    assert np.mean(hits, axis=0) == pytest.approx(0.05, abs=0.04)
