"""The second level, and the one verdict."""

import mne
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from nibabel import Nifti1Image
from nilearn.glm.second_level import SecondLevelModel
from scipy import sparse, stats as scipy_stats

from eegfuse import DataError, fmri, stats

IS_SMALL = np.arange(23) < 8
GROUPS = np.column_stack([IS_SMALL, ~IS_SMALL])


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def test_t_is_welchs_for_two_groups_and_the_usual_one_for_one():
    values = noise(23, 50) * (1 + IS_SMALL[:, None]) + 0.3
    welch = scipy_stats.ttest_ind(values[IS_SMALL], values[~IS_SMALL], equal_var=False)
    test = stats.contrast_test(values, GROUPS, [1, -1])
    assert test.t == pytest.approx(welch.statistic)
    assert test.effect == pytest.approx(values[IS_SMALL].mean(0) - values[~IS_SMALL].mean(0))
    coded = stats.contrast_test(values, np.column_stack([np.ones(23), IS_SMALL]), [0, 1])
    assert coded.p_values == pytest.approx(test.p_values, abs=0.002)
    against_zero = stats.contrast_test(values, np.ones((23, 1)), [-1])
    assert against_zero.t == pytest.approx(-scipy_stats.ttest_1samp(values, 0).statistic)


def test_with_covariates_t_is_that_of_statsmodels():
    design, values = np.column_stack([GROUPS, 40 + 10 * noise(23, seed=1)]), noise(23, 4)
    for contrast in ([1, -1, 0], [0, 0, 1]):
        fits = (sm.OLS(column, design).fit(cov_type="HC2") for column in values.T)
        expected = [fit.t_test(contrast).tvalue.item() for fit in fits]
        assert stats.contrast_test(values, design, contrast).t == pytest.approx(expected)


def test_a_map_of_two_equal_groups_has_nilearns_t():
    images = [Nifti1Image(x, np.eye(4)) for x in noise(12, 4, 4, 4)]
    mask, design = Nifti1Image(np.ones((4, 4, 4), np.uint8), np.eye(4)), np.repeat(np.eye(2), 6, 0)
    model = SecondLevelModel(mask_img=mask).fit(images, design_matrix=pd.DataFrame(design))
    expected = model.compute_contrast([1, -1], output_type="stat").get_fdata()
    found = fmri.group_map(images, mask, correction="permutation", design=design, contrast=[1, -1])
    assert found.t.get_fdata() == pytest.approx(expected, abs=1e-4)
    with pytest.raises(DataError, match="needs the correction"):
        fmri.group_map(images, mask, design=design, contrast=[1, -1])


def test_each_flips_t_is_the_one_that_refitting_gives():
    """The null model's mean is that of both groups, weighted by the fifth power of their sizes."""
    is_small, values = np.arange(7) < 3, noise(7, 5, seed=2)
    design, weights = np.column_stack([np.ones(7), is_small]), np.where(is_small, 3.0, 4) ** 4
    forming = np.eye(7) - weights / weights.sum()
    residuals = forming @ values / np.linalg.norm(forming, axis=1, keepdims=True)
    largest = [
        max(abs(sm.OLS(signs * r, design).fit(cov_type="HC2").tvalues[1]) for r in residuals.T)
        for signs in 1 - 2 * (np.arange(1, 64)[:, None] >> np.arange(7) & 1)
    ]
    assert stats.contrast_test(values, design, [0, 1]).null == pytest.approx(largest, rel=1e-3)


@pytest.mark.parametrize("trouble", ["spread", "outlier", "nuisance"])
def test_false_alarms_hold_where_permuted_labels_fail(trouble):
    rng, hits, by_labels = np.random.default_rng(0), [], []
    for seed in range(150):
        values, design = rng.standard_normal((23, 100)) * (1 + IS_SMALL[:, None]), GROUPS
        values[0] *= 5 if trouble == "outlier" else 1
        if trouble == "nuisance":
            age = rng.standard_normal(23) + 1.5 * IS_SMALL
            values, design = values + np.outer(age, rng.normal(size=100)), np.c_[GROUPS, age]
        contrast = [1, -1, 0][: design.shape[1]]
        test = stats.contrast_test(values, design, contrast, n_permutations=99, seed=seed)
        hits.append(test.p_values.min() <= 0.05)
        by_labels.append(stats.group_test(values, IS_SMALL, 39, seed).p_values.min() <= 0.05)
    assert np.mean(hits) <= 0.09 and np.mean(by_labels) > 0.15


@pytest.mark.parametrize(
    ("design", "contrast", "cause"),
    [
        (np.c_[GROUPS, IS_SMALL], [1, -1, 0], "cannot be told"),
        (np.c_[np.arange(23) == 0, np.arange(23) > 0], [1, -1], "alone in a group"),
        (GROUPS, [1, -1, 0], "a column for each weight"),
        (GROUPS, [0, 0], "all weights are 0"),
    ],
)
def test_a_design_that_cannot_give_the_contrast_is_refused(design, contrast, cause):
    with pytest.raises(DataError, match=cause):
        stats.contrast_test(noise(23, 2), design, contrast)


def test_a_constant_variable_has_no_effect():
    test = stats.contrast_test(np.c_[np.full(23, 7.0), np.zeros(23), noise(23)], GROUPS, [1, -1])
    assert test.t[:2].tolist() == [0, 0] and test.p_values[:2].tolist() == [1, 1]


def test_clusters_over_channels_frequencies_and_times_are_mnes():
    values, touching = noise(10, 4, 5, 6), np.eye(4, k=1, dtype=bool)
    values[:, 1:3, 1:4, 2:5] += 1.2
    test = stats.cluster_test(values, adjacency=touching)
    adjacency = mne.stats.combine_adjacency(sparse.csr_array(touching | touching.T), 5, 6)
    t, clusters, p_values, _ = mne.stats.permutation_cluster_1samp_test(
        values, n_permutations=1000, adjacency=adjacency, out_type="mask", verbose="error"
    )
    assert sorted(test.masses) == pytest.approx(sorted(t[inside].sum() for inside in clusters))
    assert test.p_values.min() == pytest.approx(p_values.min(), abs=0.003)


@pytest.mark.parametrize(
    ("arguments", "options", "found"),
    [
        (([0.05, 0.051],), {}, [True, False]),
        (([0.025, 0.026], 2), {}, [True, False]),
        (([0.001],), {"study_p": 0.051}, [False]),
        (([0.001], 2), {"study_p": 0.025, "other_study_p": [0.9]}, [True]),
        (([0.001], 2), {"study_p": 0.026, "other_study_p": [0.9]}, [False]),
        (([0.001], 2), {"study_p": 0.05, "other_study_p": [0.01]}, [True]),  # Holm's second step
        (([0.001],), {"study_p": 0.001, "explained_away": True}, [False]),
        (([np.nan],), {}, [False]),
    ],
)
def test_the_verdict_at_its_borders(arguments, options, found):
    assert stats.judge(*arguments, **options).found.tolist() == found


def test_with_few_subjects_every_re_pairing_counts_once():
    x = np.arange(4.0)
    assert len({*map(tuple, stats.nuisance_model(None, 4).orders(999, 0))}) == 24
    for test in (stats.rank_correlation_test, stats.correlation_test):
        assert test(x, x).p_values.item() == pytest.approx(2 / 24)  # as given, and reversed
    orders = stats.nuisance_model(np.arange(8) % 2, 8).orders(999, 0)
    assert (
        len({*map(tuple, orders)}) == len(orders) == 24**2 and (orders % 2 == orders[0] % 2).all()
    )
    assert orders[0].tolist() == list(range(8))
