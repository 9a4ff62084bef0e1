"""What every rule's script runs inside: its log, one BLAS thread, and readable failures."""

import errno
import gc
import logging
import os
import re
import sys
import time
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from eegfuse import DataError, InputError
from eegfuse._results import JobVersions, Paths, Stored, versions_of

from .progress import showing_progress

FAILURES_VARIABLE = "EEGFUSE_FAILURES"  # a folder in which the launcher learns what failed
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_STARTED_ON_ONE_THREAD = ONE_THREAD.items() <= os.environ.items()


@dataclass(frozen=True)
class Failure(Stored):
    message: str
    is_input: bool  # whether the input is to blame
    wildcards: dict[str, str] = field(default_factory=dict)  # of the job
    log: str = ""


def job_name(rule: str, wildcards: Mapping[str, str]) -> str:
    """Such as ``bubbles/01_faces``: what the files about a job are called."""
    names = sorted(wildcards, key=lambda name: (name == "condition", name))
    return f"{rule}/{'_'.join(wildcards[name] for name in names)}" if names else rule


def _log_file(snakemake: Any) -> Path:
    """The rule's own log; a rule that declares none gets one in the results' folder of logs."""
    if snakemake.log:
        return Path(snakemake.log[0])
    name = job_name(snakemake.rule, dict(snakemake.wildcards.items()))
    file = Path(Paths(Path(snakemake.config.get("results_dir", "."))).log(name))
    file.parent.mkdir(parents=True, exist_ok=True)
    return file


def _record_versions(snakemake: Any) -> None:
    fingerprint = snakemake.params.get("fingerprint")
    if not fingerprint:  # a rule of somebody's own workflow
        return
    name = job_name(snakemake.rule, dict(snakemake.wildcards.items()))
    file = Path(Paths(Path(fingerprint["results"])).versions(name))
    file.parent.mkdir(parents=True, exist_ok=True)
    JobVersions(snakemake.rule, versions_of(fingerprint["libraries"])).save(file)


def _describe(error: Exception, snakemake: Any) -> tuple[bool, str]:
    """Whether the input is to blame, and the message for the user."""
    if isinstance(error, InputError):
        return True, str(error)
    if isinstance(error, DataError):
        source = snakemake.params.get("source") or next(iter(snakemake.input), snakemake.rule)
        return True, f"{source}: {error}"
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        remedy = "Free some space; the same command then resumes."
        return False, f"{snakemake.output[0]}: There is no room to write it. {remedy}"
    cause = f"Step {snakemake.rule} failed ({type(error).__name__}: {error})."
    return False, f"{_log_file(snakemake).absolute()}: {cause} This log has the details."


def _peak_memory() -> str:
    """Snakemake's benchmark samples too rarely to see the peak of a short job."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return f"; peak memory {int(found[1]) // 1000} MB" if found else ""


def tell_launcher(failure: Failure) -> None:
    """Or, if there is no launcher to hear it, the user."""
    try:
        file = Path(os.environ[FAILURES_VARIABLE], f"{time.time_ns()}-{os.getpid()}.json")
        failure.save(file)
    except (KeyError, OSError):
        print(f"error: {failure.message}", file=sys.stderr)


@contextmanager
def logged(snakemake: Any) -> Iterator[tuple[Any, Any, Any]]:
    """Send output to the job's log, and end a failure with one line in place of a traceback.

    Gives the job's inputs, outputs and params. Threaded BLAS would make the last digits depend on
    ``--cores``; rules that use threads divide their work themselves.
    """
    os.environ.update(ONE_THREAD)  # for libraries not yet loaded
    log_file = _log_file(snakemake)
    try:
        with log_file.open("w", encoding="utf-8", buffering=1) as log:
            logging.basicConfig(stream=log, format="%(asctime)s %(message)s", force=True)
            progress = showing_progress(f"{snakemake.rule} ({log_file.stem})")
            start_s = time.process_time()
            one_thread = nullcontext() if _STARTED_ON_ONE_THREAD else threadpool_limits(1)
            try:
                with redirect_stdout(log), redirect_stderr(log), one_thread, progress:
                    _record_versions(snakemake)
                    yield snakemake.input, snakemake.output, snakemake.params
            except Exception as error:
                blamed, message = _describe(error, snakemake)
                log.write(f"{message}\n" if blamed else traceback.format_exc())
                raise
            work_s = time.process_time() - start_s
            log.write(
                f"CPU seconds: {start_s:.2f} to start, {work_s:.2f} to work{_peak_memory()}\n"
            )
        gc.freeze()  # the process ends here; collecting its imports first takes a tenth of a second
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        blamed, message = _describe(error, snakemake)
        tell_launcher(
            Failure(message, blamed, dict(snakemake.wildcards.items()), str(log_file.absolute()))
        )
        sys.exit(2 if blamed else 1)
