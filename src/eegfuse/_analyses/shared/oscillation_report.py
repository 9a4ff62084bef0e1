"""Parts of the report that `time_frequency` and `spectra` share."""

from typing import Any

from eegfuse._pages.html import Block, table
from eegfuse._results import read_frame

HARMONICS_NOTE = " Dotted lines are harmonics of the slice rate, where artifact may be left."


def means_table(file: Any, keep: Any) -> Block:
    """The subjects' mean ± standard error of each named part."""
    rows = read_frame(file)
    groups = rows[rows["measure"].map(keep)].drop(columns="subject").groupby("measure", sort=False)
    cells = groups.mean().map("{:.2f}".format) + groups.sem().map(
        lambda error: f" ± {error:.2f}" if error == error else ""
    )
    return table(
        ["", "Subjects", *cells.columns],
        ([name, groups.size()[name], *row] for name, row in cells.iterrows()),
    )
