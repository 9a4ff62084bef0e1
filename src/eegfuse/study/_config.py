"""Loading a config."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

from eegfuse._analyses.table import analysis_conflicts
from eegfuse._migration import migrated_config, without_old_keys
from eegfuse._plan import Config, Problem, StudyError, read_config

__all__ = ["Problem", "StudyError", "load_config"]


def load_config(
    files: Iterable[str | PathLike[str]] = (),
    overrides: Mapping[str, Any] | None = None,
    *,
    writes: bool = True,
) -> Config:
    """Read a config, and fill in the defaults.

    It raises `StudyError` with every unknown key and bad value. The keys of an earlier release are
    turned into today's.

    Parameters
    ----------
    files
        YAML files. Each overrides the defaults and the files before it.
    overrides
        Settings that override all files, nested as in a file.
    writes
        False accepts a ``results_dir`` inside the input, for callers that only read.

    Returns
    -------
    dict
        Every key that config/README.md lists.

    Examples
    --------
    >>> config = load_config(overrides={"eeg": {"band": [0.5, 40]}})
    >>> config["eeg"]["band"], config["eeg"]["resample"]
    ([0.5, 40], 250)
    """
    return read_config(
        files,
        overrides,
        writes,
        conflicts=analysis_conflicts,
        current=without_old_keys,
        migrate=migrated_config,
    )
