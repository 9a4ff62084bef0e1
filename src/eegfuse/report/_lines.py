"""The verdicts as plain lines, for the console."""

from itertools import pairwise

from eegfuse._pages.html import Heading, Notice
from eegfuse._results import Results

from ._verdicts import verdict_section

_ALWAYS = ("Across trials", "The two verdicts")


def verdict_lines(results: Results) -> list[str]:
    """The main sentences from the top of the report.

    Parameters
    ----------
    results
        From `eegfuse.study.open_results`.

    Returns
    -------
    list of str
        The verdict on each condition and band, and whatever the report marks as good or bad.
    """
    lines = []
    for before, block in pairwise(["", *verdict_section(results).blocks]):
        if isinstance(block, Notice) and (
            block.tone or isinstance(before, Heading) or block.lead.startswith(_ALWAYS)
        ):
            title = f"{before.text}:" if isinstance(before, Heading) else ""
            lines.append(" ".join(f"{title} {block.lead} {block.text}".split()))
    return lines
