"""One small study, run locally and then on SLURM and in each rule's own environment."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hybrids import linked_study
from scipy.io import wavfile

from builders import distorted_study, eeg_study, features_study, fmriprep_study, write
from eegfuse._results import read_frame
from planted.modes import cry
from running import (
    BIN,
    ROOT,
    call,
    capturing,
    config_file,
    need,
    pins_of,
    rules,
    run,
    using_the_module,
    with_hook,
)

pytestmark = pytest.mark.release

HERE = Path(__file__).parent
FUSION = {"n_runs": 3, "n_bootstraps": 5, "leave_out": 1}
CONFIG = {
    "fusion": FUSION,
    "fmri": {"normalisation": "affine", "resolution_mm": 5},
    "conditions": ["faces"],
    "analyses": ["coupling"],
    "coupling": {
        "regressors": {"theta": {"band": [4, 7]}, "marks": {"events": "faces"}},
        "n_shifts": 99,
    },
    "export": ["eeg", "bold"],
}
SLURM = ["--profile", "profiles/slurm", "--seconds-between-status-checks", 1, "--retries", 0]
SLURM += ["--slurm-init-seconds-before-status-checks", 5]  # 40 by default
SUBMITTED_ALONE = {"bubbles", "simulate_masks"}


def as_sessions(features):
    """The same features, with the two conditions as two sessions of one."""
    table = pd.read_csv(features, sep="\t", dtype=str)
    file = features.with_name("sessions.tsv")
    table.assign(session=table["condition"], condition="go").to_csv(file, sep="\t", index=False)
    return file


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    """Runs that between them use every rule; what each script was handed is kept in jobs/."""
    root = tmp_path_factory.mktemp("deployed")
    runs = {
        "demo": {
            **CONFIG,
            "demo": {"n_subjects": 4},
            "fusion": {**FUSION, "channels": []},
            "analyses": "eeg_informed trial_ica seifa bubbles channel_pools "
            "coupling timecourses time_frequency spectra".split(),
            "trial_ica": {"n_eeg": 3, "n_bold": 4},
            "timecourses": {
                "spheres": {"V1": [-14, -88, 16], "FFA": [42, -58, -12]},
                "channels": ["Oz"],
            },
            "time_frequency": {"band": [8, 16], "step_hz": 4},
            "spectra": {"band": [4, 20]},
            "gaussian_sources": {"n_components": 4, "n_permutations": 19},
            "bubbles": {"n_permutations": 19},
        },
        "signals": {
            "signal_files": [str(root / "cry.wav")],
            "analyses": ["separation", "cry"],
            "separation": {"target": "band", "band": [300, 600], "method": "wavelet_ica"},
        },
        "locked": {
            **linked_study(root / "linked", 1),
            "conditions": ["go"],
            "eeg": {"scanner": False},
            "analyses": ["locked_erps"],
        },
        "distorted": distorted_study(root / "field"),
        "fmriprep": fmriprep_study(root / "prep", 1.0),
        "features": {
            "features": str(features_study(root / "in", 6, ("a", "b"))[0]),
            "fusion": FUSION,
            "analyses": [
                "across_conditions",
                "regions",
                "cca",
                "parallel_ica",
                "covariates",
                "variants",
            ],
            "variants": {"channels": ["Cz"]},
            "regions": {"masks": {"all": str(root / "in/sub-01_0.nii.gz")}},
            "covariates": {"numbers": ["participant_id"]},
        },
    }
    runs["sessions"] = {
        "features": str(as_sessions(root / "in/features.tsv")),
        "fusion": FUSION,
        "comparisons": {"change": {"session": {"b": 1, "a": -1}}},
    }
    (root / "in/participants.tsv").write_text("participant_id\n1\n2\n3\n4\n5\n6\n")
    wavfile.write(root / "cry.wav", 8000, (5000 * cry(0.5, n_bouts=1)).astype(np.int16))
    for name, config in runs.items():
        run(root / name, config, "--notemp", cores=2, env=capturing(root / "jobs" / name))
    return root


def captured_jobs(local):
    """The file of one job of each rule."""
    return {file.stem: file for file in sorted(local.glob("jobs/*/*.json"), reverse=True)}


def test_the_local_runs_use_every_rule(local):
    assert set(captured_jobs(local)) == set(rules())


def test_the_slurm_profile_groups_the_steps_of_a_subject(local, tmp_path):
    groups = yaml.safe_load((ROOT / "profiles/slurm/config.yaml").read_text())["groups"]
    of_a_subject = {
        rule
        for rule, file in captured_jobs(local).items()
        if {"run", "unit", "subject"} & set(json.loads(file.read_text())["wildcards"])
    }
    assert of_a_subject - set(groups) == SUBMITTED_ALONE
    assert set(groups) <= set(rules())
    # A group that both feeds a job and waits for it is a cycle, which Snakemake refuses.
    config = yaml.safe_load((local / "demo.yaml").read_text())
    assert "Group job" in run(tmp_path / "out", config, "--profile", "slurm", "--dry-run")


def on_slurm(*words, **options):
    need(
        os.geteuid() == 0 and shutil.which("slurmctld"), "a private SLURM needs root and slurmctld"
    )
    return call(ROOT / ".ci/with-slurm", *words, **options)


def spying(folder, study="nothing"):
    """Variables under which `submitted` lists the requests, and `opened` the jobs' reads."""
    sbatch = f'#!/bin/sh\necho "$@" >>{folder}/submitted\nexec {shutil.which("sbatch")} "$@"\n'
    write(folder / "bin/sbatch", sbatch).chmod(0o755)
    return os.environ | {
        "PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": with_hook("watch"),
        "WATCHED_FOLDER": str(study),
        "WATCHED_LOG": str(folder / "opened"),
    }


