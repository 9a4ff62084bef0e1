"""The one gate that both ``snakemake`` and ``eegfuse run`` pass before they compute."""

import atexit
import gc
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from eegfuse import InputError
from eegfuse._analyses.table import needs
from eegfuse._io import PACKAGE_DIR, WORKFLOW_DIR
from eegfuse._plan import Config, Study, StudyError, grouped, is_demo, plan_study
from eegfuse._results import PLAN_FILE, installed_versions
from eegfuse.study import check_study, load_config

from . import snakemake_internals as internals
from .claims import claim_results
from .demo import plan_demo
from .history import History, has_history, read_history
from .job import FAILURES_VARIABLE, Failure, tell_launcher
from .lock import COMMAND_LOCK, WORKFLOW_LOCK, lock_results
from .machine import require_slurm_controller
from .news import say
from .plan import Plan
from .progress import showing_progress
from .snakemake_flags import read_flags

_LEFT_OVER = (
    "These results are from an earlier config, and this run does not update them. "
    "Move or delete the folder, so that they cannot pass for this run's."
)
_sessions: dict[str, "Session"] = {}  # by config


def runnable_study(config: Config, dry_run: bool) -> Study:
    """The study of ``config``; raises ``StudyError`` with every error in it.

    A dry run opens no recording, unless broken ones decide who takes part, or there are results.
    Those hold what the recordings gave, such as warnings, and would seem out of date without it.
    """
    if dry_run and config["on_subject_error"] == "stop" and not has_history(config):
        study = plan_study(config, needs(config))
    else:
        with showing_progress("Checking the study"):
            study = check_study(config)
    if study.errors:
        raise StudyError(study.errors)
    return study


@contextmanager
def refusing() -> Iterator[None]:
    """End Snakemake with the message and exit status 2; it would wrap an error in a traceback."""
    try:
        yield
    except (InputError, StudyError) as error:
        for problem in grouped(error.problems) if isinstance(error, StudyError) else [error]:
            tell_launcher(Failure(f"{problem.file}: {problem.message}", is_input=True))
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(2)


def _is_launched() -> bool:
    """Whether the `eegfuse` command has started Snakemake."""
    return FAILURES_VARIABLE in os.environ


@cache
def _is_forced() -> bool:
    """Snakemake has not yet told the workflow when the Snakefile is read."""
    return read_flags(sys.argv[1:]).is_forced


@dataclass
class Session:
    """One run of Snakemake on a plan."""

    workflow: Any
    plan: Plan
    start: internals.Start
    history: History | None = None  # None in a submitted job, and in a dry run before any results
    locks: list[Any] = field(default_factory=list)
    report_dated_ns: int | None = None  # when the run began

    @property
    def versions(self) -> dict[str, str]:
        """Those that hold for every job. Under conda each rule has libraries of its own."""
        versions = installed_versions()
        shared = ("eegfuse", "snakemake") if self.start.deploys_software else versions
        return {name: versions[name] for name in shared}

    def complete_rules(self) -> None:
        """Call once all rules are defined. How a module's jobs are scheduled is up to its host."""
        if self.start.is_module:
            return
        internals.wake_scheduler_once()
        if not self.start.is_main_process:
            internals.fill_allocation(self.workflow)

    def begin(self) -> None:
        """Claim the results folder, and leave the plan there for the jobs on other machines."""
        results, study = self.plan.paths.root, self.plan.study
        with refusing():
            if not self.start.is_module and internals.executor(self.workflow) == "slurm":
                require_slurm_controller()
            names = [WORKFLOW_LOCK] if _is_launched() else [COMMAND_LOCK, WORKFLOW_LOCK]
            self.locks = [lock_results(results, name) for name in names]
            if self.plan.config["recording"]:
                claim_results(results, study)
            if self.history:
                if self.history.gap and not _is_forced():
                    raise self.history.gap
                self.history.begin()
        study.save(results / PLAN_FILE)
        if not self.start.is_module and internals.will_run(self.workflow, "write_report"):
            self._report.unlink(missing_ok=True)  # if this run fails, it must not pass for its own
        self.report_dated_ns = self._report_date_ns()
        for line in grouped(study.problems):
            say(str(line))
        summaries = set(results.glob("group/**/summary.json"))
        targets = set(map(Path, self.plan.targets))
        for index in (target for target in targets if target.name == "waves.json"):
            summaries -= set(index.parent.glob("wave[0-9]*/summary.json"))
        for summary in sorted(summaries - targets):
            say(f"warning: {summary.parent.absolute()}: {_LEFT_OVER}")

    @property
    def _report(self) -> Path:
        return self.plan.paths.root / "report.html"

    def _report_date_ns(self) -> int | None:
        return self._report.stat().st_mtime_ns if self._report.exists() else None

    def fail(self) -> None:
        """An older report must not pass for the result of a run with other settings or inputs."""
        if not internals.is_tested() and self.history and not self.history.is_unchanged:
            self._report.unlink(missing_ok=True)

    def end(self) -> None:
        if self.history and self._report_date_ns() != self.report_dated_ns:
            self.history.finish(_is_forced())
        if not _is_launched():  # else the launcher has the last word
            announce_report(self.plan.paths.root)


