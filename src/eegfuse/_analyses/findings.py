"""Gathering every test of a study into group/findings.tsv."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from eegfuse._io import write_rows
from eegfuse._results import FINDINGS_FILE, IMBALANCES_FILE, Finding, read_frame
from eegfuse._second_level.balance import imbalances
from eegfuse._second_level.findings import Test, group_findings, judged

from .bubbles.findings import bubbles_findings
from .coupling.findings import coupling_findings
from .cry.findings import cry_findings
from .eeg_informed.findings import trial_findings
from .erp_statistics.findings import statistics_findings
from .fusion.findings import link_findings

Folders = Mapping[str, str]  # of one analysis, by condition or another title


@dataclass(frozen=True)
class _Least:
    """The least p of a table whose p values are corrected for all of it, and over conditions."""

    title: str  # with the folder's {name}, and the value of the column `by` as {part}
    table: str
    column: str = "p"  # a pattern for the columns of p values
    by: str | None = None  # a column whose values are each a question of their own

    def __call__(self, root: Path, folders: Folders) -> Iterator[Finding]:
        for name, folder in folders.items():
            frame = read_frame(root / folder / self.table)
            for part, rows in frame.groupby(self.by, sort=False) if self.by else [("", frame)]:
                if (p_values := rows.filter(regex=f"^{self.column}$")).size:
                    title = self.title.format(name=name, part=part)
                    yield judged(folder, title, p_values.min(axis=None), tables=self.table)


# The tests that analyses make beside the second level, by their folder under group/.
_OWN_TESTS: dict[str, Callable[[Path, Folders], Iterable[Finding]]] = {
    "fusion": link_findings,
    "trial_link": trial_findings,
    "trial_ica": _Least("Parallel ICA by trials, {part}", "pairs.tsv", by="condition"),
    "coupling": coupling_findings,
    "across_conditions": _Least("JointICA loadings between conditions", "tests.tsv"),
    "covariates": _Least("JointICA loadings against {part}, {name}", "tests.tsv", by="column"),
    "regions": _Least("Regions against the ERP, {name}", "correlations.tsv", "p .*"),
    "cca": _Least("CCA, {name}", "components.tsv", "link_p"),
    "parallel_ica": _Least("Parallel ICA by subjects, {name}", "components.tsv", "link_p"),
    "erp_statistics": statistics_findings,
    "gaussian_sources": _Least("{name}: behaviour from Gaussian sources", "behaviour.tsv"),
    "bubbles": bubbles_findings,
    "cry": cry_findings,
}


def write_findings(
    root: Path,
    tests: Sequence[Test],
    folders: Mapping[str, Folders],
    comparisons: Sequence[Mapping[str, Any]],
) -> None:
    """Write the findings into a results folder, and what else the compared groups differ in.

    ``folders`` and ``comparisons`` are as group/study.json has them.
    """
    findings = list(group_findings(tests, root))
    for analysis, findings_of in _OWN_TESTS.items():
        findings += findings_of(root, folders.get(analysis, {}))
    columns = [field.name for field in fields(Finding)]
    write_rows(root / FINDINGS_FILE, list(map(asdict, findings)), columns)
    recordings = read_frame(root / "group/quality.tsv").to_dict("records")
    rows = [
        {"comparison": comparison["name"], "what": what, "text": text}
        for comparison in comparisons
        for what, text in imbalances(recordings, comparison)
    ]
    write_rows(root / IMBALANCES_FILE, rows, ("comparison", "what", "text"))
