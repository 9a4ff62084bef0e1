"""All that eegfuse asks of Snakemake beyond its public means.

Under a version that has not been tested, every function here steps aside and the workflow still
runs, with the same results and the same reruns. Jobs then start cold.
"""

import io
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from threading import Timer
from typing import Any

from eegfuse._io import WORKFLOW_DIR
from eegfuse._results import installed_versions

from .warm_start import ForkServer

TESTED_VERSION = "9.27"
PLAIN_VARIABLE = "EEGFUSE_PLAIN_SNAKEMAKE"  # treats any version as untested
COLD_VARIABLE = "EEGFUSE_COLD_START"
_OWN_INTERPRETER = ("conda_env", "container_img", "env_modules", "shadow_dir")
_MEMORY_VARIABLE = "EEGFUSE_ALLOCATED_MB"
_SNAKEMAKE_MB = 350  # its two processes


def is_tested() -> bool:
    version = installed_versions().get("snakemake", "")
    return version.startswith(f"{TESTED_VERSION}.") and not os.environ.get(PLAIN_VARIABLE)


@dataclass(frozen=True)
class Start:
    """How Snakemake was started."""

    config_files: Sequence[Any] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)  # given beside the files
    is_dry_run: bool = False
    is_main_process: bool = True  # and no submitted job
    is_module: bool = False  # of somebody's own workflow
    has_prefix: bool = False
    deploys_software: bool = False  # by conda or in a container


def describe_start(workflow: Any) -> Start | None:
    if not is_tested():
        return None
    is_module = not workflow.modifier.is_main_snakefile()
    return Start(
        workflow.config_settings.configfiles,
        workflow.config_settings.config,
        workflow.output_settings.dryrun,
        workflow.is_main_process,
        is_module,
        is_module and workflow.modifier.path_modifier.modify("results") != "results",
        bool(workflow.deployment_settings.deployment_method),
    )


def parse_options(words: list[str]) -> dict[str, Any] | None:
    """Snakemake's own reading of its command line. Raises ``SystemExit`` where it would."""
    if not is_tested():
        return None
    from snakemake.cli import get_argument_parser

    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        return vars(get_argument_parser().parse_args(words))


def executor(workflow: Any) -> str | None:
    return workflow.executor_plugin.name if is_tested() else None


def will_run(workflow: Any, rule: str) -> bool:
    return is_tested() and any(job.rule.name == rule for job in workflow.dag.needrun_jobs())


def fill_allocation(workflow: Any) -> None:
    """Inside a job on a cluster, run its steps side by side, within what it was given.

    A submitted job is not told of the profile's groups, and would start Snakemake anew for each
    step, one after another. As a group it starts one more, which takes the node for its own.
    """
    if not is_tested():
        return
    for rule in workflow.rules:
        rule.group = "submitted"
    for resource, variable in (("mem_mb", _MEMORY_VARIABLE), ("_cores", "SLURM_CPUS_PER_TASK")):
        if amount := int(os.environ.get(variable, 0)):
            workflow.register_resource(resource, amount)
    if memory_mb := int(os.environ.get("SLURM_MEM_PER_NODE", 0)):  # hidden from the next one
        os.environ[_MEMORY_VARIABLE] = str(max(memory_mb - _SNAKEMAKE_MB, 100))


def wake_scheduler_once() -> None:
    """Snakemake's scheduler sets a new timer whenever it wakes, so each finished job adds one more
    wake-up to every later second. After some hundred jobs that takes most of a core."""
    if not is_tested():
        return
    from snakemake.scheduling.job_scheduler import JobScheduler

    pending: set[float] = set()

    def schedule(scheduler: Any, delay_s: float) -> None:
        def wake() -> None:
            pending.discard(delay_s)
            scheduler._open_jobs.release()

        if delay_s not in pending:
            pending.add(delay_s)
            Timer(delay_s, wake).start()

    JobScheduler._schedule_reevalutation = schedule


def _can_fork(job: Any) -> bool:
    """Whether this is one of eegfuse's own scripts, run by the interpreter that runs Snakemake."""
    script = Path(job.path.get_path_or_uri(secret_free=True)).resolve()
    is_packaged = script.is_relative_to(WORKFLOW_DIR / "scripts")
    return is_packaged and not any(getattr(job, name) for name in _OWN_INTERPRETER)


@cache
def start_jobs_warm() -> None:
    """From now on, Snakemake runs the rules' scripts through a fork server.

    It has no setting for how a script's interpreter starts, and a wrapper command would hide the
    job from its benchmarks. So one of its methods is replaced.
    """
    # Apple's system libraries do not survive a fork.
    if not is_tested() or sys.platform != "linux" or os.environ.get(COLD_VARIABLE):
        return
    from snakemake.benchmark import benchmarked
    from snakemake.script import PythonScript

    start_cold, server = PythonScript.execute_script, ForkServer()

    def execute_script(job: Any, file: str, *others: Any, **options: Any) -> None:
        status = None
        if _can_fork(job):
            scratch = job.resources.get("tmpdir")
            status = server.run(
                file,
                job.rulename,
                {"TMPDIR": str(scratch)} if scratch else {},
                lambda pid: benchmarked(job.bench_record is not None and pid, job.bench_record),
            )
        if status is None:
            start_cold(job, file, *others, **options)
        elif status:
            raise subprocess.CalledProcessError(status, f"{sys.executable} {file}")

    PythonScript.execute_script = execute_script
