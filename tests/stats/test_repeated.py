import mne
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.stats import t as student, ttest_rel
from statsmodels.stats.anova import AnovaRM

from eegfuse import DataError, stats


def test_paired_t_agrees_with_scipy():
    a, b = 1e-6 * np.random.default_rng(0).standard_normal((2, 9))
    found = stats.paired_t(a, b)
    assert (found.t, found.p_value) == pytest.approx(tuple(ttest_rel(a, b)))
    with pytest.raises(DataError, match="undefined"):
        stats.paired_t(a, a + 1e-6)


@pytest.mark.parametrize("shape", [(9, 4), (12, 3, 2), (7, 3, 4)])
def test_anova_agrees_with_statsmodels(shape):
    values = np.random.default_rng(0).standard_normal(shape) + np.arange(shape[-1]) / 3
    names = ["subject", "a", "b"][: len(shape)]
    frame = pd.DataFrame(np.indices(shape).reshape(len(shape), -1).T, columns=names)
    peer = AnovaRM(frame.assign(y=values.ravel()), "y", "subject", names[1:]).fit().anova_table
    found = [(e.f, e.df, e.df_error, e.p_value) for e in stats.repeated_anova(values)]
    np.testing.assert_allclose(found, peer.to_numpy())


def test_epsilon_follows_the_double_centred_covariance():
    values = np.random.default_rng(0).standard_normal((10, 4)) * [1, 1, 2, 5]
    centred = values - values.mean(axis=0)
    covariance = np.cov((centred - centred.mean(axis=1, keepdims=True)).T)
    [effect] = stats.repeated_anova(values)
    assert effect.epsilon == pytest.approx(np.trace(covariance) ** 2 / 3 / np.sum(covariance**2))
    assert effect.f == pytest.approx(mne.stats.f_mway_rm(values, [4])[0])


def test_exact_clusters_agree_with_mne():
    data = np.random.default_rng(0).standard_normal((8, 3, 20))
    data[:, :2, 5:10] += 1.3
    touching = np.eye(3, k=1) + np.eye(3, k=-1)
    found = stats.cluster_test(data, adjacency=touching)
    t, clusters, p, _ = mne.stats.spatio_temporal_cluster_1samp_test(
        data.swapaxes(1, 2), student.ppf(0.975, 7), adjacency=sparse.coo_array(touching), verbose=0
    )
    masses = np.array([t[cluster].sum() for cluster in clusters])
    order = np.argsort(-np.abs(masses))
    np.testing.assert_allclose(found.masses, masses[order])
    np.testing.assert_allclose(found.p_values, p[order], atol=1.01 / 128)
    assert found.t[found.labels == 1].sum() == pytest.approx(found.masses[0])
