"""Comparisons, cells and states, as `check` and `init` see them."""

import re

import pytest

from builders import events, said, tsv, write, write_bold, write_eeg
from eegfuse._engine import main
from eegfuse._engine.demo import plan_demo
from eegfuse._engine.findings import describe_study
from eegfuse._engine.plan import Plan
from eegfuse._plan import event_settings, read_events
from eegfuse._plan.factors.levels import one_spelling, spelling_notes
from eegfuse.study import StudyError, check_study, load_config
from running import ROOT

LABELS = [f"{number:02d}" for number in range(1, 8)]
COLUMNS = {
    "group": ["patient", "Patient", "patient.", "control", "control", "control", "control"],
    "site": "aaabbbb",
    "age": [20, 31, 25, 40, 33, 28, "n/a"],
}
ILLNESS, SESSION = {"group": {"patient": 1, "control": -1}}, {"session": {"post": 1, "pre": -1}}


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """BOLD of two tasks in two sessions; subject 06 has missed the second session."""
    root = tmp_path_factory.mktemp("cells")
    for label in LABELS:
        for session in ("pre",) if label == "06" else ("pre", "post"):
            for task in "ab":
                stem = (
                    root / f"sub-{label}/ses-{session}/func/sub-{label}_ses-{session}_task-{task}"
                )
                write_bold(stem)
                write(stem.with_name(f"{stem.name}_events.tsv"), events())
    write(root / "participants.tsv", tsv(participant_id=[f"sub-{s}" for s in LABELS], **COLUMNS))
    return root


def checked(root, comparisons, **more):
    config = load_config(
        [], {"bids_dir": str(root), "task": "a", "comparisons": comparisons} | more
    )
    return config, check_study(config)


def test_check_counts_each_cell_and_lists_who_leaves_which_comparison(root):
    _, study = checked(
        root, {"benefit": ILLNESS | SESSION, "ageing": {"age": "slope"}, "illness": ILLNESS}
    )
    assert not study.errors and len(study.subjects) == 7
    assert study.comparisons["illness"] == {"patient": 3, "control": 4}
    assert "  control, session-post: 3 subjects" in describe_study(study)
    warnings = said(study, "warning")
    assert "06 has no recording of session-post, and is left out of benefit." in warnings
    assert "07 has no value for age, and is left out of ageing." in warnings
    assert (
        "'patient' and 'patient.' are taken as one group" in warnings and "pooled" not in warnings
    )


@pytest.mark.parametrize(
    ("factors", "more", "cause"),
    [
        ({"group": {"patiens": 1, "control": -1}}, {}, "No subject has group 'patiens'"),
        ({"session": {"late": 1, "pre": -1}}, {}, "No subject has session-late"),
        (ILLNESS | {"site": {"a": 1, "b": -1}}, {}, "patient, b: 0"),
        (ILLNESS, {"nuisances": {"groups": ["site"]}}, "(site) determine the factor"),
        ({"state": {"N2": 1, "W": -1}}, {}, "a state 'N2', which no run has"),
        ({"height": "slope"}, {}, "height"),
    ],
)
def test_a_comparison_that_cannot_be_made_is_refused(root, factors, more, cause):
    assert cause in said(checked(root, {"c": factors}, **more)[1], "error")


@pytest.mark.parametrize(
    "factors",
    [{"session": "slope"}, {"group": {"a": 0}}, {"group": "up"}, {"a": "slope", "b": "slope"}],
)
def test_a_comparison_that_means_nothing_is_refused_with_the_config(root, factors):
    with pytest.raises(StudyError, match="comparisons"):
        checked(root, {"c": factors})


def test_each_cell_is_fitted_apart_and_the_pooled_files_stay(root):
    tasks = {"task": {"b": 1, "a": -1}}
    config, study = checked(root, {"c": tasks, "d": tasks | SESSION}, task=None)
    plan = Plan(config, study)
    for name, n_runs, weights in (("c", 2, [1, -1]), ("d", 1, [1, -1, -1, 1])):
        terms = plan.tests.tests[f"comparisons/{name}/fmri/go"].sources["01"].terms
        assert [weight for *_, weight in terms] == weights
        stems = [file.removeprefix("results/").partition("_space-")[0] for file, *_ in terms]
        runs = [[run.key for run in plan.labels.runs_of({"unit": stem})] for stem in stems]
        assert all(len(keys) == n_runs for keys in runs) and len(set().union(*runs)) == 4
        assert all(key.endswith("task-b") for key in runs[0])
    assert len(plan.labels.runs_of({"unit": "sub-01/func/sub-01_task-b"})) == 4


