"""Edited code and swapped inputs rerun the right steps, without any of Snakemake's internals."""

import os
import shutil

import pytest

from builders import features_study, write
from running import BIN, ROOT, call, config_file, job_counts, using_the_module

TARGETS = ["out/group/erp/go/summary.json", "out/work/checksums/sub-01.json"]
# This reads the module's Snakefile a second time.
CHANGED_RULE = "use rule grand_average from eegfuse as eegfuse_grand_average with:\n  threads: 1\n"


@pytest.mark.parametrize("is_module", [True, pytest.param(False, marks=pytest.mark.release)])
def test_an_edited_module_and_an_older_input_rerun_only_their_steps(tmp_path, is_module):
    clone = tmp_path / "clone"
    for name in ("src", "scripts", "workflow", "config", "envs"):
        shutil.copytree(ROOT / name, clone / name)
    snakefile = shutil.copy(ROOT / "Snakefile", clone)
    config = {"features": str(features_study(tmp_path / "in", 3)[0]), "results_dir": "out"}
    words = [BIN / "snakemake", *TARGETS, "--cores", 1]
    if is_module:
        write(tmp_path / "Snakefile", using_the_module(config, snakefile) + CHANGED_RULE)
    else:
        words += ["--snakefile", snakefile, "--configfile", config_file(tmp_path / "c", config)]

    def steps(*more):
        said = call(*words, *more, cwd=tmp_path, env=os.environ | {"EEGFUSE_PLAIN_SNAKEMAKE": "1"})
        return {rule.removeprefix("eegfuse_") for rule in job_counts(said)}

    assert steps() == {"select_subjects", "grand_average", "checksum_inputs"}
    with (clone / "src/eegfuse/_io/erps.py").open("a") as module:
        module.write("EDITED = True\n")
    assert steps() == {"grand_average"}

    swapped = shutil.copy(tmp_path / "in/sub-02_0.nii.gz", tmp_path / "in/sub-01_0.nii.gz")
    os.utime(swapped, (1e9, 1e9))
    assert steps("--dry-run") == {"checksum_inputs"}
