"""The workflow as a Snakemake user meets it: own rules, joined flags, and untested versions."""

import os
import shutil

import pytest

from builders import features_study, write
from running import BIN, ROOT, call, config_file, job_counts, run

OWN_RULE = """
rule my_step:
    input: plan.result("group/erp/go/summary.json")
    output: plan.result("mine.txt")
    params: fingerprint=fingerprint("my_step", "my_step.py")
    script: "scripts/my_step.py"

"""
OWN_SCRIPT = """
from eegfuse._engine import logged

with logged(snakemake) as (inputs, outputs, params):
    open(outputs[0], "w").write({!r})
"""
ERP = "group/erp/go/summary.json"


def test_a_users_own_rule_and_script_run_and_run_again_after_an_edit(tmp_path):
    for folder in ("workflow", "scripts", "envs", "profiles"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    snakefile = (ROOT / "Snakefile").read_text()
    write(tmp_path / "Snakefile", snakefile.replace("rule all:", OWN_RULE + "rule all:"))
    config = config_file(tmp_path / "c", {"features": str(features_study(tmp_path / "in", 3)[0])})
    words = [BIN / "snakemake", "results/mine.txt", "--cores", 1, "--configfile", config]
    for text in ("first", "second"):
        write(tmp_path / "scripts/my_step.py", OWN_SCRIPT.format(text))
        call(*words, cwd=tmp_path)
        assert (tmp_path / "results/mine.txt").read_text() == text
    assert "CPU seconds" in (tmp_path / "results/logs/my_step.log").read_text()


@pytest.mark.release
def test_an_untested_snakemake_runs_the_workflow_and_a_lost_history_is_noticed(tmp_path):
    table, _ = features_study(tmp_path / "in", 3)
    config, plain = {"features": str(table)}, {"env": os.environ | {"EEGFUSE_PLAIN_SNAKEMAKE": "1"}}
    assert "Group results: done" in run(tmp_path / "plain", config, ERP, **plain)
    run(tmp_path / "usual", config, ERP)
    waves = [tmp_path / name / "group/erp/go/grand_average.tsv" for name in ("plain", "usual")]
    assert waves[0].read_bytes() == waves[1].read_bytes()
    assert "Nothing to be done" in run(tmp_path / "plain", config, ERP, **plain)

    shutil.rmtree(tmp_path / "usual/.snakemake")
    assert "--forceall" in run(tmp_path / "usual", config, ERP, "-n", status=2)
    forced = run(tmp_path / "usual", config, "-nF")
    assert job_counts(forced)["grand_average"] == 1
    assert "references.bib" in forced.partition("rule write_report:")[2].partition("output:")[0]
