"""Memory and time that follow the size of a job's data; benchmarks/workflow.py checks the fit."""

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from eegfuse._plan import Config, Labels, Wildcards

from .sizes import Sizes, forecast_sizes


def _files_mb(files: Iterable[str]) -> float:
    # Not input.size_mb, which starts an event loop on every call. A file still to be made raises
    # FileNotFoundError, on which Snakemake asks again later.
    return sum(Path(file).stat().st_size for file in files) / 1e6


class Resources:
    def __init__(self, labels: Labels, config: Config) -> None:
        self._labels, self._config = labels, config
        self._forecasts: dict[str, Sizes] = {}

    def request(self, base: float, limit: float = math.inf, **rates: float) -> Callable[..., int]:
        """``base``, plus so much for each MB of some kinds of data; it doubles on every retry.

        A rate is named ``per_KIND_mb``. The kinds are ``input`` (all of the job's), the name of one
        input, ``t1w``, the fields of ``Sizes`` summed over the job's runs, and ``longest_series``.
        A step of a subject's cluster job must not use a file that is still to be made: its request
        would not count.
        """
        per_mb = {name[len("per_") : -len("_mb")]: rate for name, rate in rates.items()}

        def amount(wildcards: Wildcards, input: Any, attempt: int) -> int:
            added = sum(rate * self._mb(kind, wildcards, input) for kind, rate in per_mb.items())
            return round(min(base + added, limit) * 2 ** (attempt - 1))

        return amount

    def _mb(self, kind: str, wildcards: Wildcards, inputs: Any) -> float:
        if kind == "input":
            return _files_mb(inputs)
        if kind == "t1w":
            return _files_mb(filter(None, [self._labels.subject_of(wildcards).t1w]))
        if kind == "longest_series":
            return max(sizes.series for sizes in self._sizes(wildcards))
        if hasattr(Sizes, kind):
            return sum(getattr(sizes, kind) for sizes in self._sizes(wildcards))
        files = getattr(inputs, kind)
        return _files_mb([files] if isinstance(files, str) else files)

    def _sizes(self, wildcards: Wildcards) -> list[Sizes]:
        """Of the job's run, its unit's runs, or its subject's EEG runs."""
        labels, subject = self._labels, self._labels.subject_of(wildcards)
        modality = "eeg" if wildcards.get("subject") else labels.modality_of(wildcards)
        runs = [labels.run_of(wildcards)] if wildcards.get("run") else subject.runs(modality)
        for run in runs:
            if run.key not in self._forecasts:
                self._forecasts[run.key] = forecast_sizes(run, modality, self._config)
        return [self._forecasts[run.key] for run in runs]