def test_a_slope_in_each_group_is_centred_like_the_nuisances(root):
    config, study = checked(root, {"c": ILLNESS | {"age": "slope"}}, nuisances={"numbers": ["age"]})
    design, contrast = Plan(config, study).tests.comparisons[0].design(LABELS[:6])
    assert contrast.tolist() == [0, 0, 1, -1]  # a factor is not its own nuisance
    assert design[:, 2].tolist() == [-9.5, 1.5, -4.5, 0, 0, 0]


def test_init_offers_the_comparisons_that_pass_the_check(root, tmp_path, capsys):
    assert main(["init", "--bids", str(root)]) == 0
    text = capsys.readouterr().out.replace("# comparisons:", "comparisons:").replace("#   ", "  ")
    config = load_config([write(tmp_path / "study.yaml", text)], {"task": ["a", "b"]})
    assert config["comparisons"]["group_by_session"] == ILLNESS | SESSION
    assert {"age", "task"} <= config["comparisons"].keys() and not check_study(config).errors


@pytest.mark.parametrize(
    ("column", "cells", "n_groups", "n_notes"),
    [
        ("sex", ["M", "F", "male", "Female"], 2, 2),
        ("site", ["Leuven.", "Leuven", "New York", "new_york"], 2, 2),
        ("dose", ["1", "1.0", "10"], 2, 1),
        ("group", ["control", "contol", "patient", "pat"], 4, 2),
        ("blood", ["A+", "A-", "siteA", "siteB", "dose1", "dose2"], 6, 0),
    ],
)
def test_levels_that_are_probably_one_are_joined_or_named(column, cells, n_groups, n_notes):
    assert len(set(one_spelling(column, cells))) == n_groups
    assert len(spelling_notes(column, cells)) == n_notes


@pytest.mark.parametrize(
    ("labels", "step_s", "length_s", "stages"),
    [
        ([f"Sleep stage {stage}" for stage in "W124R"], 30, 30, "W N1 N2 N3 R"),
        (["wake", "N1", "N2", "REM"], 30, 0, "W N1 N2 R"),
        (["N1", "N2", "N1", "N2"], 45, 30, ""),  # blocks of an n-back task
        (["R", "W", "R", "W"], 3, 0, ""),
        (["1", "2", "3", "2"], 30, 30, ""),
    ],
)
def test_scored_stages_are_states_and_blocks_with_their_names_are_not(
    tmp_path, labels, step_s, length_s, stages
):
    n = len(labels)
    table = tsv(onset=[step_s * k for k in range(n)], duration=[length_s] * n, trial_type=labels)
    found = read_events([str(write(tmp_path / "e.tsv", table))], event_settings(load_config()))
    assert [(mark.label, mark.duration_s) for mark in found.marks] == [
        (s, 30) for s in stages.split()
    ]
    assert found.trial_types == ([] if stages else labels)


def test_a_run_without_spikes_passes_and_a_misspelt_mark_does_not(tmp_path):
    for number, onsets in ((1, [5, 9]), (2, [])):
        eeg, func = (
            tmp_path / f"sub-01/{kind}/sub-01_task-a_run-{number}" for kind in ("eeg", "func")
        )
        write_eeg(eeg)
        write_bold(func)
        write(eeg.with_name(f"{eeg.name}_events.tsv"), events(0, onsets, ["Spike"] * len(onsets)))
    for name, error in (("spike", ""), ("spyke", "which no run has")):
        settings = {"analyses": ["coupling"], "coupling": {"regressors": {"s": {"events": name}}}}
        errors = said(checked(tmp_path, {}, **settings)[1], "error")
        assert error in errors and bool(errors) == bool(error)


@pytest.mark.parametrize(
    ("analysis", "settings"),
    [
        ("time_frequency", {"band": [30, 80]}),
        ("spectra", {"band": [0.1, 20]}),
        ("coupling", {"regressors": {"gamma": {"band": [30, 45]}}}),
        ("eeg_informed", {"measures": {"gamma": {"band": [30, 45], "window": [0, 0.5]}}}),
    ],
)
def test_a_band_outside_the_filter_is_refused_with_the_remedy(analysis, settings):
    with pytest.raises(StudyError, match=r"eeg\.band.*[Ww]iden"):
        load_config([], {"analyses": [analysis], analysis: settings})


