"""Infant cries: pitch and loudness of each bout, and their coupling against a score."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from eegfuse import modes
from eegfuse._io import write_rows
from eegfuse._results import Files, Stored

_CONTOUR_COLUMNS = ("bout", "time", "fundamental_hz", "intensity")
BOUT_COLUMNS = ("infant", "recording", "bout", "start", "stop", "fundamental_hz", "correlation")


@dataclass(frozen=True)
class Bout:
    bout: int
    start: float  # s
    stop: float
    fundamental_hz: float | None
    correlation: float | None  # of pitch and loudness


@dataclass(frozen=True)
class BoutsRecord(Stored):
    bouts: list[Bout]


def write_bouts(outputs: Files, bouts: Sequence[modes.Bout]) -> None:
    """One recording's contours, and a record of its bouts for the summary."""
    contours = [
        dict(zip(_CONTOUR_COLUMNS, (number, *frame), strict=True))
        for number, bout in enumerate(bouts, 1)
        for frame in zip(bout.times, bout.fundamental, bout.intensity, strict=True)
    ]
    write_rows(outputs["contours"], contours, _CONTOUR_COLUMNS)
    rows = []
    for number, bout in enumerate(bouts, 1):
        known = bout.fundamental[np.isfinite(bout.fundamental)]
        pitch = np.median(known) if len(known) else None
        rows.append(Bout(number, bout.start_s, bout.stop_s, pitch, bout.correlation))
    BoutsRecord(rows).save(outputs["record"])


def bout_rows(
    records: Mapping[str, BoutsRecord], infants: Mapping[str, str]
) -> list[dict[str, Any]]:
    """One row for each bout, from each recording's record. A missing correlation becomes NaN."""
    return [
        {"infant": infants[name], "recording": name, **asdict(bout)}
        | ({"correlation": np.nan} if bout.correlation is None else {})
        for name, record in records.items()
        for bout in record.bouts
    ]
