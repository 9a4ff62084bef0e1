"""Groups or sessions that differ in head movement, or in the trials kept, differ in their noise."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.stats import ttest_1samp, ttest_ind

from eegfuse.stats import judge

_WATCHED = {
    "mean_fd_mm": "head movement",
    "trials_kept_percent": "the share of trials kept",
    "trials_recorded": "the number of trials",
}
Row = Mapping[str, Any]  # of a recording: its subject, its name, and any of the watched figures


def _is_in(recording: str, cell: str) -> bool:
    parts = (part.replace("session-", "ses-").partition("-") for part in cell.split("_") if part)
    return all(re.search(rf"_{key}-0*{level}(?:_|$)", recording) for key, _, level in parts)


def _by_group(rows: Sequence[Row], column: str, comparison: Row) -> list[list[float]]:
    """Each subject's figure is the weighted sum over its cells."""
    known, groups = defaultdict(list), defaultdict(list)
    for row in (row for row in rows if np.isfinite(row.get(column, np.nan))):
        known[row["subject"]].append(row)
    for subject, group in comparison["groups"].items():
        cells = [
            [weight * row[column] for row in known[subject] if _is_in(row["recording"], cell)]
            for cell, weight in comparison["cells"].items()
        ]
        if all(cells):
            groups[group].append(sum(sum(cell) / len(cell) for cell in cells))
    return sorted((values for values in groups.values() if len(values) > 1), key=np.mean)


def _differ(first: Sequence[float], second: Sequence[float]) -> bool:
    """By Welch's t. Values that do not vary are a constant, which the others are tested against."""
    if np.ptp(first) and np.ptp(second):
        return bool(judge(ttest_ind(first, second, equal_var=False).pvalue).found)
    varied, constant = (first, second[0]) if np.ptp(first) else (second, first[0])
    if not np.ptp(varied):
        return varied[0] != constant
    return bool(judge(ttest_1samp(varied, constant).pvalue).found)


def imbalances(rows: Sequence[Row], comparison: Row) -> Iterator[tuple[str, str]]:
    """What differs, and by how much. ``comparison`` is as group/study.json has it."""
    for column, what in _WATCHED.items() if "state" not in comparison["factors"] else ():
        groups = _by_group(rows, column, comparison)
        if len(groups) > 1:
            low, high = np.mean(groups[0]), np.mean(groups[-1])
            figures = f"The groups' means run from {low:.3g} to {high:.3g}"
            differs = _differ(groups[0], groups[-1])
        elif groups and len(comparison["cells"]) > 1:
            [values] = groups
            figures = f"The mean difference is {np.mean(values):.3g}"
            differs = _differ(values, [0])
        else:
            continue
        if differs:
            yield what, f"{figures} ({column}). That alone can make a difference."
