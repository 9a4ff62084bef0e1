"""The short cuts of planning hide no flag, no fault of a workflow, and no warning."""

import pytest

from builders import events, microvolts, write, write_brainvision
from eegfuse._engine.plan import Plan
from eegfuse._engine.startup import runnable_study
from eegfuse.study import load_config
from running import BIN, call

START = """
from eegfuse._engine.snakemake_internals import hasten_planning
hasten_planning()
rule all:
    input: "a/last.txt"
rule last:
    input: lambda wildcards: f"{wildcards.name}/first.txt"
    output: "{name}/last.txt"
    shell: "false"
rule first:
    output: temp("{name}/first.txt")
    shell: "false"
"""


@pytest.mark.parametrize(
    ("rule", "status", "said"),
    [
        ("", 0, "Would remove temporary output a/first.txt"),
        ('rule other:\n  output: "a/{name}.txt"', 1, "AmbiguousRuleException"),
        ('rule other:\n  input: "a/last.txt"\n  output: directory("a")', 1, "ChildIOException"),
    ],
)
def test_temporary_files_rival_rules_and_nested_outputs_are_seen(tmp_path, rule, status, said):
    write(tmp_path / "Snakefile", START + rule)
    target = "other" if "directory" in rule else "all"
    assert said in call(BIN / "snakemake", target, "--dry-run", cwd=tmp_path, status=status)


def test_beside_results_a_dry_run_plans_with_the_warnings_that_a_real_run_finds(tmp_path):
    stem = tmp_path / "in/sub-01/eeg/sub-01_task-a"
    write_brainvision(stem, microvolts(3, 60), ["Cz", "Pz", "Oz"], [])
    write(stem.with_name(f"{stem.name}_eeg.json"), {"SamplingFrequency": 123})
    write(stem.with_name(f"{stem.name}_events.tsv"), events(0, range(2, 50, 2), ["go"] * 24))
    folders = {"bids_dir": str(tmp_path / "in"), "results_dir": str(tmp_path / "out")}
    config = load_config([], folders)

    def summary(dry_run):
        return Plan(config, runnable_study(config, dry_run)).summary

    assert summary(True)["warnings"] != summary(False)["warnings"]
    write(tmp_path / "out/work/history.json", {})
    assert summary(True) == summary(False)
