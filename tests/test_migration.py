"""Configs and results of format 1 open, whole.

Neither fixture may be written anew. format1/ has the first release's results of planted sources.
format1_linked.tar.xz has the config and the group's results that commit c0797eb wrote for
``hybrids.linked_study``, with `band_power`, the measure of one channel, `covariates` and a
comparison.
"""

import hashlib
import tarfile

import pandas as pd
import pytest
import yaml
from hybrids import linked_study

from builders import tsv, write
from eegfuse.report import render_report, verdict_lines, write_report
from eegfuse.study import FORMAT_VERSION, StudyError, load_config, open_results
from running import ROOT, run

ALPHA = {"band": [8, 12], "channels": []}
RATING = {"series": "rating"}


def migrated(**old):
    return load_config([], {"bids_dir": "/study"} | old)


@pytest.mark.parametrize(
    ("old", "coupling"),
    [
        ({}, {"regressors": {"alpha": ALPHA}, "together": False, "n_shifts": 499}),
        (
            {"band_power": {"bands": {"theta": ["4", "7,5"]}, "channels": "Fz", "n_shifts": "99"}},
            {
                "regressors": {"theta": {"band": [4, 7.5], "channels": ["Fz"]}},
                "together": False,
                "n_shifts": 99,
            },
        ),
        (  # regressors that the config had, but did not run
            {"coupling": {"regressors": {"rating": RATING}, "together": True}},
            {"regressors": {"alpha": ALPHA}, "together": False, "n_shifts": 499},
        ),
        (  # a band was fitted alone, also beside regressors that share a model
            {
                "analyses": ["band_power", "coupling"],
                "coupling": {"regressors": {"a": RATING, "b": RATING}, "together": True},
            },
            {
                "regressors": {"a": RATING, "b": RATING, "alpha": ALPHA},
                "together": ["a", "b"],
                "n_shifts": 499,
            },
        ),
    ],
)
def test_bands_become_regressors_of_coupling(old, coupling, caplog):
    config = migrated(**{"analyses": ["band_power"]} | old)
    assert config["analyses"] == ["coupling"] and config["coupling"] == coupling
    assert "band_power" not in config and "group/coupling" in caplog.text
    assert load_config([], config) == config


def test_an_old_setting_may_be_spread_over_files(tmp_path):
    first = write(tmp_path / "a.yaml", "analyses: band_power\nband_power:\n  channels: [Oz]\n")
    second = write(tmp_path / "b.yaml", "band_power:\n  bands:\n    low: [2, 4]\n")
    regressors = load_config([first, second])["coupling"]["regressors"]
    assert regressors == {"low": {"band": [2, 4], "channels": ["Oz"]}}


P3 = {"window": [0.3, 0.5]}


@pytest.mark.parametrize(
    ("old", "measures"),
    [
        ({"channel": None, "window": [0.25, 0.45], "measure": "amplitude"}, {}),
        ({"window": [0.1, 0.2], "measures": {"P3": P3}}, {"P3": P3}),  # it had no effect
        ({"window": [0.1, 0.2]}, {"plain": {"window": [0.1, 0.2], "measure": "amplitude"}}),
        (
            {"channel": "Pz", "measure": "latency"},
            {"plain": {"window": [0.25, 0.45], "measure": "latency", "channels": ["Pz"]}},
        ),
        (  # as one sliding window it is fitted alone, and takes nothing from P3
            {"channel": "Pz", "window": [0.25, 0.5], "measures": {"P3": P3}},
            {
                "P3": P3,
                "plain": {"window": [0.25, 0.5], "measure": "amplitude"}
                | {"channels": ["Pz"], "slide": 0.25},
            },
        ),
    ],
)
def test_the_measure_of_one_channel_becomes_a_named_measure(old, measures):
    config = migrated(analyses=["eeg_informed"], eeg_informed=old)
    assert config["eeg_informed"] == {"measures": measures, "adjust": [], "n_shifts": "auto"}


@pytest.mark.parametrize(
    ("old", "cause"),
    [
        ({"band_power": {"band": [8, 12]}}, "unknown key 'band'"),
        ({"band_power": {"bands": [8, 12]}}, "no names"),
        ({"band_power": {"bands": {"alpha": [8]}}}, "runs as `coupling`.*two edges"),
        ({"eeg_informed": {"window": "early"}}, "window` cannot be 'early'"),
        ({"eeg_informed": {"channel": "Pz", "measure": "size"}}, "measure cannot be 'size'"),
    ],
)
def test_a_bad_old_value_is_refused_with_its_cause(old, cause):
    with pytest.raises(StudyError, match=cause):
        migrated(analyses=["band_power"], **old)


