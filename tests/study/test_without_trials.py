"""Studies of rest, sleep and long blocks, and single files."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from builders import (
    N_VOLUMES,
    checked,
    microvolts,
    said,
    tiny_study,
    tsv,
    write,
    write_bold,
    write_brainvision,
    write_eeg,
)
from eegfuse._engine import main
from eegfuse.study import StudyError, check_study, load_config

NAMES = ["Fz", "Cz", "Pz", "Oz"]


def coupled(**bands):
    regressors = {name: {"band": band} for name, band in bands.items()}
    return {"analyses": ["coupling"], "coupling": {"regressors": regressors}}


ALPHA = coupled(alpha=[8, 12])


@pytest.fixture
def resting(tmp_path):
    root = tiny_study(tmp_path / "in", ("01", "02"))
    for table in root.rglob("*_events.tsv"):
        table.unlink()
    return root


def test_a_study_without_events_is_accepted_and_check_says_what_it_will_lack(resting, capsys):
    assert main(["check", "--bids", str(resting)]) == 0
    assert "no ERPs and no task maps. No run has events" in capsys.readouterr().out


def test_a_run_without_events_is_an_error_where_its_siblings_have_them(tmp_path):
    root = tiny_study(tmp_path / "in", ("01", "02"))
    for table in root.glob("sub-02/*/*_events.tsv"):
        table.unlink()
    assert {problem.subject for problem in checked(root).errors} == {"02"}
    assert not checked(root, events={"source": "none"}).errors


@pytest.mark.parametrize("config", [{"conditions": ["go"]}, {"analyses": ["seifa"]}], ids=str)
def test_settings_that_ask_for_trials_are_refused(resting, config):
    assert "ask for trials, but there are none" in said(checked(resting, **config), "error")


@pytest.mark.parametrize(
    ("task", "codes", "config", "conditions"),
    [
        ("rest", [1, 1, 2], {}, []),
        ("movie", [1, 2, 3], {"events": {"source": "none"}}, []),
        ("restraint", [1, 1, 2], {}, ["1", "2"]),
        ("rest", [1, 1, 2], {"conditions": ["Stimulus/S 1"]}, ["1"]),
    ],
)
def test_stray_markers_make_no_erp(tmp_path, task, codes, config, conditions):
    marks = [("Stimulus", f"S  {code}", 5 + 7.3 * k**1.2) for k, code in enumerate(codes)]
    write_brainvision(tmp_path / f"sub-01/eeg/sub-01_task-{task}", microvolts(4), NAMES, marks)
    study = checked(tmp_path, **config)
    assert not study.errors and bool(study.without_trials) != bool(conditions)
    assert [name[-1] for name in study.conditions] == conditions


@pytest.mark.parametrize(("duration", "warns"), [(2, False), (12, True)])
def test_long_blocks_raise_a_warning(tmp_path, duration, warns):
    stem = tmp_path / "sub-01/eeg/sub-01_task-a"
    write_brainvision(stem, microvolts(4), NAMES)
    write(
        Path(f"{stem}_events.tsv"),
        tsv(onset=[3, 20], duration=[duration] * 2, trial_type=["eyes"] * 2),
    )
    assert ("'eyes' are long blocks" in said(checked(tmp_path), "warning")) == warns


def test_coupling_warns_of_a_slice_harmonic_in_a_band(resting):
    write_bold(resting / "sub-01/func/sub-01_task-a", SliceTiming=[0, 0.5, 1, 1.5])  # at 2 Hz
    warnings = said(checked(resting, **coupled(low=[1.1, 1.3], alpha=[8, 12])), "warning")
    assert (
        "band alpha holds a harmonic of the slice rate" in warnings and "band low" not in warnings
    )


def test_a_band_needs_the_markers_that_cleaning_can_do_without(resting):
    [header] = resting.glob("sub-01/eeg/*.vhdr")
    write_eeg(header.with_name("sub-01_task-a"), n_markers=N_VOLUMES + 2)
    assert not checked(resting).errors
    assert "unclear which marker is the first" in said(checked(resting, **ALPHA), "error")
    shutil.rmtree(resting / "sub-01")
    shutil.rmtree(resting / "sub-02/func")
    assert "recorded together" in said(checked(resting, **ALPHA), "error")


def test_a_band_that_the_filter_removes_is_refused():
    with pytest.raises(StudyError, match="gamma reaches beyond eeg"):
        load_config([], coupled(gamma=[35, 45]))


def test_the_public_resting_layout_lacks_only_its_data(real_data):
    study = checked(real_data / "layouts/eeg_rest_fmri", **ALPHA)
    assert len(study.subjects) == 2 and study.errors
    assert all("is empty" in problem.message for problem in study.errors)


def test_a_single_file_gets_a_bids_name_and_a_wide_band(tmp_path):
    write_brainvision(tmp_path / "Müller, 2", microvolts(4), NAMES, [("Stimulus", "S  1", 3)])
    config = load_config([], {"recording": str(tmp_path / "Müller, 2_eeg.vhdr")})
    [run] = check_study(config).subjects["Muller2eeg"].eeg
    assert run.key == "sub-Muller2eeg/eeg/sub-Muller2eeg_task-unknown" and len(run.parts) == 2
    assert np.array_equal(config["eeg"]["band"], [0.5, 70])


@pytest.mark.parametrize(("name", "cause"), [("a.vhdr", "no such file"), ("a.eeg", "not the main")])
def test_clean_refuses_what_is_no_recording(tmp_path, capsys, name, cause):
    write(tmp_path / "a.eeg", "samples")
    assert main(["clean", str(tmp_path / name), str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()
