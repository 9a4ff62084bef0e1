"""The header of an EDF or BDF file, and the pauses of a discontinuous one (EDF+D).

MNE joins the records of such a file, but leaves its annotations on the clock that ran on.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegfuse import InputError

from .limits import MAX_CHANNELS
from .text import File

Pauses = Sequence[
    Sequence[float]
]  # for each: where it lies in the stored samples, and its length (s)

_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_SHORTEST_PAUSE_S = 0.001  # times in the file are rounded
BYTEWISE = "latin-1"  # a letter for each byte, so that reading never fails and can be undone
_AGAIN = "Copy or export it again."


@dataclass(frozen=True)
class EdfHeader:
    labels: list[str]
    units: list[str]
    sizes: list[int]  # bytes of each channel in one record
    n_records: int
    record_s: float
    is_continuous: bool

    @property
    def start(self) -> int:
        return 256 * (len(self.labels) + 1)

    @property
    def record_bytes(self) -> int:
        return sum(self.sizes)

    @property
    def signal_units(self) -> list[str]:
        pairs = zip(self.labels, self.units, strict=True)
        return [unit for label, unit in pairs if label not in _ANNOTATIONS]


def read_edf_header(file: File) -> EdfHeader:
    width = 3 if Path(file).suffix.lower() == ".bdf" else 2
    with Path(file).open("rb") as stream:
        top = stream.read(256)

        def column(offset: int, length: int) -> list[str]:
            stream.seek(256 + offset * count)
            return [stream.read(length).decode(BYTEWISE).strip(" \0") for _ in range(count)]

        try:
            count = min(int(top[252:256]), MAX_CHANNELS + 1)
            sizes = [width * int(cell) for cell in column(216, 8)]
            n_records, record_s = int(top[236:244]), float(top[244:252].replace(b",", b"."))
        except ValueError:
            raise InputError(file, "The EDF header is damaged", _AGAIN) from None
        is_continuous = top[192:197] not in (b"EDF+D", b"BDF+D")
        return EdfHeader(column(0, 16), column(96, 8), sizes, n_records, record_s, is_continuous)


def edf_pauses(file: File) -> list[list[float]]:
    """The ``Pauses`` of a recording; none unless it is EDF+D or BDF+D."""
    if Path(file).suffix.lower() not in (".edf", ".bdf"):
        return []
    header = read_edf_header(file)
    channel = next((i for i, name in enumerate(header.labels) if name in _ANNOTATIONS), None)
    if header.is_continuous or channel is None:
        return []
    starts = []
    with Path(file).open("rb") as stream:
        first = header.start + sum(header.sizes[:channel])
        for position in range(first, Path(file).stat().st_size, header.record_bytes):
            stream.seek(position)
            if not (found := re.match(rb"[+-]\d+\.?\d*(?=\x14)", stream.read(40))):
                raise InputError(file, "A record of this EDF+D file has no time", _AGAIN)
            starts.append(float(found[0]))
    gaps = enumerate(np.diff(starts) - header.record_s, 1)
    return [[n * header.record_s, float(gap)] for n, gap in gaps if gap > _SHORTEST_PAUSE_S]


def without_pauses(
    times: Sequence[float] | np.ndarray, pauses: Pauses
) -> tuple[np.ndarray, np.ndarray]:
    """Times of the clock that ran on as times in the stored samples, and which fell in a pause."""
    stored, is_lost = np.array(times, float), np.zeros(len(times), bool)
    for start, length in pauses:
        is_lost |= (stored >= start) & (stored < start + length)
        stored = np.where(stored >= start, np.maximum(stored - length, start), stored)
    return stored, is_lost


def with_pauses(times: Sequence[float] | np.ndarray, pauses: Pauses) -> np.ndarray:
    """Times in the stored samples as times of the clock that ran on."""
    stored = np.array(times, float)
    return stored + sum(length * (stored >= start) for start, length in pauses)
