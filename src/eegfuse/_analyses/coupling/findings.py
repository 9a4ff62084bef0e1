"""The subjects' own tests by shifts in time, as rows of findings.tsv."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from eegfuse._io import read_record
from eegfuse._results import Finding, read_frame
from eegfuse._second_level.findings import judged


def coupling_findings(root: Path, folders: Mapping[str, str]) -> Iterator[Finding]:
    """In the template's space, only where no group's map answers the question."""
    if not (folder := folders.get("*")):
        return
    subjects = read_frame(root / folder / "subjects.tsv")
    counts = subjects["subject"].value_counts()
    for row in subjects[~subjects["regressor"].isin(folders)].itertuples():
        yield judged(
            folder,
            f"Coupling with {row.regressor}",
            row.p_value,
            counts[row.subject],
            p_corrected=row.p_corrected,
            found=row.found,
            kind="subject",
            subject=row.subject,
            tables="subjects.tsv",
        )
    summary = read_record(root / folder / "summary.json")
    for label, p_values in summary["on_t1w"].items():
        for name, p in p_values.items():
            title = f"{name}, on their own T1w image"
            n_tests = len(summary["regressors"])
            yield judged(folder, title, p, n_tests, kind="own_anatomy", subject=label)
