"""The ``eegfuse`` command."""

import argparse
import io
import json
import sys
from typing import Any

from eegfuse._errors import InputError
from eegfuse._version import __version__

_COMMANDS = ("run", "demo", "check", "init", "clean")
_LEVELS = ("participant", "group")


def _cores(text: str) -> str:
    if text != "all" and not (text.isdigit() and int(text) > 0):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number of cores; give 1 or more, or all"
        )
    return text


def _add_run_options(parser: argparse.ArgumentParser, *cores: str) -> None:
    parser.add_argument(
        *cores, dest="cores", type=_cores, default="all", metavar="N", help="default: all"
    )
    parser.add_argument("--verbose", action="store_true", help="show Snakemake's own log")


def _app_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="eegfuse", description="eegfuse as a BIDS App.")
    parser.add_argument("bids", metavar="BIDS_DIR", help="a BIDS study")
    parser.add_argument("results_dir", metavar="OUT", help="all output goes here")
    parser.add_argument("level", choices=_LEVELS, help="participant stops at the subjects' pages")
    labels = ("--participant-label", "--participant_label")
    parser.add_argument(*labels, nargs="+", metavar="LABEL", help="default: all")
    parser.add_argument("--config", metavar="FILE", help="a YAML file of settings")
    skip = (
        "--skip_bids_validator",
        "--skip-bids-validator",
        "--skip_bids_validation",
        "--skip-bids-validation",
    )
    parser.add_argument(*skip, action="store_true", help="has no effect: no validator is run")
    _add_run_options(parser, "--cores", "--nprocs", "--n_cpus")
    parser.set_defaults(command="run")
    return parser


def _options(words: list[str]) -> dict[str, Any]:
    is_app = len(words) > 2 and words[0] not in _COMMANDS and not set(_LEVELS).isdisjoint(words)
    return vars((_app_parser() if is_app else _parser()).parse_args(words))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="eegfuse",
        description="From raw BIDS EEG and fMRI to a JointICA report.",
        epilog="As a BIDS App: eegfuse BIDS_DIR OUT participant|group [--participant-label ...]. "
        "Exit status: 0 done, 2 bad input or config, 1 anything else.",
    )
    parser.add_argument("--version", action="version", version=f"eegfuse {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    after = "Arguments after -- go to Snakemake, such as: -- --dry-run, or: -- --profile slurm"
    run = commands.add_parser("run", help="analyse a study", epilog=after)
    demo = commands.add_parser("demo", help="simulate a study and analyse it", epilog=after)
    check = commands.add_parser("check", help="list what a study holds and what is wrong with it")
    init = commands.add_parser("init", help="print a config that fits a study")
    clean = commands.add_parser("clean", help="clean EEG files, without BIDS", epilog=after)
    clean.add_argument(
        "recording", metavar="RECORDING", nargs="+", help="files such as .vhdr or .edf, or folders"
    )
    for command in (run, demo, clean):
        command.add_argument("results_dir", metavar="RESULTS_DIR", help="all output goes here")
        _add_run_options(command, "--cores")
    for command in (run, check, init):
        command.add_argument("--bids", metavar="DIR", required=command is init, help="a BIDS study")
    for command in (run, check):
        command.add_argument("--features", metavar="TABLE", help="a table of ready ERPs and maps")
    for command in (run, demo, clean, check):
        command.add_argument("--config", metavar="FILE", help="a YAML file of settings")
    check.add_argument("--json", action="store_true", help="print the findings as JSON")
    return parser


def _check(files: list[str], overrides: dict[str, Any], as_json: bool) -> int:
    from eegfuse._plan import Study, is_demo
    from eegfuse._second_level.early_balance import warn_of_imbalances
    from eegfuse.study import StudyError, check_study, load_config

    from .findings import describe_study, findings
    from .progress import showing_progress

    try:
        config = load_config(files, overrides, writes=False)
        if is_demo(config):
            raise InputError("the command line", "No study is named", "Give --bids or --features.")
        with showing_progress("Checking the study"):
            study = check_study(config)
            warn_of_imbalances(study, config)
    except StudyError as error:
        study = Study(overrides.get("bids_dir") or "config")
        study.problems.extend(error.problems)
    if as_json:
        print(json.dumps(findings(study), indent=1))
    else:
        print("\n".join(describe_study(study)))
    return 2 if study.errors else 0


def _init(overrides: dict[str, Any]) -> int:
    import yaml

    from eegfuse._plan import open_decisions, suggest_config
    from eegfuse.study import StudyError, check_study, load_config

    from .progress import showing_progress

    text, study = suggest_config(load_config([], overrides, writes=False))
    if not study.subjects:
        raise StudyError(study.errors)
    with showing_progress("Checking the study"):
        decisions = open_decisions(check_study(load_config([], yaml.safe_load(text), writes=False)))
    print(*decisions, text, sep="\n", end="")
    if decisions:
        print(*(line.removeprefix("# ") for line in decisions), sep="\n", file=sys.stderr)
    return 0


def main(arguments: list[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # `eegfuse init > study.yaml` in any locale
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    words = sys.argv[1:] if arguments is None else arguments
    split = words.index("--") if "--" in words else len(words)
    options = _options(words[:split])
    from eegfuse._io import EEG_EXTENSIONS
    from eegfuse.study import StudyError

    files = [options["config"]] if options.get("config") else []
    overrides: dict[str, Any] = {}
    named = {"bids_dir": options.get("bids"), "features": options.get("features")}
    recordings = options.get("recording") or [None]
    named["recording"] = recordings if len(recordings) > 1 else recordings[0]
    if options["command"] == "demo" or any(path is not None for path in named.values()):
        overrides = {**named, "signal_files": []}  # a way in named here replaces the config's
    if options["command"] in ("demo", "clean"):
        overrides["fmriprep_dir"] = None
    if options.get("participant_label"):
        overrides["subjects"] = options["participant_label"]
    try:
        if "" in [*overrides.values(), *recordings]:
            raise InputError("the command line", "An empty path was given", "Name the study.")
        if options["command"] == "clean" and options["results_dir"].lower().endswith(
            EEG_EXTENSIONS
        ):
            cause = "This is a recording, but the last argument is the folder for the results"
            raise InputError(options["results_dir"], cause, "Add that folder after the files.")
        if options["command"] == "check":
            return _check(files, overrides, options["json"])
        if options["command"] == "init":
            return _init(overrides)
        from .launcher import launch

        return launch(
            options["results_dir"],
            files,
            overrides,
            options["cores"],
            words[split + 1 :],
            verbose=options["verbose"],
            subjects_only=options.get("level") == "participant",
        )
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
    except StudyError as error:
        print(error, file=sys.stderr)
    except OSError as error:
        print(f"error: {error}. Mend this; the same command then resumes.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Interrupted. The same command resumes.", file=sys.stderr)
        return 1
    return 2
