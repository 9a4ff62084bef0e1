"""fMRIPrep's results as input."""

import nibabel as nib
import pytest

from builders import fmriprep_study
from eegfuse.study import check_study, load_config, open_results
from running import run


@pytest.mark.parametrize(("start_time", "confounds"), [(1.45, "motion"), (0.0, "scrubbing")])
def test_a_planted_response_reads_one_percent_at_fmripreps_reference_time(
    tmp_path, start_time, confounds
):
    config = fmriprep_study(tmp_path, start_time) | {
        "fmri": {"smoothing_mm": 0, "confounds": confounds}
    }
    run(tmp_path / "out", config)
    stem = tmp_path / "out/sub-01/func/sub-01_task-a_space-MNI152NLin6Asym_contrast"
    go, stop = (
        nib.load(f"{stem}-{name}_stat-effect_statmap.nii.gz").get_fdata() for name in ("go", "stop")
    )
    assert go[:4].mean() == pytest.approx(1, abs=0.03)
    assert max(abs(go[4:].mean()), abs(stop.mean())) < 0.02
    assert open_results(tmp_path / "out").quality["mean_fd_mm"][0] == pytest.approx(10.8 / 89)


def test_a_run_that_fmriprep_did_not_process_is_named(tmp_path):
    config = fmriprep_study(tmp_path, 0)
    next(tmp_path.glob("prep/*/func/*run-2*preproc_bold.nii.gz")).unlink()
    error = check_study(load_config([], config)).errors[0]
    assert "run-2" in error.file and "Run fMRIPrep on it" in error.message
