"""What the steps of the single-trial analysis hand to one another."""

from dataclasses import dataclass, field
from typing import Any

from eegfuse._results import Stored


@dataclass(frozen=True)
class Taken:
    """One measure of one condition in one subject."""

    values: Any  # of each trial, by run and then by time; NaN or None where it was rejected
    figures: dict[str, float] = field(default_factory=dict)  # that say how reliable it is
    topography: dict[str, float] = field(default_factory=dict)
    times: list[float] = field(default_factory=list)
    image: list[list[float]] = field(default_factory=list)  # rows of sorted trials × times


@dataclass(frozen=True)
class TrialMeasures(Stored):
    """All by condition."""

    measures: dict[str, dict[str, Taken]]
    counts: dict[str, dict[str, int]]  # of trials, by EEG run
    columns: dict[str, dict[str, Any]]  # that are adjusted for, as the EEG's events have them
    notes: list[str]


@dataclass(frozen=True)
class TrialFits(Stored):
    """By condition and measure: a subject's own test, where one was made."""

    tests: dict[str, dict[str, dict[str, float]]]
    notes: list[str]


def map_name(stat: str, contrast: str, measure: str = "") -> str:
    """Of a map in a subject's folder of maps, without its ending."""
    return f"{stat}/{contrast}_{measure}"
