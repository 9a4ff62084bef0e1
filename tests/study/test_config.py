import pytest

from builders import write
from eegfuse.study import StudyError, load_config


def load(tmp_path, content, **overrides):
    return load_config([write(tmp_path / "study.yaml", content)], overrides)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_values_keep_the_meaning_that_they_were_typed_with(tmp_path, encoding):
    text = (
        "subjects: [01, 010]\r\nconditions: [no, 1.10, café]\r\nfmri:\r\n  smoothing_mm: "
        "6,5\r\n  alpha: 1e-3\r\neeg:\r\n  ica: No\r\nregions:\r\n"
    )
    config = load(tmp_path, text.encode(encoding))
    assert (config["subjects"], config["conditions"]) == (["01", "010"], ["no", "1.10", "café"])
    assert (config["fmri"]["smoothing_mm"], config["fmri"]["alpha"]) == (6.5, 0.001)
    assert config["eeg"]["ica"] is False
    assert config["eeg"]["band"] == [1, 30]


def test_overrides_win_and_may_be_text(tmp_path):
    config = load(tmp_path, "seed: 1\nfusion: {n_runs: 5}", seed=2, fusion={"n_components": "3"})
    assert (config["seed"], config["fusion"]["n_runs"], config["fusion"]["n_components"]) == (
        2,
        5,
        3,
    )


def test_the_demos_settings_do_not_reach_a_real_study(tmp_path):
    assert load(tmp_path, "")["fmri"]["normalisation"] == "affine"
    assert load(tmp_path, "bids_dir: x")["fmri"]["normalisation"] == "nonlinear"


def test_a_path_is_also_looked_for_beside_the_config(tmp_path):
    (tmp_path / "my étude").mkdir()
    assert load(tmp_path, "bids_dir: my étude")["bids_dir"] == str(tmp_path / "my étude")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("fmri: {smothing_mm: 6}", "Unknown key 'fmri.smothing_mm'. Did you mean 'smoothing_mm'"),
        ("smoothing_mm: 6", "Did you mean 'fmri.smoothing_mm'"),
        ("fusion: {algorithm: infomx}", "Did you mean 'infomax'"),
        ("analyses: [regoins]", "Did you mean 'regions'"),
        ("eeg: {epoch: [-100, 500]}", r"seconds \(not ms\)"),
        ("eeg: {band: [0,5, 30]}", "two frequencies"),
        ("eeg: {band: [30, 1]}", "lower one first"),
        ("eeg: {band: [1, 200]}", "half of eeg.resample"),
        ("eeg: 3", "Give a section"),
        ("fusion: {n_components: 0}", "whole number from 1"),
        ("seed: 1\nseed: 2", "Line 2 .* given twice"),
        ("eeg:\n\tband: [1, 30]", "Line 2 .*Indent with spaces"),
        ("- a\n- b", "not a list of settings"),
        ("a: &a [x]\nb: [" + "*a, " * 20 + "]", "too many YAML aliases"),
        ("bids_dir: a\nfeatures: b", "Keep one way in"),
        ("bids_dir: .\nresults_dir: out", "never written to"),
    ],
)
def test_a_bad_config_names_the_file_and_the_remedy(tmp_path, content, message):
    with pytest.raises(StudyError, match=f"study.yaml: .*{message}"):
        load(tmp_path, content)


def test_every_mistake_is_listed_at_once(tmp_path):
    with pytest.raises(StudyError) as caught:
        load(tmp_path, "sead: 1\neeg: {resample: fast, bnad: 1}")
    assert len(caught.value.problems) == 3
