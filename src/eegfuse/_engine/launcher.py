"""Starting Snakemake on the packaged workflow, from any folder."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TextIO

from eegfuse._io import WORKFLOW_DIR, write_json, write_text
from eegfuse._plan import Config, Labels, Study, is_demo
from eegfuse._results import (
    BIDS_IGNORE,
    PLAN_FILE,
    Paths,
    Record,
    dataset_description,
    installed_versions,
)
from eegfuse.study import load_config

from .claims import claim_results
from .display import Display
from .job import FAILURES_VARIABLE, Failure
from .lock import COMMAND_LOCK, WORKFLOW_LOCK, lock_results
from .machine import memory_mb
from .news import NEWS_VARIABLE, read_news
from .plan import Plan
from .snakemake_flags import read_flags
from .startup import announce_report, collect_garbage_rarely, runnable_study

_LOG = "logs/snakemake.log"
_POLL_S = 0.2
_LOG_LINES = 15  # that are shown of a failure which no step has explained


def _with_packaged_profile(words: list[str]) -> list[str]:
    """``--profile slurm`` and ``--profile profiles/slurm`` mean the one that eegfuse carries."""
    words = [
        part
        for word in words
        for part in (word.split("=", 1) if word.startswith("--profile=") else [word])
    ]
    for position, word in enumerate(words[1:], 1):
        if words[position - 1] == "--profile":
            packaged = WORKFLOW_DIR / "profiles" / word.removeprefix("profiles/")
            folder = next((path for path in (Path(word), packaged) if path.is_dir()), None)
            words[position] = str(folder.resolve()) if folder else word
    return words


def _memory_limit(extra: list[str]) -> list[str]:
    """On this machine, run no more jobs at once than its memory holds."""
    elsewhere = any(word.split("=")[0] in ("--profile", "--executor", "-e") for word in extra)
    if elsewhere or os.environ.get("SNAKEMAKE_PROFILE"):
        return []
    return ["--resources", f"mem_mb={memory_mb()}"]


def _follow(process: subprocess.Popen[bytes], news: TextIO) -> bool:
    """Show the progress until Snakemake ends. Returns whether it has begun any work."""
    display = Display(sys.stderr)
    try:
        while True:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_POLL_S)
            for item in read_news(news):
                display.show(item)
            if process.returncode is not None:
                return display.has_begun
            display.tick()
    finally:
        display.close()


def _snakemake(
    results: Path, cores: str, extra: list[str], verbose: bool, targets: list[str]
) -> tuple[int, list[Failure]]:
    """Run the workflow; returns its exit status and the records of the jobs that failed."""
    failures = results / "work/failures"
    shutil.rmtree(failures, ignore_errors=True)
    failures.mkdir()
    cache = results / ".snakemake/cache"
    command = [
        sys.executable,
        "-m",
        "snakemake",
        *targets,
        "--snakefile",
        str(WORKFLOW_DIR / "Snakefile"),
    ]
    command += ["--configfile", str(results / "work/config.json"), "--directory", str(results)]
    command += _memory_limit(extra)
    # A cluster profile sets its own number of cores a job.
    command += [] if cores == "all" and "--profile" in extra else ["--cores", cores]
    environment = {
        **os.environ,
        FAILURES_VARIABLE: str(failures),
        "XDG_CACHE_HOME": str(cache),
        "MPLCONFIGDIR": str(cache / "matplotlib"),
        "_MNE_FAKE_HOME_DIR": str(cache),
    }
    cache.mkdir(parents=True, exist_ok=True)
    # A script's background jobs ignore SIGINT; on SIGTERM Snakemake lets the running steps finish.
    stop = signal.SIGTERM if signal.getsignal(signal.SIGINT) is signal.SIG_IGN else signal.SIGINT
    with ExitStack() as stack:
        log = news = None
        if not verbose:
            (results / _LOG).parent.mkdir(exist_ok=True)
            log = stack.enter_context((results / _LOG).open("wb"))
            command.insert(command.index("--snakefile"), "--logger=eegfuse")  # it takes a list
            environment[NEWS_VARIABLE] = str(failures / ".news")
            news = stack.enter_context((failures / ".news").open("w+", encoding="utf-8"))
        process = subprocess.Popen([*command, *extra], env=environment, stdout=log, stderr=log)
        stack.enter_context(process)
        signal.signal(signal.SIGTERM, lambda *_: process.send_signal(stop))
        try:
            if news is None:
                process.wait()
            elif not _follow(process, news) and process.returncode == 0:
                print("Nothing to be done: the results are up to date.", file=sys.stderr)
        except KeyboardInterrupt:
            process.wait()  # it got the same signal, and is removing unfinished files
            raise
    return process.returncode, [Failure.load(file) for file in sorted(failures.glob("[!.]*"))]


def _prepare(config: Config, dry_run: bool) -> Study | None:
    """The checked study; None for the demo, whose files do not exist yet."""
    return None if is_demo(config) else runnable_study(config, dry_run)


def _broken_subjects(
    config: Config, study: Study | None, failures: list[Failure]
) -> dict[str, str]:
    """Why the jobs of each subject failed."""
    if study is None or not failures:
        return {}
    plan = Plan(config, study)
    return {
        label: failure.message for failure in failures if (label := plan.owner(failure.wildcards))
    }


def _pages(config: Config, study: Study) -> list[str]:
    return [f"sub-{page}.html" for page in Labels(study, config).subjects]


def _announce_pages(plan: Plan) -> None:
    for page, subject in plan.labels.subjects.items():
        for file in plan.job.exports(subject) if plan.config["recording"] else ():
            print(f"Cleaned EEG: {file}")
        print(f"Report: {plan.result(f'sub-{page}.html')}", flush=True)


def _name_empty_maps(results: Path, study: Study) -> None:
    """A run that stops before the group, or goes on without a subject, would not say so."""
    for subject in (subject for subject in study.subjects.values() if subject.bold):
        record = Path(Paths(results).record(subject.stems["bold"], "glm"))
        for why in Record.load(record).unfit.values() if record.exists() else ():
            note = "Its maps hold only NaN; the subject's page says why."
            print(f"warning: subject {subject.label}: {why} {note}", file=sys.stderr)


def _describe(results: Path, config: Config) -> None:
    """Make the subjects' results a BIDS dataset. The group level writes the full description."""
    if not (results / "group/study.json").exists():
        description = dataset_description({**config, "results_dir": "."}, installed_versions())
        del description["JobVersions"], description["InputChecksums"]
        write_json(results / "dataset_description.json", description)
        write_text(results / ".bidsignore", BIDS_IGNORE)