def requests(folder):
    """Memory in MB and minutes of each submitted job."""
    lines = (line for line in (folder / "submitted").read_text().splitlines() if "--wrap" in line)
    return [
        [int(re.search(f" {flag} (\\d+)", line)[1]) for flag in ("--mem", "-t")] for line in lines
    ]


def assert_same_files(first, second, pattern):
    files = sorted(first.glob(pattern))
    assert files
    for file in files:
        assert file.read_bytes() == (second / file.relative_to(first)).read_bytes(), file


def test_eegfuse_run_on_slurm_gives_the_local_numbers(local, tmp_path):
    """From the raw files of four subjects to the fusion and the report."""
    study = {"bids_dir": str(local / "demo/sourcedata/demo")}
    results, config = tmp_path / "out", CONFIG | study
    output = on_slurm(
        BIN / "eegfuse",
        "run",
        results,
        "--config",
        config_file(results, config),
        "--verbose",
        "--",
        *SLURM,
        "--slurm-keep-successful-logs",
        cwd=tmp_path,
        env=spying(tmp_path, config["bids_dir"]),
    )
    logs = [file.read_text() for file in results.glob(".snakemake/slurm_logs/group_sub*/*.log")]
    given = [int(re.findall(r"Provided resources:.* mem_mb\D+(\d+)", log)[-1]) for log in logs]
    asked = [memory for memory, _ in requests(tmp_path)[:4]]
    assert all(0 < a - b < 500 for a, b in zip(sorted(asked), sorted(given), strict=True))
    assert all(log.count("Building DAG") == 2 and "Provided cores: 4" in log for log in logs)
    read = set((tmp_path / "opened").read_text().splitlines())
    jobs, subjects = zip(*map(str.split, read), strict=True)
    assert len(set(jobs)) == len(set(subjects)) == len(read) == 4  # each job reads one subject
    assert "mem_mb=<TBD>" not in output  # every step of a group counts towards its request
    for pattern in ("sub-*/func/*", "sub-*/eeg/*.eeg", "group/fusion/faces/*"):
        assert_same_files(results, local / "demo", pattern)
    first, second = (
        read_frame(folder / "group/quality.tsv") for folder in (local / "demo", results)
    )
    numbers = second.select_dtypes("number").columns
    np.testing.assert_array_equal(first[numbers], second[numbers])
    on_login_node = {
        line.split()[1].rstrip(":") for line in output.splitlines() if line.startswith("localrule ")
    }
    quick = {"select_subjects", "tabulate_quality", "describe_results", "judge_tests", "all"}
    assert on_login_node == quick
    assert output.count("has been submitted") <= 4 + 9  # a subject's steps are grouped
    assert not list(results.glob("work/**/*desc-timed_bold.nii"))


