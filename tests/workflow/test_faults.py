"""Bad input, broken subjects, kills and full disks."""

import hashlib
import os
import resource
import signal
import subprocess
import time

import mne
import numpy as np
import pandas as pd
import pytest

from builders import eeg_study, write
from running import BIN, ROOT, call, config_file, run

ERP = "sub-01/eeg/sub-01_task-a_ave.fif"


def contents(folder):
    return {
        path: path.is_file() and hashlib.sha256(path.read_bytes()).digest()
        for path in folder.rglob("*")
    }


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (
            {"eeg": {"rejct_uv": 100}},
            "out.yaml: Unknown key 'eeg.rejct_uv'. Did you mean 'reject_uv'?",
        ),
        ({"bids_dir": "nowhere"}, "nowhere: There is no such folder."),
        ({"features": "nothing.tsv"}, "nothing.tsv: There is no such file."),
    ],
)
def test_bad_input_gives_one_line_exit_2_and_no_results(tmp_path, config, message):
    output = run(tmp_path / "out", config, status=2, cwd=tmp_path)
    assert message in output and output.count("\n") == 1
    assert not (tmp_path / "out").exists()
    words = ["-s", ROOT / "Snakefile", "--cores", 1, "--configfile", tmp_path / "out.yaml"]
    output = call(BIN / "snakemake", *words, status=2, cwd=tmp_path)
    assert message in output and "Traceback" not in output


def test_another_dataset_is_not_overwritten(tmp_path):
    write(tmp_path / "out/dataset_description.json", {"Name": "mine"})
    assert "holds another dataset" in run(tmp_path / "out", {}, status=2)
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["dataset_description.json"]


def test_a_broken_subject_costs_no_other_and_is_never_dropped_silently(tmp_path):
    study, results = eeg_study(tmp_path / "in", ["01", "02", "03"]), tmp_path / "out"
    # Sound headers, so both faults show only in the run: nothing but NaN, and nothing but noise.
    for label, factor in (("02", np.nan), ("03", 100)):
        file = study / f"sub-{label}/eeg/sub-{label}_task-a_eeg.eeg"
        (np.fromfile(file, "<f4") * factor).tofile(file)
    before, config = contents(study), {"bids_dir": str(study), "eeg": {"ica": False}}
    output = run(results, config, status=2, cores=2)
    assert "sub-02_task-a_eeg.vhdr: " in output.splitlines()[-1] and "Traceback" not in output
    assert (results / ERP).exists() and not (results / "report.html").exists()
    finished = (results / ERP).stat().st_mtime_ns

    output = run(results, {**config, "exclude": {"02": "empty"}}, status=2)
    assert "subject 03: All 18 trials of 'go' were rejected" in output.splitlines()[-1]

    run(results, {**config, "on_subject_error": "skip"})
    page = (results / "report.html").read_text()
    assert "Subject 02 was left out" in page and "Subject 03 was left out" in page
    quality = pd.read_csv(results / "group/quality.tsv", sep="\t")
    assert sorted(quality.dropna(subset="left_out")["subject"]) == [2, 3]
    assert (results / ERP).stat().st_mtime_ns == finished
    assert contents(study) == before


def test_after_a_full_disk_and_a_kill_the_same_command_resumes(tmp_path):
    results, config = tmp_path / "out", {"bids_dir": str(eeg_study(tmp_path / "in", ["01"]))}

    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    assert "no room to write it" in run(results, config, status=1, preexec_fn=no_room)
    assert not list(results.rglob("*.fif"))

    words = [BIN / "eegfuse", "run", results, "--config", config_file(results, config)]
    with subprocess.Popen(words, stderr=subprocess.DEVNULL, start_new_session=True) as process:
        while process.poll() is None and not list(results.glob("logs/remove_pulse/*/*/*.log")):
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGKILL)
    assert not (results / "report.html").exists()

    run(results, config)
    erp = mne.read_evokeds(results / ERP, "go")
    assert erp.get_peak(mode="pos") == ("Pz", pytest.approx(0.2, abs=0.012))
