"""Tables as people save them. Every table that eegfuse reads goes through ``read_table``."""

import csv
import io
import itertools
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from eegfuse import InputError

from .spelling import encoding_hint
from .text import File, read_text

_NO_LABEL = {"", "n/a", "#n/a"}
_MISSING = {*_NO_LABEL, "na", "nan", "null", "none"}
_QUOTES = "'\"‘’“”„"
_DELIMITERS = ("\t", ";", ",", "|", " ")
_HEADER_WITHIN = 30  # rows
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_UNIT = re.compile(r"\s*[(\[]\s*([^()\[\]]+?)\s*[)\]]$")
_SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3}

_Row = tuple[int, list[str]]


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def split_unit(heading: str) -> tuple[str, str | None]:
    """``Time (ms)`` gives ``Time`` and ``ms``."""
    found = _UNIT.search(heading)
    return (heading[: found.start()], found[1]) if found and found.start() else (heading, None)


def column_key(heading: str) -> str:
    """``Trial Type``, ``trial-type`` and ``trial_type`` name the same column."""
    return re.sub(r"[\s_-]+", "_", split_unit(heading)[0].lstrip("# ").lower())


@dataclass(frozen=True)
class Table:
    file: str
    headings: tuple[str, ...]  # as written
    rows: tuple[tuple[str, ...], ...]
    lines: tuple[int, ...]  # of the rows in the file
    delimiter: str

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {column_key(heading): i for i, heading in enumerate(self.headings)}

    def __contains__(self, column: str) -> bool:
        return column_key(column) in self._positions

    def _position(self, column: str) -> int:
        if column not in self:
            cause = f"There is no column {column!r} among {', '.join(self.headings[:20])}"
            hint = encoding_hint(column, *self.headings)
            raise InputError(self.file, cause, f"Add the column, or correct its name.{hint}")
        return self._positions[column_key(column)]

    def text(self, column: str) -> list[str]:
        """The cells of a column; a missing value is the empty string."""
        position = self._position(column)
        return ["" if is_missing(row[position]) else row[position] for row in self.rows]

    def labels(self, column: str) -> list[str]:
        """Like ``text``, for names that people choose: `none` and `NA` are names too."""
        position = self._position(column)
        return ["" if row[position].lower() in _NO_LABEL else row[position] for row in self.rows]

    @cached_property
    def _comma_is_decimal(self) -> bool:
        """Whether some number in the table rules out that commas group thousands."""
        return self.delimiter == ";" or any(
            "," in cell and _NUMBER.fullmatch(cell) and not _THOUSANDS.fullmatch(cell)
            for row in self.rows
            for cell in row
        )

    def numbers(self, column: str) -> list[float]:
        """The cells of a column as numbers; a missing value is NaN."""
        cells = [cell.replace("−", "-") for cell in self.text(column)]
        has_point = any("." in cell for cell in cells)
        for cell, line in zip(cells, self.lines, strict=True):
            where = f"Line {line} has {cell[:40]!r} in column {column!r}"
            if cell and not (
                _NUMBER.fullmatch(cell) and abs(float(cell.replace(",", "."))) < 1e300
            ):
                raise InputError(self.file, f"{where}, not a number", "Write a number or n/a.")
            if "," in cell and (has_point or not self._comma_is_decimal):
                cause = f"{where}, where the comma could mark decimals or thousands"
                raise InputError(self.file, cause, "Use a decimal point and no other separator.")
        return [float(cell.replace(",", ".")) if cell else math.nan for cell in cells]

    def is_prose(self, column: str) -> bool:
        """Whether the column has words and no number."""
        cells = self.text(column)
        return any(cells) and not any(map(_NUMBER.fullmatch, cells))

    def seconds(self, column: str, unit: str = "s") -> list[float]:
        """Times in seconds. A unit in the heading, as in ``time (ms)``, overrides ``unit``."""
        stated = (split_unit(self.headings[self._position(column)])[1] or unit).lower()
        if stated not in _SECONDS:
            raise InputError(
                self.file, f"Column {column!r} is in {stated!r}", "Give it in seconds."
            )
        return [value * _SECONDS[stated] for value in self.numbers(column)]


