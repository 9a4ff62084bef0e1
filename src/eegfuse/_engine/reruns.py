"""The param by which Snakemake sees that a rule's code or source files have changed.

Snakemake sees no edit to an imported module, and no input that was swapped for an older file. It
does rerun a job whose params have changed, in every version.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from eegfuse._io import WORKFLOW_DIR
from eegfuse._plan import Config

from .fingerprints import code_fingerprint, libraries_of
from .signatures import stored_signature
from .stamps import source_files, stamp_of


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
            sources = source_files(_files(self._inputs[rule], wildcards), self._config)
            return code() | {"sources": stamp_of(sources), "results": self._config["results_dir"]}

        return stored_signature(fingerprint)

    def follow_inputs(self, rules: Any) -> None:
        """Call with Snakemake's ``rules`` once all are defined.

        They are read at once, because each ``use rule`` of a host defines a module's rules anew.
        """
        self._inputs = {name: getattr(rules, name).input for name in self._inputs}
