"""The plan that the rules are written against, without Snakemake."""

import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from builders import write
from eegfuse._analyses.table import ANALYSES
from eegfuse._engine.job import job_name
from eegfuse._engine.plan import Plan
from eegfuse._plan.config import config_schema
from eegfuse._plan.planning import plan_future_study
from eegfuse.study import load_config
from running import ROOT

EEG, BOLD = "sub-01/eeg/sub-01_task-a", "sub-01/func/sub-01_task-a"


def plan_of(n_subjects=4, **settings):
    """Subjects with two runs of EEG and BOLD, and the conditions `go` and `no go`."""
    files = [
        f"sub-0{n}/{folder}/sub-0{n}_task-a_run-{run}_{ending}"
        for n in range(1, n_subjects + 1)
        for run in (1, 2)
        for folder, ending in (("eeg", "eeg.vhdr"), ("func", "bold.nii"), ("func", "events.tsv"))
    ]
    config = load_config([], {"bids_dir": "/study", "results_dir": "out", **settings})
    return Plan(config, plan_future_study(Path("/study"), files, ["go", "no go"], config))


def test_each_condition_gets_a_folder_that_leads_back_to_its_name():
    plan = plan_of(fmri={"contrasts": {"go > no go": {"go": 1, "no go": -1}}})
    folders = plan.summary["folders"]
    assert folders["fusion"] == {"go": "group/fusion/go", "no go": "group/fusion/nogo"}
    assert list(folders["fmri"]) == ["go", "no go", "go > no go"]
    assert "out/group/fmri/gonogo/summary.json" in plan.targets
    assert plan.job.condition({"condition": "gonogo"}) == "go > no go"


def test_what_too_few_subjects_cannot_give_is_skipped_with_the_reason():
    summary = plan_of(2, analyses=["cca", "erp_statistics"]).summary
    skipped = {skipped["what"]: skipped["why"] for skipped in summary["skipped"]}
    assert (
        skipped["cca (go, no go)"]
        == "It needs EEG and fMRI from at least 4 subjects, and the study has 2."
    )
    assert {"JointICA (go, no go)", "Group fMRI map (go, no go)", "erp_statistics"} < set(skipped)
    assert len(summary["single_maps"]) == 4 and len(summary["folders"]["erp"]) == 2


def test_a_job_finds_its_runs_and_their_partners():
    job = plan_of().job
    assert job.of_each_run("{run}.x")({"unit": EEG}) == [f"{EEG}_run-1.x", f"{EEG}_run-2.x"]
    assert job.of_unit("bold", "{unit}.x")({"run": f"{EEG}_run-2"}) == f"{BOLD}.x"
    assert job.source({"run": f"{BOLD}_run-2"}) == f"/study/{BOLD}_run-2_bold.nii"
    # The EEG has no table, so it needs its volumes; the BOLD has one, and does not wait for them.
    assert len(job.events({"unit": EEG})["volumes"]) == 2
    assert job.events({"unit": BOLD})["volumes"] == []


@pytest.mark.parametrize(
    ("wildcards", "subject"),
    [
        ({"run": f"{EEG}_run-1"}, "01"),
        ({"unit": BOLD}, "01"),
        ({"subject": "03", "condition": "go"}, "03"),
        ({"recording": "sub-02_task-a_run-1"}, "02"),
        ({"condition": "sub-01"}, None),
        ({}, None),
    ],
)
def test_a_failed_job_is_laid_at_its_own_subjects_door(wildcards, subject):
    separation = {"channels": ["Cz"], "target": "ecg"}
    assert plan_of(analyses=["separation"], separation=separation).owner(wildcards) == subject


def test_an_analysis_brings_what_it_needs_and_may_supply_the_fused_erp():
    plan = plan_of(analyses=["bubbles"], fusion={"erp_source": "pool"})
    names = [analysis.name for analysis in plan.chosen]
    assert names == ["gaussian_sources", "bubbles", "channel_pools", "erp_statistics"]
    assert plan.fusion_channels == ["map"]
    erp = plan.job.condition_pairs({"condition": "go"})["go"]["erps"]["02"]["go"]
    assert erp == "out/group/channel_pools/sub-02_ave.fif"


def test_the_table_and_the_schema_name_the_same_analyses():
    allowed = config_schema()["properties"]["analyses"]["items"]["enum"]
    assert sorted(analysis.name for analysis in ANALYSES) == sorted(allowed)


def test_a_request_follows_its_input_and_doubles_on_a_retry(tmp_path):
    inputs = SimpleNamespace(features=str(write(tmp_path / "f", bytes(2_000_000))))
    plan = plan_of()
    request = plan.memory(base=100, per_features_mb=10)
    assert [request({}, inputs, attempt) for attempt in (1, 2)] == [120, 240]
    assert plan.memory(base=100, per_features_mb=10, limit=110)({}, inputs, 1) == 110


def test_logs_are_named_by_rule_subject_and_condition():
    assert job_name("bubbles", {"condition": "all", "subject": "01"}) == "bubbles/01_all"
    assert job_name("write_report", {}) == "write_report"


@pytest.mark.parametrize("file", sorted(ROOT.glob("workflow/rules/*.smk")), ids=lambda f: f.name)
def test_a_rule_file_holds_only_rules(file):
    starts = re.findall(r"^[^\s#]+", file.read_text(), re.M)
    assert "rule" in starts and set(starts) <= {"rule", "if", "else:"}
