import numpy as np
import pytest
from scipy import stats as peer

from eegfuse import DataError, stats

# Tables 6.1 and 6.3 of the Fusion thesis (see docs/methods/README.md).
INFOMAX_FASTICA = """
0.9877 0.9913 0.9929 0.9732 0.9924 0.9435 0.9927 0.9603 0.9901 0.9572 0.9961 0.9949
0.9965 0.7324 0.8976 0.9883 0.9888 0.9927 0.989 0.9969 0.9175 0.8327 0.8767 0.9882 0.9252 0.994"""
INFOMAX_JADE = """0.6886 0.4982 0.9573 0.9 0.8633 0.7468 0.904 0.4829 0.4245 0.8691 0.8338 0.6417
0.567 0.7786 0.5996 0.5846 0.7537 0.6556 0.9065 0.5808 0.482 0.7524 0.7264 0.6168 0.9166 0.549"""
REPAIRED = """0.3876 0.3857 0.4404 0.3469 0.4766 0.6848 0.3612 0.3813 0.5896 0.5811 0.3192 0.4462
0.5405 0.3022 0.2639 0.3477 0.5498 0.7366 0.4559 0.6363 0.3695 0.4724 0.5217 0.4772 0.7252 0.4618"""


@pytest.mark.parametrize(
    ("table", "published"), [(INFOMAX_FASTICA, 0.9815), (INFOMAX_JADE, 0.7471), (REPAIRED, 0.4833)]
)
def test_fisher_means_of_the_thesis_tables(table, published):
    assert stats.fisher_mean(np.array(table.split(), float)) == pytest.approx(published, abs=1e-4)


def test_cohens_d_averages_the_two_variances():
    # Means 4 and 1, variances 4 and 2.
    assert stats.cohens_d([2, 4, 6], [0, 2]) == pytest.approx(3 / np.sqrt(3))


@pytest.mark.parametrize(
    "call",
    [
        lambda: stats.fisher_mean([0.5, 1.2]),
        lambda: stats.fisher_mean([]),
        lambda: stats.cohens_d([1, 1], [2, 2]),
        lambda: stats.sign_flip_test([1.0, np.nan]),
        lambda: stats.group_test([1.0, 2.0], ["a", "a"]),
    ],
)
def test_undefined_statistics_are_refused(call):
    with pytest.raises(DataError):
        call()


def test_one_variable_gives_the_statistics_and_p_values_of_scipy():
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal((2, 30)) + 0.3
    groups = np.arange(30) % 3
    for ours, theirs in (
        (stats.correlation_test(x, y, 4999), peer.pearsonr(x, y)),
        (stats.sign_flip_test(x, 4999), peer.ttest_1samp(x, 0)),
        (stats.group_test(x, groups, 4999), peer.f_oneway(*(x[groups == g] for g in range(3)))),
    ):
        assert ours.statistic.item() == pytest.approx(theirs.statistic)
        assert ours.p_values.item() == pytest.approx(theirs.pvalue, abs=0.03)


def test_the_correction_holds_the_family_wise_level():
    rng = np.random.default_rng(1)
    tests = [stats.sign_flip_test(rng.standard_normal((12, 20)), 99, seed) for seed in range(300)]
    assert 0.02 <= np.mean([test.p_values.min() <= 0.05 for test in tests]) <= 0.08
    for test in tests:
        assert ((np.abs(test.statistic) > test.threshold()) == (test.p_values <= 0.05)).all()
