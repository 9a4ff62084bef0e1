"""Seeing that an input has changed. Snakemake sees only a file that is newer than its results."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from eegfuse._io import WORKFLOW_DIR
from eegfuse._plan import Config

_SMALL_BYTES = 1_000_000  # a file up to this size is known by its content


@cache
def _stamp(file: str) -> str:
    """A large file is known by its size and dates. One of them, ctime, no program can set back."""
    try:
        status = Path(file).stat()
        if status.st_size <= _SMALL_BYTES and Path(file).is_file():
            return hashlib.sha256(Path(file).read_bytes()).hexdigest()
    except OSError:
        return "missing"
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def stamp_of(files: Iterable[str]) -> str:
    return hashlib.sha256(" ".join(map(_stamp, sorted(set(files)))).encode()).hexdigest()[:16]


def source_files(files: Iterable[str], config: Config) -> list[str]:
    """Those of a job's inputs that no rule makes. The study's paths are absolute."""
    results = f"{Path(config['results_dir']).absolute()}/"
    generated = (results, f"{WORKFLOW_DIR}/workflow/")
    folders = (f"{config[key]}/" for key in ("bids_dir", "fmriprep_dir") if config[key])
    among_results = tuple(folder for folder in folders if folder.startswith(results))
    return [
        file
        for file in files
        if file.startswith(among_results)
        or (Path(file).is_absolute() and not file.startswith(generated))
    ]
