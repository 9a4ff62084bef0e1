"""What an analysis says of its measures, so that the second level can test them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from eegfuse._plan import Subject

# A file, the name of an entry in it, and a weight. For maps the name is empty, unless the file is a
# folder of maps. Several ERP files stand for their mean.
Term = tuple[Any, str, float]
# "maps" is a folder of maps whose names are known only once the data have been seen; its
# `folder` ends in /waves, and each of them is written beside that. "erp" is read from
# ERP files. "array" and "table" are read from `_results.Measured`: an array is tested by
# clusters over its channels, frequencies and times, and a table row by row.
Kind = Literal["map", "maps", "erp", "array", "table"]
WAVE_PREFIX = "wave"  # how the names of such maps begin


@dataclass(frozen=True)
class Source:
    """One subject's value of a measure: the weighted sum of its terms."""

    terms: list[Term]
    records: list[str] = field(default_factory=list)  # of steps that can find the subject unfit


@dataclass(frozen=True)
class Measure:
    """``source`` gets a subject, or a subject's part in a cell, and gives None if that has none."""

    folder: str  # under group/ and under each comparison's folder, such as fmri/faces
    title: str
    kind: Kind
    unit: str
    source: Callable[[Subject], Source | None]
    modalities: Sequence[str]  # in which a subject must be fit,
    conditions: Sequence[str] = ()  # and for which conditions
    against_zero: bool = True  # whether it is tested without a comparison too
    compared: bool = True
    family: str = ""  # sets it apart from its analysis's other measures, which are judged together
    by_state: bool = False  # whether its steps heed `Subject.state`