@lru_cache(maxsize=4096)
def _clean(cell: str) -> str:
    cell = unicodedata.normalize("NFC", cell)
    cell = cell.replace("\u200b", "").replace("\ufeff", "").replace("\xa0", " ").strip()
    if cell.startswith('="') and cell.endswith('"'):  # how spreadsheets keep a leading zero
        cell = cell[1:]
    if len(cell) >= 2 and cell[0] in _QUOTES and cell[-1] in _QUOTES:
        return cell[1:-1].strip()
    return cell[1:] if cell[:1] == "'" and cell[1:2] in "=+-@0" else cell


def _rows(file: File, text: str, delimiter: str) -> Iterator[_Row]:
    """Rows with content, less their empty last cells, with their line numbers."""
    lines = io.StringIO(text)
    source = (line.strip() for line in lines) if delimiter == " " else lines
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        for cells in reader:
            if delimiter == "\t" and any("\t" in cell and "\n" in cell for cell in cells):
                raise csv.Error("a quotation mark is never closed")
            cleaned = [_clean(cell) for cell in cells]
            while cleaned and not cleaned[-1]:
                cleaned.pop()
            if cleaned:
                yield reader.line_num, cleaned
    except csv.Error as error:
        cause = f"The table cannot be read up to line {reader.line_num}: {error}"
        raise InputError(file, cause, "Save it again as tab-separated text.") from None


def _find_header(file: File, text: str, required: Sequence[str]) -> tuple[str, int]:
    """The delimiter and the row at which the required columns are named."""
    first = text[: text.find("\n")].split("\t")
    if len(first) > 1 and set(required) <= set(first):
        return "\t", 0
    candidates = []
    for rank, delimiter in enumerate(_DELIMITERS):
        try:
            head = list(itertools.islice(_rows(file, text, delimiter), _HEADER_WITHIN))
        except InputError:
            if delimiter == "\t" and "\t" in text[:1000]:
                raise
            continue
        for index, (_, cells) in enumerate(head):
            if set(required) <= {column_key(cell) for cell in cells}:
                fits = any(len(row) == len(cells) for _, row in head[index + 1 :])
                # Words of a title can pass for headings only when split at spaces.
                candidates.append((delimiter == " ", len(cells) == 1, not fits, index, rank))
    if not candidates:
        start = text.strip().split("\n", 1)[0][:80]
        cause = f"No row names the columns {', '.join(required)} (the file starts with {start!r})"
        hint = encoding_hint(start, *required)
        raise InputError(file, cause, f"Add a header row with these names.{hint}")
    *_, index, rank = min(candidates)
    return _DELIMITERS[rank], index


def read_table(file: File, required: Sequence[str]) -> Table:
    """Read a table that has the ``required`` columns, in any common encoding and dialect."""
    text = read_text(file)
    delimiter, index = _find_header(file, text, required)
    rows = itertools.islice(_rows(file, text, delimiter), index, None)
    headings = next(rows)[1]
    keys = [column_key(heading) for heading in headings if heading]
    if len(set(keys)) < len(keys):
        twice = next(key for key in keys if keys.count(key) > 1)
        raise InputError(file, f"Two columns are named {twice!r}", "Rename or remove one.")
    named = [position for position, heading in enumerate(headings) if heading]
    body, lines = [], []
    for line, cells in rows:
        if cells == headings or cells[0].startswith("# "):
            continue
        if len(cells) > len(headings) or (delimiter == " " and len(cells) < len(headings)):
            cause = f"Line {line} has {len(cells)} cells, but the header has {len(headings)}"
            raise InputError(file, cause, "Separate cells by tabs, and use decimal points.")
        cells += [""] * (len(headings) - len(cells))
        body.append(tuple(cells[position] for position in named))
        lines.append(line)
    return Table(str(file), tuple(headings[i] for i in named), tuple(body), tuple(lines), delimiter)
