import numpy as np
import pytest

from eegfuse import DataError, fusion
from planted.features import simulate_features


@pytest.mark.parametrize("method", [fusion.cca_fusion, fusion.parallel_ica])
def test_the_one_linked_source_is_the_one_significant_pair(method):
    study = simulate_features(40, linked=(False, True, False), noise=0.03)
    result = method(study.erps, study.maps)
    assert result.p_values[0] <= 0.01
    assert (result.p_values[1:] > 0.05).all()
    assert np.corrcoef(result.erps[0], study.source_erps[1])[0, 1] > 0.9
    assert np.corrcoef(result.maps[0], study.source_maps[1])[0, 1] > 0.9
    r = np.corrcoef(result.erp_loadings[:, 0], result.map_loadings[:, 0])[0, 1]
    assert result.correlations[0] == pytest.approx(r)


def by_region(study, **keywords):
    regions = {f"blob {i}": blob > 0.3 * blob.max() for i, blob in enumerate(study.source_maps)}
    return fusion.correlate_regions(study.erps, study.maps, study.times, regions, **keywords)


@pytest.mark.parametrize(
    "method",
    [
        lambda s: fusion.cca_fusion(s.erps, s.maps, n_permutations=99),
        lambda s: fusion.parallel_ica(s.erps, s.maps, n_permutations=99),
        lambda s: by_region(s, n_permutations=99),
    ],
)
def test_nothing_is_found_in_unrelated_studies(method):
    studies = (simulate_features(linked=False, side=8, seed=seed) for seed in range(60))
    assert sum(method(study).p_values.min() <= 0.05 for study in studies) <= 7


def test_cca_refuses_an_order_that_must_correlate_perfectly():
    study = simulate_features()
    with pytest.raises(DataError, match="at most 6"):
        fusion.cca_fusion(study.erps, study.maps, 7)


def test_each_region_correlates_at_the_latency_of_its_own_wave():
    study = simulate_features(20, noise=0.03)
    result = by_region(study)
    latencies = study.times[np.abs(study.source_erps).argmax(axis=1)]
    for latency, p_values in zip(latencies, result.p_values, strict=True):
        significant = result.times[p_values <= 0.05]
        assert significant.min() < latency < significant.max() < significant.min() + 0.15
    assert len(by_region(study, bin_s=0.02).times) == 31


def test_each_subject_can_have_own_regions_or_an_own_localiser():
    rng = np.random.default_rng(0)
    study, strengths = simulate_features(12, side=8), rng.uniform(1, 2, 12)
    responding = np.arange(512) // 40 == np.arange(12)[:, None]  # everybody responds somewhere else
    maps = np.where(responding, strengths[:, None], rng.uniform(0, 5, responding.shape))
    for regions, localiser in (({"own": responding}, None), ({"all": np.ones(512)}, responding)):
        found = fusion.correlate_regions(
            study.erps, maps, study.times, regions, n_voxels=40, localiser=localiser
        )
        np.testing.assert_allclose(found.responses[:, 0], strengths)


def test_a_noisier_group_does_not_pass_for_a_group_with_other_loadings():
    rng, labels = np.random.default_rng(0), ["patient"] * 6 + ["control"] * 18
    spread = np.where(np.arange(24) < 6, 4, 1)[:, None]

    def smallest_p(loadings, **keywords):
        tests = fusion.relate_loadings(loadings, {"group": labels}, 99, **keywords)
        return tests["group"].p_values.min()

    assert sum(smallest_p(spread * rng.standard_normal((24, 5))) <= 0.05 for _ in range(100)) <= 10
    age = 3 * spread + rng.standard_normal((24, 1))
    loadings = age + rng.standard_normal((24, 1))
    assert smallest_p(loadings) <= 0.05 < smallest_p(loadings, nuisances={"age": age})