def _explain(failures: list[Failure], log: Path | None) -> None:
    """``log`` is Snakemake's, where that was not on the console."""
    for failure in {failure.message: failure for failure in failures}.values():
        where = f" (log: {failure.log})" if failure.log not in failure.message else ""
        print(f"error: {failure.message}{where}", file=sys.stderr)
    if log and not failures:
        lines = log.read_text(encoding="utf-8", errors="replace").splitlines()
        print(*lines[-_LOG_LINES:], sep="\n", file=sys.stderr)
        print(f"error: {log}: Snakemake stopped. This log has the details.", file=sys.stderr)


def launch(
    results_dir: str,
    files: list[str],
    overrides: dict[str, Any],
    cores: str,
    extra: list[str],
    *,
    verbose: bool = False,
    subjects_only: bool = False,
) -> int:
    """Check the study, then run the workflow in ``results_dir``. Returns the exit status.

    With ``subjects_only`` it stops at the subjects' pages.
    """
    collect_garbage_rarely()
    results = Path(results_dir).expanduser().resolve()
    config = load_config(files, {**overrides, "results_dir": str(results)})
    extra = _with_packaged_profile(extra)
    flags = read_flags(extra)
    verbose = verbose or flags.wants_log
    study = _prepare(config, flags.is_dry_run)
    lock = lock_results(results, COMMAND_LOCK)
    try:
        lock_results(results, WORKFLOW_LOCK).release()
        if study and config["recording"]:
            claim_results(results, study, writes=not flags.is_dry_run)
        while True:
            # With paths relative to itself, a results folder can be moved.
            write_json(results / "work/config.json", {**config, "results_dir": "."})
            if study:
                study.save(results / PLAN_FILE)
            pages = _pages(config, study) if subjects_only and study else []
            status, failures = _snakemake(results, cores, extra, verbose, pages)
            broken = _broken_subjects(config, study, failures)
            others_left = study is not None and set(broken) < set(study.subjects)
            if config["on_subject_error"] == "stop" or not (broken and others_left):
                break
            print(f"Going on without subjects {', '.join(broken)}.", file=sys.stderr)
            config["exclude"] = {**config["exclude"], **broken}
            study = _prepare(config, False)
    finally:
        lock.release()
    if status != 0:
        _explain(failures, None if verbose else results / _LOG)
        return 2 if failures and all(failure.is_input for failure in failures) else 1
    if flags.is_listing:
        return 0
    if study:
        _name_empty_maps(results, study)
    if subjects_only and not flags.is_dry_run:
        _describe(results, config)
    if study and (subjects_only or config["recording"]):
        _announce_pages(Plan(config, study))
    else:
        announce_report(results)
    return 0
