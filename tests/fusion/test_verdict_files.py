"""What the result files call linked, with p values at the borders of each correction and gate."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from eegfuse import fusion, stats
from eegfuse._analyses.covariates.table import covariate_rows
from eegfuse._analyses.eeg_informed.verdict import _judged, _Tested
from eegfuse._analyses.fusion.joint_files import trust_columns
from eegfuse._analyses.fusion.joint_records import RobustnessRecord
from eegfuse._analyses.fusion.link_files import LinkRecord, read_link, write_pairs
from eegfuse._analyses.shared.paired import link_columns
from eegfuse._io import Maps, write_result
from eegfuse._results import Features, read_frame
from eegfuse.fusion._rv import inner_products, permuted_rv, similarities
from planted.features import simulate_features


@pytest.fixture(scope="module")
def study():
    truth, mask = simulate_features(8, side=8), np.ones((8, 8, 8), bool)
    erps = truth.erps.reshape(8, 1, -1)
    subjects, maps = list("abcdefgh"), Maps(truth.maps, mask, np.eye(4))
    return SimpleNamespace(
        features=Features(subjects, erps, truth.times, ["Cz"], maps, []),
        fit=fusion.joint_ica(erps, truth.maps, n_components=3, n_runs=2),
        pairs=fusion.wave_region_links(erps, truth.maps, truth.times, mask, n_permutations=19),
    )


@pytest.mark.parametrize(
    ("own_p", "study_p", "gain_only", "linked"),
    [
        (0.025, 0.025, False, True),
        (0.026, 0.025, False, False),  # the correction over two conditions
        (0.001, 0.026, False, False),  # the study-wide gate, which is corrected too
        (0.001, 0.001, True, False),  # the gate of a shared gain
    ],
)
def test_pairs_and_components_pass_only_every_correction_and_gate(
    study, tmp_path, own_p, study_p, gain_only, linked
):
    files = {name: tmp_path / f"{name}.npz" for name in ("go", "stop")}
    for file, p in zip(files.values(), (study_p, 0.9), strict=True):
        parts = {"relative": 0.5 if gain_only else 0.001}
        record = LinkRecord(
            fusion.LinkingTest(0.5, p, np.zeros(3), parts, 0.9, 0.001),
            replace(study.pairs, p_values=np.full(study.pairs.p_values.shape, own_p)),
            fusion.ComponentLinks(np.full(3, 0.9), np.full(3, own_p)),
        )
        write_result(file, record)
    link = read_link(files, "go")
    names = {"pairs": "pairs.tsv", "sizes": "sizes.tsv", "regions": "regions.nii.gz"}
    outputs = {key: tmp_path / name for key, name in names.items()}
    write_pairs(outputs, link, study.features, False)
    pairs = read_frame(outputs["pairs"])
    assert pairs["p"].to_numpy() == pytest.approx(2 * own_p) and set(pairs["linked"]) == {linked}
    unchecked = RobustnessRecord.unchecked(3)
    columns = trust_columns(study.fit, study.features.times, None, link, unchecked)
    assert columns["link_p"] == pytest.approx(2 * own_p) and set(columns["linked"]) == {linked}


def test_covariates_and_paired_components_are_corrected_over_conditions():
    tests = {"age": fusion.LoadingTest("r", np.zeros(2), np.array([0.02, 0.4]), 10)}
    assert [row["p"] for row in covariate_rows(tests, 3)] == pytest.approx([0.06, 1])
    pairs = SimpleNamespace(correlations=[0.9], p_values=np.array([0.02]))
    assert link_columns(pairs, 3)["link_p"] == pytest.approx([0.06])
    assert [link_columns(pairs, n)["significant"][0] for n in (2, 3)] == [True, False]
    assert [covariate_rows(tests, n)[0]["significant"] for n in (2, 3)] == [True, False]


def test_each_re_pairing_of_the_rv_coefficient_is_rid_of_the_nuisances_again():
    """Freedman and Lane's draws spread as the statistic does when the data are new."""
    rng = np.random.default_rng(0)
    nuisance = stats.nuisance_model(rng.normal(size=(14, 3)), 14)

    def unrelated():
        return similarities(inner_products(rng.normal(size=(14, 40))), nuisance)

    fresh = [np.sum(unrelated() * unrelated()) for _ in range(300)]
    draws = permuted_rv(unrelated(), unrelated(), nuisance, nuisance.orders(999, 0))
    assert draws[1:].std() == pytest.approx(np.std(fresh), rel=0.2)


@pytest.mark.parametrize(
    ("own_p", "study_p", "linked"),
    [(0.025, 0.025, True), (0.026, 0.025, False), (0.001, 0.026, False)],
)
def test_the_verdict_across_trials_is_corrected_and_gated_too(study, own_p, study_p, linked):
    maps, rng = study.features.maps, np.random.default_rng(0)
    effects = 1 + 0.1 * rng.standard_normal((8, 1, maps.data.shape[1]))
    links = fusion.trial_links(
        effects, maps.data, maps.mask, components=(effects, np.abs(maps.data[:1]))
    )
    pairs, components = (
        replace(test, p_values=np.full(test.t.shape, own_p))
        for test in (links.pairs, links.components)
    )
    links = replace(links, p_value=study_p, pairs=pairs, components=components, voxel_p=[own_p])
    verdict = _judged(_Tested(list("abcdefgh"), ["P3"], ["ic01"], links, own_p, maps), [0.9], None)
    assert {row["linked"] for row in verdict["pairs"] + verdict["voxels"]} == {linked}
    assert (verdict["components"][0]["verdict"] == "confirmed") == linked
    assert verdict["control"]["p"] == pytest.approx(2 * own_p)
