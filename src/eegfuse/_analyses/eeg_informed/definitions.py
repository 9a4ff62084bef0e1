"""Which measures are taken of each condition's single trials."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from eegfuse._results import Stored

CONTROL = "control"  # the name and the family of a measure that no config names
# Measures of one family share a model. The others are each fitted alone.
TESTED, COMPONENTS, SOURCES, SLIDING = "tested", "components", "sources", "sliding"


@dataclass(frozen=True)
class TrialMeasure:
    name: str
    kind: str  # amplitude, latency, power or discriminant
    window: list[float]  # s
    family: str = TESTED
    lock: str | None = None  # a column of times, or a trial type, in place of the stimulus
    channels: list[str] = field(default_factory=list)  # empty: all
    band: list[float] | None = None
    classes: list[str] = field(default_factory=list)  # the two conditions of a discriminant
    course: list[list[float]] = field(default_factory=list)  # times and values, where known
    topography: dict[str, float] = field(default_factory=dict)  # where known
    spatial: dict[str, float] = field(default_factory=dict)  # a source's weights of the channels

    @property
    def shares_model(self) -> bool:
        return self.family in (TESTED, COMPONENTS, SOURCES)


@dataclass(frozen=True)
class Definitions(Stored):
    conditions: dict[str, list[TrialMeasure]]


def _windows(name: str, settings: Mapping[str, Any]) -> Iterator[tuple[str, list[float], str]]:
    (start, end), width = settings["window"], settings.get("slide")
    if not width:
        yield name, [start, end], TESTED
        return
    for centre in np.arange(start + width / 2, end - width / 2 + 1e-9, width / 2).round(6).tolist():
        yield f"{name}{1000 * centre:.0f}ms", [centre - width / 2, centre + width / 2], SLIDING


def named_measures(measures: Mapping[str, Mapping[str, Any]], condition: str) -> list[TrialMeasure]:
    """Those of the config's `eeg_informed.measures` that apply to a condition."""
    found = []
    for name, settings in measures.items():
        classes = settings.get("discriminant", [])
        if condition not in (settings.get("conditions") or classes or [condition]):
            continue
        kind = "discriminant" if classes else "power" if "band" in settings else "amplitude"
        found += [
            TrialMeasure(
                label,
                settings.get("measure", kind) if kind == "amplitude" else kind,
                window,
                family,
                settings.get("lock"),
                settings.get("channels", []),
                settings.get("band"),
                classes,
            )
            for label, window, family in _windows(name, settings)
        ]
    return found


def control_of(measures: list[TrialMeasure]) -> TrialMeasure | None:
    """The first measure of the response, to be taken again before the stimulus."""
    after = (m for m in measures if m.family in (TESTED, SLIDING) and (m.lock or m.window[1] > 0))
    first = next(after, None)
    return replace(first, name=CONTROL, family=CONTROL) if first else None