def announce_report(results: Path) -> None:
    if (results / "report.html").exists():
        if (verdicts := results / "group/verdicts.txt").exists():
            print(verdicts.read_text(encoding="utf-8"), end="")
        print(f"Report: {results.absolute() / 'report.html'}", flush=True)


def collect_garbage_rarely() -> None:
    """A large study's plan is millions of lasting objects, which the collector keeps rescanning."""
    gc.set_threshold(200_000, 50, 100)
    atexit.register(gc.freeze)  # and would take apart at the end


def _prepare_process() -> None:
    collect_garbage_rarely()
    if WORKFLOW_DIR != PACKAGE_DIR / "_workflow":  # in a clone, no installed copy may come first
        paths = [str(PACKAGE_DIR.parent), os.environ.get("PYTHONPATH", "")]
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    internals.start_jobs_warm()


def _open_session(workflow: Any, config: Config, start: internals.Start) -> Session:
    has_plan = _is_launched() and not start.settings and len(start.config_files) == 1
    if is_demo(config):
        study = plan_demo(config)
        if start.is_main_process:
            say("Neither bids_dir nor features is set: running the simulated demo study.")
    elif has_plan or not start.is_main_process:
        study = Study.load(Path(config["results_dir"]) / PLAN_FILE)
    else:
        study = runnable_study(config, start.is_dry_run)
    session = Session(workflow, Plan(config, study), start)
    if start.is_main_process and (has_history(config) or not start.is_dry_run):
        session.history = read_history(session.plan)
        if (gap := session.history.gap) and not _is_forced():
            if _is_launched():
                raise gap
            # Plain snakemake may have been asked only to lint or to draw; ``begin`` refuses.
            print(f"warning: {gap}", file=sys.stderr)
        if start.is_module and not start.is_dry_run:  # Snakemake runs no module's onstart
            session.begin()
    return session


def start_workflow(workflow: Any, given: dict[str, Any]) -> Session:
    """Read the config, and plan the study. ``given`` is the Snakefile's ``config``."""
    start = internals.describe_start(workflow) or internals.Start(
        settings=given,
        is_dry_run=read_flags(sys.argv[1:]).is_dry_run,
        is_main_process="--target-jobs" not in sys.argv,  # which every submitted job is given
    )
    with refusing():
        if start.has_prefix:
            cause = "eegfuse's paths cannot take a `prefix`"
            raise InputError("the module statement", cause, "Set `results_dir` in its config.")
        if start.is_module:
            config = load_config([], given)
        else:  # the files are read as typed: Snakemake's YAML turns 010 into 8
            config = load_config(start.config_files, start.settings)
            given.update(config)
        # Every `use rule` statement reads a module's Snakefile anew.
        key = json.dumps(config, sort_keys=True)
        if key not in _sessions or _sessions[key].workflow is not workflow:
            _prepare_process()
            _sessions[key] = _open_session(workflow, config, start)
    return _sessions[key]
