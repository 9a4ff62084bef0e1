"""The param by which Snakemake sees that a rule's code or source files have changed.

Snakemake sees no edit to an imported module, and no input that was swapped for an older file. It
does rerun a job whose params have changed, in every version.
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from eegfuse._io import WORKFLOW_DIR
from eegfuse._plan import Config

from .fingerprints import code_fingerprint, libraries_of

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


def _source_files(files: Iterable[str], config: Config) -> list[str]:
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


def _files(item: Any, wildcards: Any) -> Iterator[str]:
    """The names in a rule's input, which may hold functions, lists and dictionaries."""
    if callable(item):
        yield from _files(item(wildcards), wildcards)
    elif isinstance(item, str | Path):
        yield str(item)
    else:
        for part in item.values() if isinstance(item, Mapping) else item:
            yield from _files(part, wildcards)


class Fingerprints:
    """Makes the param ``fingerprint`` of each rule. ``folder`` is that of the Snakefile."""

    def __init__(self, folder: Path, config: Config) -> None:
        # For a module from the network, the installed copy stands for its scripts.
        self._scripts = (folder if folder.is_dir() else WORKFLOW_DIR).resolve() / "scripts"
        self._config = config
        self._inputs: dict[str, Any] = {}  # by rule

    def __call__(self, rule: str, script: str) -> Callable[[Any], dict[str, Any]]:
        """The param of the rule with this name, whose ``script`` lies under scripts/.

        It is a function, so that a submitted job reads only the code of its own rules. It cannot
        take ``input``, because Snakemake does not compare such params between runs.
        """
        self._inputs[rule] = None

        @cache
        def code() -> dict[str, Any]:
            file = self._scripts / script
            return {"code": code_fingerprint(file), "libraries": libraries_of(file)}

        def fingerprint(wildcards: Any) -> dict[str, Any]:
            sources = _source_files(_files(self._inputs[rule], wildcards), self._config)
            return code() | {"sources": stamp_of(sources), "results": self._config["results_dir"]}

        return fingerprint

    def follow_inputs(self, rules: Any) -> None:
        """Call with Snakemake's ``rules`` once all are defined.

        They are read at once, because each ``use rule`` of a host defines a module's rules anew.
        """
        self._inputs = {name: getattr(rules, name).input for name in self._inputs}
