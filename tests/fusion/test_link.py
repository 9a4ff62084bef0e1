"""The verdict on the link, in groups with the troubles that real groups have."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import spearmanr

from eegfuse import DataError, fusion
from planted.groups import Scenario, simulate_group


def verdict(group, seed=0, **keywords):
    return fusion.linking_test(
        group.erps, group.maps, 199, seed, times=group.times, mask=group.mask, **keywords
    )


def pairs(group, **keywords):
    return fusion.wave_region_links(group.erps, group.maps, group.times, group.mask, **keywords)


def groups(count, n, scenario, link):
    return (simulate_group(n, scenario, link=link, side=12, seed=seed) for seed in range(count))


@pytest.fixture(scope="module")
def one_link():
    """The second of three sources is linked."""
    return simulate_group(40, "plain", link=(0, 0.95, 0), halves=True)


def test_subjects_who_are_noisy_in_both_modalities_make_no_link():
    # 8 is the 97.5th percentile of 80 draws at 5%.
    trouble = Scenario(noise_spread=0.6, noise_correlation=1.0, outlier=4.0)
    tests = [verdict(group, seed) for seed, group in enumerate(groups(80, 20, trouble, 0))]
    assert sum(test.p_value <= 0.05 for test in tests) <= 8
    assert sum(test.parts["rv"] <= 0.05 for test in tests) <= 8


def test_one_noisy_subject_makes_no_pair_in_any_other_method():
    alarms = []
    for group in groups(25, 20, "outlier", 0):
        data, regions = (group.erps, group.maps), {"blob": group.source_maps[0] > 0.3}
        found = (
            fusion.cca_fusion(*data, n_permutations=99),
            fusion.parallel_ica(*data, n_permutations=99),
            fusion.correlate_regions(*data, group.times, regions, n_permutations=99),
        )
        alarms.append([test.p_values.min() <= 0.05 for test in found])
    assert np.sum(alarms, axis=0).max() <= 4


def test_movers_do_not_become_components_and_pairs_of_parallel_ica():
    found = [fusion.parallel_ica(group.erps, group.maps) for group in groups(20, 20, "movers", 0)]
    assert np.median([len(result.maps) for result in found]) <= 4  # three sources, and one to spare
    assert sum(result.p_values.min() <= 0.05 for result in found) <= 3


def test_sites_are_a_link_until_they_are_named():
    studies = list(groups(25, 30, Scenario(site_gain=0.7), 0))
    unnamed = [verdict(group) for group in studies]
    assert sum(test.gain_only for test in unnamed) >= 20
    assert sum(verdict(group, covariates=group.sites).p_value <= 0.05 for group in studies) <= 4
    named = pairs(studies[0], covariates=studies[0].sites[:, None])
    assert named.p_values.min() > 0.05 >= pairs(studies[0]).p_values.min()
    assert named.n_free == 29


def test_a_realistic_link_is_found_and_not_taken_for_a_gain():
    tests = [verdict(group) for group in groups(20, 40, "realistic", 0.8)]
    assert sum(test.p_value <= 0.05 and not test.gain_only for test in tests) >= 17


def test_the_linked_wave_and_region_are_named(one_link):
    links = pairs(one_link)
    latencies = one_link.times[np.abs(one_link.source_erps).argmax(axis=1)]
    np.testing.assert_allclose(links.latencies_s, latencies, atol=0.006)
    assert (one_link.source_maps[range(3), links.peak_voxels] > [0.7, 0.55, 0.4]).all()
    assert np.argwhere(links.p_values <= 0.05).tolist() == [[1, 1]]
    assert links.waves.signs.tolist() == [1, -1, 1]
    r = spearmanr(links.waves.sizes[:, 1], links.regions.sizes[:, 1]).statistic
    assert links.correlations[1, 1] == pytest.approx(r) and r > 0.5
    assert links.p_without[1, 1] <= 0.05 and np.isnan(links.wave_reliability).all()


def test_a_larger_wave_with_a_smaller_response_is_named_too():
    links = pairs(simulate_group(40, "plain", link=(-0.95, 0, 0)))
    assert np.argwhere(links.p_values <= 0.05).tolist() == [[0, 0]]
    assert links.correlations[0, 0] < -0.5


def test_units_and_polarity_change_nothing(one_link):
    other = fusion.wave_region_links(
        -1e-6 * one_link.erps, -100 * one_link.maps, one_link.times, one_link.mask
    )
    np.testing.assert_allclose(other.correlations, pairs(one_link).correlations, atol=0.01)
    assert other.regions.signs.tolist() == [-1, -1, -1]


def test_overlapping_waves_on_many_channels_and_maps_of_both_signs_are_cut_apart():
    group = simulate_group(30, "hardest")
    links = pairs(group, n_permutations=9)
    r = np.corrcoef(group.erp_loadings.T, links.waves.sizes.T)[:3, 3:]
    assert r.shape == (3, 3) and np.diag(r).min() > 0.9
    planted = group.source_maps[:, links.peak_voxels].sum(axis=0)
    assert (np.sign(planted) == links.regions.signs).all() and set(links.regions.signs) == {-1, 1}


def test_a_skewed_wave_is_one_wave_and_a_shoulder_is_its_own(one_link):
    t, rng = one_link.times, np.random.default_rng(0)
    skewed = np.exp(-(((t - 0.3) / np.where(t < 0.3, 0.03, 0.045)) ** 2) / 2)
    shoulder = np.exp(-(((t - 0.2) / 0.02) ** 2) / 2) + np.exp(-(((t - 0.255) / 0.03) ** 2) / 2) / 2
    for wave, expected in ((skewed, [0.305]), (shoulder, [0.2, 0.255])):
        erps = wave + 0.05 * rng.standard_normal((40, len(t)))
        found = fusion.wave_region_links(erps, one_link.maps, t, one_link.mask, n_permutations=9)
        np.testing.assert_allclose(found.latencies_s, expected, atol=0.012)


def test_two_troughs_stay_two_waves_in_subjects_who_differ_much(one_link):
    """As the N1 and N2 of real oddball ERPs do, where slow noise is larger than the dip."""
    t, rng = one_link.times, np.random.default_rng(0)
    bells = np.exp(-(((t - [[0.1], [0.19], [0.33]]) / [[0.03], [0.025], [0.05]]) ** 2) / 2)
    offsets = rng.standard_normal((40, 1))
    erps = [-5.5, -4, 11] @ bells + 4.5 * (offsets - offsets.mean())
    found = fusion.wave_region_links(erps, one_link.maps, t, one_link.mask, n_permutations=9)
    np.testing.assert_allclose(found.latencies_s, [0.1, 0.19, 0.33], atol=0.012)


def test_own_windows_and_regions_are_plain_means(one_link):
    windows = {"N2": (0.21, 0.26), "P1": (0.07, 0.11)}
    regions = {"second": one_link.source_maps[1] > 0.3}
    links = pairs(one_link, windows=windows, regions=regions)
    inside = (one_link.times >= 0.21) & (one_link.times <= 0.26)
    np.testing.assert_allclose(links.waves.sizes[:, 0], -one_link.erps[:, inside].mean(axis=1))
    np.testing.assert_allclose(
        links.regions.sizes[:, 0], one_link.maps[:, regions["second"]].mean(axis=1)
    )
    assert links.waves.names == ("N2", "P1")
    assert (links.p_values[:, 0] <= 0.05).tolist() == [True, False]
    assert verdict(one_link, windows=windows, regions=regions).p_value <= 0.05


def test_reliability_is_the_share_of_a_size_that_is_not_noise():
    group = simulate_group(150, "plain", side=12, halves=True)
    group.erp_halves[:, :5] = np.nan
    links = pairs(group, n_permutations=9, erp_halves=group.erp_halves, map_halves=group.map_halves)
    for found, truth, sizes in (
        (links.wave_reliability, group.erp_loadings, links.waves.sizes),
        (links.region_reliability, group.map_loadings, links.regions.sizes),
    ):
        np.testing.assert_allclose(found, np.diag(np.corrcoef(truth.T, sizes.T), 3) ** 2, atol=0.12)


def test_a_study_of_the_size_that_is_said_to_be_needed_has_that_power():
    n, rng = fusion.subjects_needed(0.5, n_tests=9), np.random.default_rng(0)
    x, noise = rng.standard_normal((2, 400, n))
    pearson = 2 * np.sin(np.pi * 0.5 / 6)  # of normal variables whose rank correlation is 0.5
    y = pearson * x + np.sqrt(1 - pearson**2) * noise
    power = np.mean(
        [
            spearmanr(a, b, alternative="greater").pvalue <= 0.04 / 9
            for a, b in zip(x, y, strict=True)
        ]
    )
    assert power == pytest.approx(0.8, abs=0.07)
    assert fusion.detectable_correlation(n, 9) == pytest.approx(0.5, abs=0.01)


def test_the_subject_who_carries_a_result_is_named(one_link):
    carried = 0
    for group in groups(20, 10, "realistic", 0.8):
        row = verdict(group).carried_by
        if row is not None:
            erps, maps = (np.delete(values, row, axis=0) for values in (group.erps, group.maps))
            assert verdict(replace(group, erps=erps, maps=maps)).p_value > 0.05
            carried += 1
    assert carried
    assert verdict(one_link).p_without <= 0.05 and verdict(one_link).carried_by is None


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"times": np.arange(151) * 4.0}, "in seconds"),
        ({"times": np.arange(150) / 250}, "each of 151"),
        ({"mask": np.ones((4, 4, 4), bool)}, "64 true voxels"),
        ({"covariates": np.full((40, 1), np.nan)}, "missing"),
        ({"covariates": ["a", "b"] * 20}, "0 and 1"),
        ({"covariates": np.eye(40)}, "too few"),
        ({"windows": {"late": (250, 450)}}, "no sample"),
        ({"regions": {"empty": np.zeros(16**3)}}, "'empty' holds no voxel"),
    ],
)
@pytest.mark.parametrize("method", [fusion.linking_test, fusion.wave_region_links])
def test_unusable_arguments_are_refused_with_the_cause(one_link, method, change, cause):
    arguments = {"times": one_link.times, "mask": one_link.mask} | change
    with pytest.raises(DataError, match=cause):
        method(one_link.erps, one_link.maps, **arguments)