def test_snakemake_on_slurm_gives_the_local_numbers(local, tmp_path):
    config = {
        "features": str(local / "in/features.tsv"),
        "fusion": FUSION,
        "results_dir": str(tmp_path / "out"),
    }
    words = ["--configfile", config_file(tmp_path / "out", config), "--directory", tmp_path, *SLURM]
    output = on_slurm(
        BIN / "snakemake", tmp_path / "out/group/fusion/a/summary.json", *words, cwd=ROOT
    )
    assert "has been submitted" in output
    assert_same_files(local / "features", tmp_path / "out", "group/fusion/a/*")


def test_a_job_that_fails_on_slurm_gets_twice_as_much_and_shows_its_log(tmp_path):
    data = eeg_study(tmp_path / "in", ["01"]) / "sub-01/eeg/sub-01_task-a_eeg.eeg"
    (np.fromfile(data, "<f4") * np.nan).tofile(data)
    output = on_slurm(
        BIN / "eegfuse",
        "run",
        tmp_path / "out",
        "--bids",
        tmp_path / "in",
        "--",
        *SLURM,
        "--retries",
        1,
        status=2,
        cwd=tmp_path,
        env=spying(tmp_path),
    )
    first, second = requests(tmp_path)
    assert second == pytest.approx(2 * np.array(first), rel=0.05)
    assert "logs/filter_eeg/sub-01/eeg/sub-01_task-a.log" in output
    assert "sub-01_task-a_eeg.vhdr: " in output.splitlines()[-1]


@pytest.mark.parametrize("name", sorted(file.stem for file in (ROOT / "envs").glob("*.yaml")))
def test_scripts_run_with_only_their_environments_packages(local, tmp_path, name):
    call(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    python = tmp_path / "venv/bin/python"
    wanted = [f"{package}=={version}" for package, version in pins_of(name).items()]
    pins = ROOT / "constraints.txt"
    call(BIN / "uv", "pip", "install", "--python", python, "--constraint", pins, *wanted)
    jobs = captured_jobs(local)
    for rule in (rule for rule, fields in rules().items() if fields["env"] == name):
        results = shutil.copytree(
            local / jobs[rule].parent.name, tmp_path / rule, copy_function=os.link
        )
        outputs = json.loads(jobs[rule].read_text())["output"].values()
        files = [results / file for output in outputs for file in np.atleast_1d(output)]
        for file in files:
            shutil.rmtree(file) if file.is_dir() else file.unlink()
        call(python, "-I", HERE / "stand_in.py", jobs[rule], cwd=results)
        for file in files:
            assert any(file.iterdir()) if file.is_dir() else file.stat().st_size, (rule, file)


def test_a_workflow_that_uses_the_module_runs_on_slurm(local, tmp_path):
    config = {"features": str(local / "in/features.tsv"), "fusion": FUSION, "conditions": ["a"]}
    write(tmp_path / "Snakefile", using_the_module(config))
    target = "results/group/erp/a/summary.json"
    flags = ["--executor", "slurm", "--jobs", 2, "--slurm-status-command", "squeue", *SLURM[2:]]
    assert "has been submitted" in on_slurm(BIN / "snakemake", target, *flags, cwd=tmp_path)
    assert_same_files(tmp_path / "results", local / "features", "group/erp/a/*")
