"""The manual's commands, typed as they stand, and its picture of the rules."""

import os
import re

import pytest

from builders import eeg_study, write_eeg
from running import BIN, ROOT, call, rules

PAGES = ["README.md", "docs/your-study.md", "docs/cluster.md"]


def commands(page):
    blocks = re.findall(r"^```sh\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)
    lines = (line.partition("#")[0].strip() for block in blocks for line in block.splitlines())
    return [line for line in lines if line.startswith(("eegfuse", "snakemake"))]


@pytest.mark.release
def test_the_commands_take_a_study_to_its_report(tmp_path):
    eeg_study(tmp_path / "my-study", ["01"])
    write_eeg(tmp_path / "recording", n_markers=0).rename(tmp_path / "recording.vhdr")
    for name in ("Snakefile", "workflow", "scripts", "envs", "profiles"):  # as in a clone
        (tmp_path / name).symlink_to(ROOT / name)
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    said = [
        call(
            "sh",
            "-c",
            f"{line} --dry-run" if "slurm" in line else line,
            cwd=tmp_path,
            env=environment,
        )
        for line in dict.fromkeys(line for page in PAGES for line in commands(page))
    ]
    cleaned, _, checked, ran, *others = said
    assert "Cleaned EEG: " in cleaned and "0 errors" in checked and others
    assert ran.endswith(f"Report: {tmp_path}/results/report.html\n")


def test_the_rule_graph_draws_rules_that_exist():
    text = (ROOT / "docs/architecture.md").read_text()
    [graph] = re.findall(r"^```mermaid\nflowchart LR(.*?)^```", text, re.S | re.M)
    assert set(re.findall(r"\w+", graph)) <= rules().keys()


def test_time_and_memory_are_published_for_every_rule_but_the_demos():
    text = (ROOT / "docs/measurements/workflow.md").read_text()
    expected = {name for name in rules() if not name.startswith(("simulate_", "compare_with_"))}
    measured = set(re.findall(r"^\| `(\w+)`", text, re.M))
    assert measured == expected
