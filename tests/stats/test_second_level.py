"""The second level on stored measures: its design, its corrections, and the table of findings."""

import numpy as np
import pytest
from scipy.stats import ttest_ind

from builders import tsv, write
from eegfuse._analyses.findings import write_findings
from eegfuse._io import read_result, write_json, write_result
from eegfuse._plan import Comparison
from eegfuse._results import Measured, read_frame
from eegfuse._second_level.arrays import write_array_test
from eegfuse._second_level.findings import group_findings
from eegfuse._second_level.sample import Sample

LABELS = [f"{number:02d}" for number in range(14)]
IS_PATIENT = np.arange(14) < 6


def compared(tmp_path, kind, values):
    """Patients minus controls in subjects × 2 channels [× times]; the test's arrays and table."""
    times = np.arange(values.shape[2] if kind == "array" else 0) / 100
    for label, own in zip(LABELS, values, strict=True):
        write_result(
            tmp_path / f"{label}.npz", Measured(["x"], own[None], ["Fz", "Oz"], times=times)
        )
    groups = dict(zip(LABELS, np.where(IS_PATIENT, "patient", "control").tolist(), strict=True))
    weights = {"patient": 1, "control": -1}
    comparison = Comparison(
        name="illness", factors={"group": weights}, cells={"": 1}, weights=weights, groups=groups
    )
    terms = {label: [(str(tmp_path / f"{label}.npz"), "x", 1)] for label in LABELS}
    files = {"arrays": "test.npz", "table": "table.tsv", "summary": "test.json"}
    files = {key: tmp_path / name for key, name in files.items()}
    write_array_test(files, Sample("x", kind, terms, comparison), 199, 0)
    return read_result(files["arrays"], Measured), read_frame(files["table"])


def test_clusters_are_those_of_the_groups_difference_and_not_of_their_mean(tmp_path):
    values = np.random.default_rng(0).standard_normal((14, 2, 40))
    values[:, 0, 5:15] += 4  # in everybody
    values[IS_PATIENT, 1, 25:35] += 3
    arrays, clusters = compared(tmp_path, "array", values)
    welch = ttest_ind(values[IS_PATIENT], values[~IS_PATIENT], equal_var=False).statistic
    assert arrays["t"] == pytest.approx(welch)
    [found] = clusters.query("significant").itertuples()
    assert (found.channels, found.start_ms, found.end_ms) == ("Oz", 250, 340)
    assert found.mass == pytest.approx(welch[1, 25:35].sum())


def test_rows_are_tested_by_the_design_too(tmp_path):
    values = np.random.default_rng(0).standard_normal((14, 2)) + np.array([9, 0])
    values[IS_PATIENT, 1] += 5
    rows = compared(tmp_path, "table", values)[1]
    welch = ttest_ind(values[IS_PATIENT], values[~IS_PATIENT], equal_var=False).statistic
    assert rows["t"].to_numpy() == pytest.approx(welch)
    assert rows["significant"].tolist() == [False, True]


def described(tmp_path, listed, n_subjects=14):
    for number, (comparison, analysis, family, p) in enumerate(listed):
        write_json(tmp_path / f"{number}.json", {"p_value": p, "subjects": LABELS[:n_subjects]})
        test = {"comparison": comparison, "analysis": analysis, "family": family}
        test |= {"title": "", "folder": "group/x", "kind": "map", "unit": ""}
        yield test | {"summary": f"{number}.json"}


def test_group_tests_are_corrected_within_their_comparison_analysis_and_family(tmp_path):
    listed = [
        ("ill", "erp", "", 0.025),
        ("ill", "erp", "", 0.026),
        ("ill", "fmri", "", 0.05),
        (None, "erp", "", 0.05),
        (None, "erp", "control", 0.05),
    ]
    rows = group_findings(list(described(tmp_path, listed)), tmp_path)
    assert [row.found for row in rows] == [True, False, True, True, True]


@pytest.mark.parametrize(("n_tests", "can_pass"), [(1, True), (2, False)])
def test_six_subjects_are_too_few_for_two_tests(tmp_path, n_tests, can_pass):
    tests = list(described(tmp_path, [(None, "erp", "", 1 / 32)] * n_tests, 6))
    assert {(row.found, row.can_pass) for row in group_findings(tests, tmp_path)} == {
        (can_pass,) * 2
    }


def test_the_methods_own_tests_are_findings_too(tmp_path):
    link = {"p_value": 0.01, "p_corrected": 0.02, "n_conditions": 2, "gain_only": False}
    subjects = tsv(
        regressor=["spikes", "alpha"],
        subject=["01", "01"],
        p_value=[0.03, 0.01],
        p_corrected=[0.06, 0.02],
        found=["false", "true"],
    )
    files = {
        "quality.tsv": tsv(subject=["01"]),
        "fusion/a/summary.json": {"linking_test": link},
        "fusion/b/summary.json": {"linking_test": link | {"gain_only": True}},
        "cca/a/components.tsv": tsv(link_r=[0.01, 0.9], link_p=[0.4, 0.04]),
        "covariates/a/tests.tsv": tsv(column=["age", "age", "sex"], p=[0.3, 0.06, 0.01]),
        "coupling/subjects.tsv": subjects,
        "coupling/summary.json": {"regressors": [1, 2], "on_t1w": {"01": {"spikes": 0.03}}},
        "cry/summary.json": {"score": "pain", "relation": {"p_value": None}},
    }
    for name, content in files.items():
        write(tmp_path / "group" / name, content)
    folders = {name: {"a": f"group/{name}/a"} for name in ("fusion", "cca", "covariates")}
    folders["fusion"]["b"] = "group/fusion/b"
    folders |= {"coupling": {"*": "group/coupling"}, "cry": {"all": "group/cry"}}
    write_findings(tmp_path, [], folders, [])
    rows = read_frame(tmp_path / "group/findings.tsv").fillna({"p_corrected": 1})
    assert rows[["title", "p_corrected", "found"]].to_numpy().tolist() == [
        ["Link across subjects, a", 0.02, True],
        ["Link across subjects, b", 0.02, False],
        ["Coupling with spikes", 0.06, False],
        ["Coupling with alpha", 0.02, True],
        ["spikes, on their own T1w image", 0.06, False],
        ["JointICA loadings against age, a", 0.06, False],
        ["JointICA loadings against sex, a", 0.01, True],
        ["CCA, a", 0.04, True],
        ["Coupling of pitch and loudness against pain", 1, False],
    ]
