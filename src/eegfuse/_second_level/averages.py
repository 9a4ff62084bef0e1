"""The plain mean of the subjects' arrays, and their tables as one."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from eegfuse._io import read_result
from eegfuse._results import Measured


def grand_average(files: Mapping[str, str], names: Collection[str] | None = None) -> Measured:
    """Each entry over the subjects who have it, on the channels or rows that any has."""
    sums: dict[str, dict[str, np.ndarray]] = {}
    counts, last = Counter[tuple[str, str]](), Measured([], np.empty(0), [])
    for file in files.values():
        stored = read_result(file, Measured)
        last = stored if stored.names else last
        for name in (name for name in stored.names if names is None or name in names):
            for channel, values in zip(stored.channels, stored[name], strict=True):
                if np.isfinite(values).all():
                    sums.setdefault(name, {})[channel] = sums.get(name, {}).get(channel, 0) + values
                    counts[name, channel] += 1
    channels = list(dict.fromkeys(channel for rows in sums.values() for channel in rows))
    means = np.full((len(sums), len(channels), *last.data.shape[2:]), np.nan, np.float32)
    for index, (name, rows) in enumerate(sums.items()):
        for place, channel in enumerate(channels):
            means[index, place] = (
                rows[channel] / counts[name, channel] if channel in rows else np.nan
            )
    return replace(last, names=list(sums), data=means, channels=channels)


def table_rows(files: Mapping[str, str]) -> Iterator[dict[str, Any]]:
    for label, file in files.items():
        table = read_result(file, Measured)
        for name in table.names:
            yield {"subject": label, "measure": name} | dict(
                zip(table.channels, table[name], strict=True)
            )
