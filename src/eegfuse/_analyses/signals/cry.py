"""Infant cries: pitch and loudness of each bout, and their coupling against a score."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eegfuse._results import Files
from eegfuse import InputError
from eegfuse._io import (
    read_sound,
    read_table,
    write_rows,
)
from eegfuse._plan import (
    Config,
    Outline,
)
from eegfuse._results import Stored
from eegfuse import modes

from .common import SignalAnalysis, require_length

_CONTOUR_COLUMNS = ("bout", "time", "fundamental_hz", "intensity")
BOUT_COLUMNS = ("infant", "recording", "bout", "start", "stop", "fundamental_hz", "correlation")


class Cry(SignalAnalysis):
    name = "cry"

    @classmethod
    def conflicts(cls, config: Config) -> Iterator[str]:
        if not config["signal_files"]:
            yield "The analysis cry needs sound. List the recordings in `signal_files`."
        if config["cry"]["score"] and not config["cry"]["table"]:
            yield "`cry.score` names a column of no table. Set `cry.table`."

    @property
    def sounds(self) -> dict[str, str]:
        return {name: recording.file for name, recording in self.recordings.items()}

    @property
    def records(self) -> list[str]:
        return [self.paths.work(f"cry/{name}.json") for name in self.recordings]

    def input_files(self) -> list[str]:
        return [*filter(None, [self.config["cry"]["table"]]), *super().input_files()]

    def check(self) -> None:
        settings = self.config["cry"]
        rate = max(4000, 2.2 * settings["band"][1])
        for file in self.sounds.values():
            with self.study.problems.collecting():
                sound = read_sound(file, self.config["signal_rate_hz"])
                require_length(file, sound.sfreq, sound.data.size, "the cry analysis", rate, 0.1)
        with self.study.problems.collecting():
            read_infants(settings["table"], settings["score"], self.sounds)

    def outline(self) -> Outline:
        return Outline({"all": "group/cry"})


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


def read_infants(
    table_file: str | None, score: str | None, files: Mapping[str, str]
) -> tuple[dict[str, str], dict[str, float]]:
    """The infant of each recording in ``files``, and the score of each infant that has one.

    Without a table or its column ``infant``, each recording is one infant.
    """
    if not table_file:
        return {name: name for name in files}, {}
    table = read_table(table_file, ["file"])
    cells = [Path(cell.replace("\\", "/")).parts for cell in table.text("file")]
    values = table.numbers(score) if score else [math.nan] * len(cells)
    infants, scores, taken = {}, dict[str, float](), set()
    for name, file in files.items():
        spellings = Path(file).parts, Path(file).with_suffix("").parts
        rows = [i for i, c in enumerate(cells) if c and any(s[-len(c) :] == c for s in spellings)]
        if len(rows) != 1 or rows[0] in taken:
            cause = f"{Path(file).name} has no row of its own, or several"
            remedy = "Name each file once in column `file`, with its folder where names repeat."
            raise InputError(table_file, cause, remedy)
        taken.add(row := rows[0])
        infants[name] = infant = table.text("infant")[row] if "infant" in table else name
        if not infant:
            raise InputError(table_file, f"Line {table.lines[row]} names no infant", "Fill it in.")
        if not math.isnan(values[row]) and scores.setdefault(infant, values[row]) != values[row]:
            cause = f"Infant {infant!r} has different values of {score!r}"
            raise InputError(table_file, cause, "Give each infant one score.")
    return infants, scores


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
