"""Whether Snakemake knows how the results in a folder were made.

It keeps each file's settings in ``.snakemake`` in its working folder, and without them takes every
existing file for up to date, whatever has changed.
"""

import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path

from eegfuse import InputError
from eegfuse._io import WORKFLOW_DIR, write_text
from eegfuse._plan import Config, is_demo
from eegfuse._results import Stored

from .fingerprints import code_fingerprint
from .plan import Plan
from .reruns import stamp_of

_RECORD = "work/history.json"


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class _Known(Stored):
    owner: str | None
    state: str | None


@dataclass(frozen=True)
class History:
    results: Path
    state: str  # stands for this run's config, files and code
    owner: str | None  # stands for the .snakemake that knows all of the results
    is_known: bool  # to this run's Snakemake
    is_unchanged: bool  # since the last run that wrote the report

    @property
    def gap(self) -> InputError | None:
        """Why this run could leave old results in place, if it could."""
        if self.is_known or self.is_unchanged:
            return None
        return InputError(
            self.results.absolute(),
            "These results were begun by another command, from another folder, or have lost their "
            ".snakemake, so Snakemake cannot tell which of them are out of date",
            "Run as you did before, choose a new results folder, or add Snakemake's --forceall.",
        )

    def begin(self) -> None:
        owner = self.owner if self.is_unchanged else None
        self._save(self._claim() if self.is_known else owner, self.is_unchanged)

    def finish(self, forced: bool) -> None:
        """Call when the report, and so every result, is up to date."""
        self._save(self._claim() if self.is_known or forced else self.owner, True)

    def _claim(self) -> str:
        # Where the results are Snakemake's working folder, they can move together.
        owner = _digest("." if self.results == Path() else [str(Path.cwd()), str(self.results)])
        write_text(_token_file(self.results), owner)
        return owner

    def _save(self, owner: str | None, is_current: bool) -> None:
        state = self.state if is_current else None
        _Known(owner, state).save(self.results / _RECORD)


def _token_file(results: Path) -> Path:
    return Path(".snakemake", f"eegfuse-{_digest(str(results))}")


def has_history(config: Config) -> bool:
    """Whether a run has begun in the results folder."""
    return Path(config["results_dir"], _RECORD).exists()


def read_history(plan: Plan) -> History:
    config, results, subjects = plan.config, plan.paths.root, list(plan.study.subjects.values())
    files = [file for subject in subjects for file in plan.job.subject_files(subject)]
    stamp = None if is_demo(config) else stamp_of([*files, *plan.setting_files])
    inputs = stamp and [[*map(asdict, subjects)], stamp]
    code = [code_fingerprint(script) for script in sorted(WORKFLOW_DIR.glob("scripts/*/*.py"))]
    state = _digest([{**config, "results_dir": None}, inputs, code])
    if not has_history(config):
        return History(results, state, None, is_known=True, is_unchanged=False)
    record, token = _Known.load(results / _RECORD), _token_file(results)
    is_known = token.exists() and token.read_text() == record.owner
    return History(results, state, record.owner, is_known, record.state == state)