@pytest.mark.parametrize(("factors", "moving"), [(ILLNESS, "sub-0[123]"), (SESSION, "ses-post")])
@pytest.mark.parametrize("extra_mm", [0, 0.3])
def test_check_warns_where_the_compared_differ_in_movement(
    root, tmp_path, capsys, factors, moving, extra_mm
):
    names = [
        file.name.removesuffix("_bold.nii.gz") for file in sorted(root.rglob("*-a_bold.nii.gz"))
    ]
    moved = [
        0.1 + 0.02 * (n % 3) + extra_mm * bool(re.search(moving, s)) for n, s in enumerate(names)
    ]
    quality = tsv(subject=[name[4:6] for name in names], recording=names, mean_fd_mm=moved)
    write(tmp_path / "out/group/quality.tsv", quality)
    config = {"bids_dir": str(root), "task": "a", "results_dir": str(tmp_path / "out")}
    file = write(tmp_path / "c.yaml", config | {"comparisons": {"c": factors}})
    assert main(["check", "--config", str(file)]) == 0
    assert ("differs in head movement" in capsys.readouterr().out) == bool(extra_mm)


def test_two_listed_tasks_stay_apart_with_each_eeg_beside_its_own_bold(tmp_path):
    """The manual's config for ds002336, whose events stand at the top of the study."""
    for task in ("MIpre", "MIpost", "motorloc"):
        write(tmp_path / f"task-{task}_events.tsv", events(types=["Rest", "Task-MI"] * 2))
        for label in LABELS[:3]:
            write_eeg(tmp_path / f"sub-{label}/eeg/sub-{label}_task-{task}")
            write_bold(tmp_path / f"sub-{label}/func/sub-{label}_task-{task}")
    blocks = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/comparisons.md").read_text(), re.S)
    [block] = (block for block in blocks if "MIpost" in block)
    config = load_config([write(tmp_path / "c.yaml", block)], {"bids_dir": str(tmp_path)})
    study = check_study(config)
    assert not study.errors and list(study.comparisons["training"].values()) == [3, 3]
    pairs = [(run.key, run.partner) for run in study.subjects["01"].bold]
    assert len(pairs) == 2 and all(key.replace("func", "eeg") == eeg for key, eeg in pairs)
    terms = Plan(config, study).tests.tests["comparisons/training/fmri/Task-MI"].sources["01"].terms
    assert {("MIpost" in file, weight) for file, _, weight in terms} == {(True, 1), (False, -1)}


@pytest.mark.parametrize("conditions", [["go"], []])
def test_tested_events_never_leave_the_tasks_model_without_a_word(root, conditions):
    coupling = {"analyses": ["coupling"], "coupling": {"regressors": {"r": {"events": "stop"}}}}
    _, study = checked(root, {}, conditions=conditions, **coupling)
    [run, *_] = study.subjects["01"].bold
    assert not study.errors and run.marks == {"stop": 2}
    assert ("stop" in run.trial_types) == bool(conditions)
    assert ("not in the task's model" in said(study, "warning")) != bool(conditions)


@pytest.mark.parametrize("conditions", [["N1", "N2"], []])
def test_blocks_named_like_stages_never_leave_the_tasks_model_without_a_word(tmp_path, conditions):
    stem = tmp_path / "sub-01/func/sub-01_task-a"
    write_bold(stem)
    rows = tsv(onset=[0, 3, 10], duration=[10, 0, 10], trial_type=["N1", "cue", "N2"])
    write(stem.with_name(f"{stem.name}_events.tsv"), rows)
    study = checked(tmp_path, {}, conditions=conditions)[1]
    assert study.subjects["01"].bold[0].trial_types == [*conditions, "cue"]
    assert ("N1, N2 are taken for sleep stages" in said(study, "warning")) != bool(conditions)


@pytest.mark.parametrize(
    ("settings", "error"),
    [
        ({"analyses": ["coupling"], "Faces": {"band": [8, 12]}}, "named as a condition"),
        ({"analyses": ["coupling"], "ied": {"events": "spike"}}, "which no run has"),
        ({"analyses": ["coupling"], "ppi": {"events": "faces", "state": "houses"}}, None),
    ],
)
def test_the_demo_makes_the_analyses_checks_that_need_none_of_its_files(tmp_path, settings, error):
    regressors = {name: value for name, value in settings.items() if name != "analyses"}
    settings = {"analyses": settings["analyses"], "coupling": {"regressors": regressors}}
    config = load_config([], settings | {"results_dir": str(tmp_path)})
    if error:
        with pytest.raises(StudyError, match=error):
            plan_demo(config)
    else:
        assert plan_demo(config).conditions == ["faces", "houses"]
        assert plan_demo(load_config([], {"demo": {"design": "rest"}})).without_trials
