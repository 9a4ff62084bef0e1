import numpy as np
import pytest
from nibabel import Nifti1Image
from scipy import stats

from eegfuse import DataError, fmri

AFFINE = np.diag([-2.0, 2, 2, 1])
MASK = Nifti1Image(np.ones((6, 6, 6), "uint8"), AFFINE)


def subjects(n, seed=0, size=2.5):
    data = np.random.default_rng(seed).normal(size=(n, 6, 6, 6)).astype("float32")
    data[:, 0] += size
    data[:, 1, 0] -= size
    return data


def images(data):
    return [Nifti1Image(each, AFFINE) for each in data]


def test_t_and_the_false_discovery_rate_agree_with_scipy():
    data = subjects(12, size=1)
    result, expected = fmri.group_map(images(data), MASK), stats.ttest_1samp(data, 0)
    np.testing.assert_allclose(result.t.get_fdata(), expected.statistic, atol=1e-4)
    survive = stats.false_discovery_control(expected.pvalue.ravel()) <= 0.05
    assert survive.any()
    np.testing.assert_array_equal(np.abs(result.t.get_fdata()).ravel() >= result.threshold, survive)
    assert fmri.threshold_t(result.t, MASK, 11) == result.threshold


def test_a_paired_test_agrees_with_scipy():
    first, second = subjects(9), subjects(9, seed=1, size=0)
    result = fmri.group_map(images(first), MASK, paired_with=images(second))
    expected = stats.ttest_rel(first, second).statistic
    np.testing.assert_allclose(result.t.get_fdata(), expected, atol=1e-4)
    assert result.dof == 8


def test_the_exact_permutation_threshold_agrees_with_scipy():
    data = subjects(9).reshape(9, -1).astype(float)

    def largest(signs):
        return np.abs(stats.ttest_1samp(signs[:, None] * data, 0).statistic).max()

    null = stats.permutation_test([np.ones(9)], largest, permutation_type="samples")
    t = np.abs(stats.ttest_1samp(data, 0).statistic)
    survive = (null.null_distribution[:, None] >= t - 1e-9).mean(axis=0) <= 0.05
    result = fmri.group_map(images(subjects(9)), MASK, correction="permutation")
    assert survive.any()
    np.testing.assert_array_equal(np.abs(result.t.get_fdata()).ravel() >= result.threshold, survive)


@pytest.mark.parametrize("correction", ["fdr", "permutation"])
def test_noise_survives_in_about_one_study_of_twenty(correction):
    studies = (images(subjects(12, seed, size=0)) for seed in range(150))
    results = [fmri.group_map(s, MASK, correction=correction, n_permutations=99) for s in studies]
    assert 1 <= sum(np.isfinite(result.threshold) for result in results) <= 15


def test_too_few_subjects_for_permutation_are_noted():
    result = fmri.group_map(images(subjects(4, size=50)), MASK, correction="permutation")
    assert result.threshold == np.inf
    assert "no voxel can reach" in result.notes[0]


def test_a_voxel_that_one_subject_lacks_is_not_tested():
    data = subjects(8)
    data[3, 0, 0, :2] = 0, np.nan
    result = fmri.group_map(images(data), MASK)
    assert not result.t.get_fdata()[0, 0, :2].any()
    assert result.mask.get_fdata().sum() == 214


def test_groups_that_cannot_be_tested_are_refused():
    maps = images(subjects(3))
    with pytest.raises(DataError, match="at least 2"):
        fmri.group_map(maps[:1], MASK)
    with pytest.raises(DataError, match="3 and 2 maps"):
        fmri.group_map(maps, MASK, paired_with=maps[:2])
    with pytest.raises(DataError, match="different grids"):
        fmri.group_map([*maps, Nifti1Image(maps[0].dataobj, np.eye(4))], MASK)


def test_clusters_of_both_signs_are_listed_with_labels_from_another_grid():
    data = np.zeros((20, 20, 20))
    data[2:4, 2:4, 2:4], data[3, 3, 3] = 4, 6
    data[4:7, 3, 3] = -4, -5, -7
    data[15, 15, 15] = 5
    codes = np.zeros((40, 40, 40), "int16")
    codes[31:] = 9
    grid = np.eye(4)
    grid[0, 3] = -39
    stat, atlas = Nifti1Image(data, AFFINE), Nifti1Image(codes, grid)
    rows = fmri.cluster_table(stat, 4, atlas=atlas, labels={9: "Insula"})
    assert [tuple(row.values()) for row in rows] == [
        (1, -12, 6, 6, -7, 24, "near Insula"),
        (2, -6, 6, 6, 6, 64, "Insula"),
        (3, -30, 30, 30, 5, 8, ""),
    ]
    assert len(fmri.cluster_table(stat, 4, min_voxels=2)) == 2
    assert fmri.cluster_table(stat, np.inf) == []