def test_the_first_results_open_whole():
    results = open_results(ROOT / "tests/format1")
    assert results.description["FormatVersion"] == FORMAT_VERSION == 2
    assert load_config([], results.config)["fusion"]["n_components"] == 3
    found = results.fusion("go")
    assert found.table["latency_ms"].tolist() == pytest.approx([90, 235, 380], abs=15)
    assert found.erps.shape == (3, 1, 151) and found.maps.shape == (12, 12, 12, 3)
    assert found.loadings["subject"].tolist() == results.quality["subject"].tolist()
    assert found.loadings["subject"][0] == "01"
    assert results.findings.query("found")["title"].tolist() == ["Link across subjects, go"]
    assert "ic03" in render_report(results)


@pytest.fixture
def released(tmp_path):
    with tarfile.open(ROOT / "tests/format1_linked.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "results"


def digests(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file: hashlib.sha256(file.read_bytes()).hexdigest() for file in files}


def test_released_results_keep_their_numbers_and_gain_the_tests_that_were_missing(released):
    before, results = digests(released), open_results(released)
    old = pd.read_csv(released / "group/findings.tsv", sep="\t").set_index("folder")
    new = results.findings.set_index("folder")
    columns = ["p", "p_corrected", "found", "n_tests"]
    pd.testing.assert_frame_equal(new.loc[old.index, columns], old[columns])
    planted = ["fmri/go", "band_power/alpha", "eeg_informed/go", "across_conditions"]
    assert new.loc[[f"group/{name}" for name in planted], "found"].all()
    assert new.loc["group/fusion/go", "p_corrected"] == 0.6
    assert {"trial_link", "covariates", "cca", "regions", "erp_statistics"} < set(new["analysis"])
    assert all((released / folder).is_dir() for folder in new.index)
    subjects = pd.read_csv(results.folders("coupling")["*"] / "subjects.tsv", sep="\t")
    assert subjects.groupby("regressor")["found"].sum().to_dict() == {"alpha": 7, "theta": 0}
    assert list(results.config["coupling"]["regressors"]) == ["theta", "alpha"]
    said = "\n".join(verdict_lines(results))
    assert "alpha: In 7 of 7 subjects" in said and "The group's map has an effect" in said
    assert digests(released) == before


@pytest.mark.release
def test_the_report_of_released_results_shows_all_that_they_hold(released):
    before = digests(released / "group")
    page = write_report(open_results(released)).read_text()
    for part in ("Comparison: illness", "Participants", "one channel", "from 8 to 12 Hz at Oz"):
        assert part in page
    assert (released / "figures/band_power-alpha-t.svg").exists()
    assert digests(released / "group") == before


@pytest.mark.release
def test_their_config_runs_in_their_folder_and_gives_the_same_numbers(released, tmp_path):
    old = open_results(released).findings.fillna("").set_index(["comparison", "title"])
    people = {
        "participant_id": [f"sub-0{number}" for number in range(1, 8)],
        "group": ["patient", "control"] * 3 + ["patient"],
        "age": [23, 31, 45, 28, 52, 36, 40],
    }
    write(tmp_path / "study/raw/participants.tsv", tsv(**people))
    config = yaml.safe_load((tmp_path / "study.yaml").read_text()) | linked_study(
        tmp_path / "study"
    )
    assert "runs as `coupling`" in run(released, config, cores=2)
    results = open_results(released)
    assert results.root == released
    new = results.findings.fillna("").set_index(["comparison", "title"])
    unchanged = old[~old["analysis"].isin(["coupling", "eeg_informed", "trial_link"])]
    assert len(unchanged) > 20
    # The stored results may come from another processor, which rounds in another way.
    expected = pytest.approx(unchanged["p_corrected"].tolist(), rel=1e-3)
    assert new.loc[unchanged.index, "p_corrected"].tolist() == expected
    assert (
        new["found"]["", "Coupling with alpha"] and new["found"]["", "Single trials of go, plain"]
    )
