"""What a dry run knows of the recordings."""

from builders import events, microvolts, write, write_brainvision
from eegfuse._engine.plan import Plan
from eegfuse._engine.startup import runnable_study
from eegfuse.study import load_config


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
