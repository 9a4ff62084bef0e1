"""The plan of `cry`, and the table of infants."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

from eegfuse import InputError
from eegfuse._io import read_sound, read_table
from eegfuse._plan import Config, Outline

from ..shared.signals import SignalAnalysis, require_length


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
