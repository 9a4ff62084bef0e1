"""What the command shows while it runs, and how it reads its words."""

import io

import pytest

from builders import tiny_study, tsv, write
from eegfuse._engine import launcher, main
from eegfuse._engine.display import STAGES, Display
from eegfuse._engine.news import News
from eegfuse._engine.snakemake_flags import read_flags
from eegfuse.study import check_study, load_config
from running import ROOT


@pytest.mark.parametrize(
    ("words", "dry_run", "listing", "log"),
    [
        ("-np", True, True, True),
        ("-n --quiet rules", True, True, True),
        ("--dry", True, True, True),
        ("--dag", False, True, True),
        ("--list-rules", False, True, True),
        ("--summary", False, True, True),
        ("-p", False, False, True),
        ("group/quality.tsv --forceall", False, False, False),
        ("--config name=-n", False, False, False),
    ],
)
def test_snakemakes_flags_are_read_as_it_reads_them(words, dry_run, listing, log):
    flags = read_flags(words.split())
    assert (flags.is_dry_run, flags.is_listing, flags.wants_log) == (dry_run, listing, log)


def shown(stream, n_jobs=200, step_s=180):
    now = [0.0]
    display = Display(stream, lambda: now[0])
    display.show(News([("eeg", 1)] * (n_jobs // 2) + [("report", 3)] * (n_jobs // 2)))
    for job in range(n_jobs):
        now[0] += step_s * (1 if job < n_jobs // 2 else 3)
        display.show(News(finished=job))
        display.tick()
    display.show(News(message="warning: a.tsv: Look at it."))
    display.close()
    return stream.getvalue()


def test_off_a_terminal_twenty_hours_take_a_few_lines_with_the_time_left():
    lines = shown(io.StringIO()).splitlines()
    assert lines[0] == "Steps to run: EEG 100, Report 100." and len(lines) < 16
    assert "EEG: done. 100 of 200 steps in 5.0 h, about 15.0 h left." in lines
    assert lines[-1] == "warning: a.tsv: Look at it."


def test_a_terminal_gets_a_bar_for_each_stage():
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    text = shown(Terminal(), n_jobs=4, step_s=10)
    assert all(part in text for part in ("EEG ", "1 of 2", "about 60 s left", "Look at it.\n"))


def test_every_folder_of_scripts_has_a_title():
    assert {folder.name for folder in ROOT.glob("scripts/[a-z]*")} == set(STAGES)


@pytest.mark.parametrize(
    ("level", "targets"), [("participant", ["sub-02.html", "sub-03.html"]), ("group", [])]
)
def test_the_bids_app_runs_the_named_subjects_to_their_level(tmp_path, monkeypatch, level, targets):
    root, calls = tiny_study(tmp_path / "in", ("01", "02", "03")), []
    monkeypatch.setattr(launcher, "_snakemake", lambda *given: calls.append(given) or (0, []))
    words = [root, tmp_path / "out", level, "--participant-label", "sub-02", "03", "--nprocs", 2]
    assert main(list(map(str, words))) == 0
    assert calls == [(tmp_path / "out", "2", [], False, targets)]
    assert load_config([tmp_path / "out/work/config.json"])["subjects"] == ["sub-02", "03"]


def test_init_names_the_channels_contrasts_and_nuisances_that_the_study_offers(tmp_path, capsys):
    labels = ["01", "02", "03", "04"]
    root = tiny_study(tmp_path / "in", labels)
    columns = {"site": [1, 1, 2, 2], "hand": "llrr", "age": [20, 31, 25, 40], "ward": "aaaa"}
    columns |= {"iq": [99, "n/a", 110, 120], "initials": "abcd"}
    write(root / "participants.tsv", tsv(participant_id=[f"sub-{s}" for s in labels], **columns))
    assert main(["init", "--bids", str(root)]) == 0
    text = capsys.readouterr().out
    assert "offers: site, hand\n" in text and "offers: age\n" in text and "of Pz, Cz" in text
    assert '{"goMinusStop": {"go": 1, "stop": -1}}' in text
    chosen = text.replace("contrasts: {}  # such as", "contrasts:")
    assert not check_study(load_config([write(tmp_path / "study.yaml", chosen)])).errors


def test_init_offers_coupling_for_a_study_without_trials(tmp_path, capsys):
    root = tiny_study(tmp_path / "in")
    for table in root.rglob("*_events.tsv"):
        table.unlink()
    assert main(["init", "--bids", str(root)]) == 0
    config = load_config([write(tmp_path / "study.yaml", capsys.readouterr().out)])
    assert config["analyses"] == ["coupling"] and not check_study(config).errors
