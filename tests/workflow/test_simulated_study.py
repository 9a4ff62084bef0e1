"""Four simulated subjects from raw BIDS, with EEG-informed fMRI; and what reruns afterwards."""

import json
import shutil

import nibabel as nib
import numpy as np
import pytest

from eegfuse._engine.sizes import forecast_sizes
from eegfuse._io import read_result
from eegfuse._results.folder import read_frame
from eegfuse._results.halves import ErpHalves
from eegfuse.simulate._sources import SOURCES
from eegfuse.study import check_study, load_config, open_results
from running import BIN, ROOT, call, config_file, job_counts, run, validate_bids

CONFIG = {
    "demo": {"n_subjects": 4},
    "analyses": ["eeg_informed"],
    "events": {"source": "func"},
    "fusion": {"n_runs": 3, "n_bootstraps": 5, "leave_out": 1},
    "fmri": {"contrasts": {"faces over houses": {"faces": 1, "houses": -1}}},
}
CLOSING = {"describe_results", "write_report"}
FUSION = {"joint_ica", "test_link", "check_robustness", "judge_components", "compare_with_truth"}
TRIALS = {"define_measures", "measure_trials", "fit_informed_glm"}
TRIALS |= {"test_maps", "test_wave_maps", "test_trial_link", "judge_tests"}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated") / "out"
    assert "simulated demo study" in run(folder, CONFIG, command="demo", cores=2)
    return folder


def value_at(file, place):
    image = nib.load(file)
    return image.get_fdata()[
        tuple(nib.affines.apply_affine(np.linalg.inv(image.affine), place).round().astype(int))
    ]


def test_the_raw_study_and_the_results_are_valid_bids(results):
    validate_bids(results / "sourcedata/demo")
    validate_bids(results)
    opened = open_results(results)
    assert opened.config["seed"] == 0 and "mne" in opened.description["Versions"]
    used = read_frame(results / "group/versions.tsv").set_index(["rule", "package"])
    assert used.loc["remove_pulse", "numpy"].tolist() == [np.__version__, 4]
    assert (results / "logs/remove_pulse/sub-01/eeg/sub-01_task-pictures.log").exists()
    assert (results / "benchmarks/joint_ica/faces.tsv").exists()
    inputs = read_frame(results / "group/inputs.tsv").set_index("file")
    file = "sourcedata/demo/sub-01/anat/sub-01_T1w.nii.gz"
    assert inputs["sha256"][file] == call("sha256sum", results / file).split()[0]


def test_events_carried_from_bold_give_erps_at_the_planted_latency(results):
    average = read_frame(results / "group/erp/faces/grand_average.tsv").query("channel == 'Oz'")
    assert average["time"][average["mean"].idxmax()] == pytest.approx(0.1, abs=0.0041)
    quality = open_results(results).quality.query("modality == 'eeg'")
    assert quality["in_scanner"].all() and quality["slice_harmonics_db"].max() < 6


def test_peaks_are_named_without_a_setting_and_both_halves_of_the_trials_hold_the_p1(results):
    found = open_results(results).fusion("faces")
    assert found.table["region"].notna().any()
    halves = read_result(next(results.glob("work/sub-01/eeg/*_eeg-halves.npz")), ErpHalves)
    p1 = halves.data[0, :, halves.channels.index("Oz"), np.abs(halves.times - 0.1).argmin()]
    assert p1.min() > p1.max() / 2 > 0


def test_maps_say_their_space_and_what_they_hold(results):
    headers = {file.name: nib.load(file).header for file in results.glob("group/*/faces/*.nii.gz")}
    assert {int(header["sform_code"]) for header in headers.values()} == {4}
    assert headers["t.nii.gz"].get_intent()[:2] == ("t test", (3,))
    assert headers["maps.nii.gz"].get_intent()[0] == "estimate"


def test_group_maps_and_the_contrast_are_large_where_planted(results):
    for source in SOURCES:
        assert 0.4 < value_at(results / "group/fmri/faces/mean.nii.gz", source.position_mm) < 2
    differences = [
        value_at(results / "group/fmri/facesoverhouses/mean.nii.gz", s.position_mm) for s in SOURCES
    ]
    assert differences[1] > 2 * max(abs(differences[0]), abs(differences[2]))


