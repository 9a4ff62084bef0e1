import json
from pathlib import Path

import pytest
from hypothesis import given, strategies as st

from builders import said, write
from eegfuse._engine.cli import main
from eegfuse._plan.labels import file_labels
from eegfuse._plan.pairing import pair_files
from eegfuse.study import load_config

CONFIG = load_config([], {"bids_dir": "/study"})


def paired(*names, **config):
    """Names are given without their folders, which follow from them."""
    files = []
    for name in names:
        folders = [part for part in name.split("_") if part.startswith(("sub-", "ses-"))]
        kind = "anat" if "T1w" in name else "func" if "_bold" in name else "eeg"
        files.append("/".join([*folders, kind, name]) if folders else name)
    return pair_files(Path("/study"), files, CONFIG | config)


@given(
    eeg=st.dictionaries(st.integers(1, 12), st.integers(1, 3), min_size=1),
    bold=st.dictionaries(st.integers(1, 12), st.integers(1, 3)),
    order=st.randoms(),
)
def test_runs_pair_by_number_whatever_their_padding_and_order(eeg, bold, order):
    names = [f"sub-01_task-a_run-{n:0{width}}_eeg.edf" for n, width in eeg.items()]
    names += [f"sub-01_task-a_run-{n:0{width}}_bold.nii" for n, width in bold.items()]
    order.shuffle(names)
    study = paired(*names)
    subject = study.subjects["01"]

    def number(key):
        return key and int(key.rpartition("-")[2])

    for runs, numbers, other in ((subject.eeg, eeg, bold), (subject.bold, bold, eeg)):
        assert [(number(r.key), number(r.partner)) for r in runs] == [
            (n, n if n in other else None) for n in sorted(numbers)
        ]
    assert len(study.problems) == (len(eeg.keys() ^ bold.keys()) if bold else 0)


@pytest.mark.parametrize(
    ("names", "config", "message"),
    [
        (["sub-01_task-a_run-1_eeg.edf", "sub-01_task-a_run-01_eeg.edf"], {}, "same run as"),
        (["sub-01_task-a_eeg.edf", "sub-01_task-a_eeg.vhdr"], {}, "`exclude: {eeg.vhdr: a copy}`"),
        (["sub-01_task-a_eeg.edf", "sub-01_task-b_eeg.edf"], {}, "several tasks: a, b"),
        (["sub-01_task-m1_eeg.edf", "sub-01_task-m2_eeg.edf"], {}, "`task: m` takes m1, m2"),
        (["sub-01_task-faces_eeg.edf"], {"task": "face"}, "Did you mean 'faces'"),
        (["sub-01_task-a_eeg.edf"], {"subjects": ["02"]}, "names '02'"),
        (["sub-01_eeg.edf"], {}, "no task"),
        (["sub-01_task-a$(x)_eeg.edf"], {}, "characters that BIDS does not allow"),
        (["sub-01_task-a_echo-1_bold.nii", "sub-01_task-a_echo-2_bold.nii"], {}, "Multi-echo"),
        (["README"], {}, "no sub-"),
    ],
)
def test_what_cannot_be_told_from_the_names_is_an_error(names, config, message):
    assert message in said(paired(*names, **config), "error")


def test_a_number_in_the_task_label_can_be_the_run():
    names = [f"sub-01_task-m0{n}_{kind}" for n in (1, 2) for kind in ("eeg.edf", "bold.nii")]
    subject = paired(*names, task="m").subjects["01"]
    assert [run.partner for run in subject.eeg] == [
        f"sub-01/func/sub-01_task-m0{n}" for n in (1, 2)
    ]
    assert subject.stems["eeg"] == "sub-01/eeg/sub-01_task-m"


def test_different_sessions_pair_by_subject_only():
    study = paired("sub-01_ses-x_task-a_eeg.edf", "sub-01_ses-y_task-a_bold.nii")
    assert study.subjects["01"].eeg[0].partner is None
    assert study.subjects["01"].stems["bold"] == "sub-01/ses-y/func/sub-01_ses-y_task-a"
    assert "paired by subject only" in said(study, "warning")


def test_sessions_are_pooled_aloud_or_chosen_and_the_anatomy_follows():
    names = [
        f"sub-01_ses-{n}_{rest}" for n in ("01", "02") for rest in ("task-a_bold.nii", "T1w.nii")
    ]
    assert "are pooled" in said(paired(*names), "warning")
    subject = paired(*names, sessions=["2"], subjects=["1"]).subjects["01"]
    assert [run.session for run in subject.bold] == ["02"]
    assert subject.t1w.endswith("ses-02_T1w.nii")


def test_sidecars_are_inherited_from_the_top_down():
    others = ["eeg.json", "task-b_eeg.json", "task-a_eeg.json", "task-a_channels.tsv"]
    run = (
        paired("sub-01_task-a_run-1_eeg.edf", "sub-01_task-a_run-01_eeg.json", *others)
        .subjects["01"]
        .eeg[0]
    )
    assert [Path(file).name for file in run.sidecars] == [
        "eeg.json",
        "task-a_eeg.json",
        "sub-01_task-a_run-01_eeg.json",
    ]
    assert run.channels == ["/study/task-a_channels.tsv"]


def test_odd_condition_names_get_distinct_safe_labels():
    labels = file_labels(["go left", "go/left", "Goleft", "../..", "café"])
    assert labels == {
        "Goleft": "Goleft",
        "go left": "goleft2",
        "go/left": "goleft3",
        "../..": "condition",
        "café": "cafe",
    }


@pytest.mark.parametrize("name", ["ds002158", "ds002336", "ds002725", "eeg_rest_fmri"])
def test_public_layouts_are_listed_and_their_empty_files_reported(real_data, name, capsys):
    root = real_data / "layouts" / name
    assert main(["check", "--bids", str(root), "--json"]) == 2
    found = json.loads(capsys.readouterr().out)
    assert sorted(found["subjects"]) == sorted(path.name[4:] for path in root.glob("sub-*"))
    empty = {p["file"] for p in found["problems"] if "is empty" in p["message"]}
    for label, listed in found["subjects"].items():
        files = [str(path) for path in (root / f"sub-{label}").rglob("sub-*")]
        assert sorted(listed["eeg"]) == sorted(
            f for f in files if f.endswith(("_eeg.vhdr", "_eeg.edf"))
        )
        assert sorted(listed["bold"]) == sorted(f for f in files if f.endswith("_bold.nii.gz"))
        assert {
            f for f in files if Path(f).stat().st_size == 0 and "fmap" not in f and "y232" not in f
        } <= empty


@pytest.mark.parametrize(
    ("name", "conditions"),
    [("ds002158", ["act", "act-bad", "obs", "obs-bad"]), ("ds002725", ["1", "768"])],
)
def test_init_prints_a_config_without_scanner_or_pulse_codes(
    real_data, tmp_path, capsys, name, conditions
):
    assert main(["init", "--bids", str(real_data / "layouts" / name)]) == 0
    config = load_config([write(tmp_path / "study.yaml", capsys.readouterr().out)])
    assert config["conditions"] == conditions