def test_each_waves_single_trials_explain_bold_most_at_its_own_source(results):
    measures = json.loads((results / "group/trial_link/summary.json").read_text())["measures"]
    effects = np.zeros((len(SOURCES), len(SOURCES)))  # waves × places
    for name, waves in measures.items():
        for row, source in enumerate(SOURCES):
            own = min(
                waves, key=lambda w: abs(w["figures"]["latency_ms"] / 1000 - source.latency_s)
            )
            file = results / f"group/eeg_informed/{name}/{own['name']}/mean.nii.gz"
            effects[row] += [value_at(file, other.position_mm) for other in SOURCES]
    assert np.abs(effects).argmax(axis=1).tolist() == [0, 1, 2]
    assert effects.diagonal().mean() > 3 * np.abs(effects[~np.eye(3, dtype=bool)]).mean()


def test_the_sizes_that_cluster_jobs_plan_for_are_those_of_the_files(results):
    used = open_results(results).config | {"bids_dir": str(results / "sourcedata/demo")}
    config = load_config([], used, writes=False)
    subject = check_study(config).subjects["01"]
    eeg, bold = (forecast_sizes(subject.runs(kind)[0], kind, config) for kind in ("eeg", "bold"))
    [recording] = results.glob("work/sub-01/eeg/*desc-filtered_eeg.fif")
    [series] = results.glob("work/sub-01/func/*desc-normalised_bold.npz")
    assert eeg.eeg == pytest.approx(recording.stat().st_size / 1e6, rel=0.05)
    assert bold.series == pytest.approx(series.stat().st_size / 1e6, rel=0.1)


def planned(results, **changes):
    config = {
        **CONFIG,
        **{key: {**CONFIG.get(key, {}), **change} for key, change in changes.items()},
    }
    return job_counts(run(results, config, "--dry-run", command="demo"))


def test_a_repeat_does_nothing_and_a_fusion_setting_reruns_only_what_uses_the_components(results):
    assert planned(results) == {}
    assert set(planned(results, fusion={"algorithm": "jade"})) == FUSION | TRIALS | CLOSING


def test_a_setting_reruns_its_step_and_none_before_it(results):
    jobs = planned(results, fmri={"smoothing_mm": 6}, eeg={"reject_uv": 120})
    assert jobs["smooth"] == jobs["fit_glm"] == jobs["average_epochs"] == 4
    assert not {"realign", "normalise", "resample_bold", "remove_pulse", "rereference"} & set(jobs)


def test_a_new_subject_reruns_only_itself_and_the_group(results):
    jobs = planned(results, demo={"n_subjects": 5})
    assert {
        jobs[rule]
        for rule in (
            "remove_gradient",
            "average_epochs",
            "realign",
            "fit_glm",
            "write_subject_page",
        )
    } == {1}
    assert jobs["joint_ica"] == 2


def test_an_edited_module_or_input_reruns_exactly_what_uses_it(results, tmp_path):
    clone, copy = tmp_path / "clone", results.with_name("edited")
    for name in ("src", "scripts", "workflow", "config", "envs", "profiles"):
        shutil.copytree(ROOT / name, clone / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Snakefile", clone)
    shutil.copytree(results, copy)
    words = [BIN / "snakemake", "-s", clone / "Snakefile", "-d", copy, "--dry-run", "--configfile"]
    words.append(config_file(copy, {**CONFIG, "results_dir": "."}))
    for template in (clone / "workflow/report").iterdir():  # the same files, not new inputs
        template.unlink()
        template.symlink_to(ROOT / "workflow/report" / template.name)
    for script in clone.glob("scripts/*/*.py"):  # as after a new installation
        script.touch()
    with (clone / "src/eegfuse/_io/text.py").open("a") as module:
        module.write("# A comment.\n")
    before = set(job_counts(call(*words)))
    assert before <= CLOSING | {"write_subject_page"}
    with (clone / "src/eegfuse/fusion/_link.py").open("a") as module:
        module.write("EDITED = True\n")
    assert set(job_counts(call(*words))) - before == {
        "test_link",
        "judge_components",
        "judge_tests",
        "compare_with_truth",
    }
    with (copy / "sourcedata/demo/sub-02/eeg/sub-02_task-pictures_channels.tsv").open("a") as table:
        table.write("\n")
    jobs = job_counts(call(*words))
    assert jobs["remove_gradient"] == 1 and "realign" not in jobs
