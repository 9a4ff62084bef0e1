"""The tests of the link across trials, as rows of findings.tsv."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from eegfuse._io import read_record
from eegfuse._results import Finding
from eegfuse._second_level.findings import judged


def trial_findings(root: Path, folders: Mapping[str, str]) -> Iterator[Finding]:
    """The group's test of each condition and of its control, or else each subject's own."""
    for folder in folders.values():
        summary = read_record(root / folder / "summary.json")
        for name, verdict in summary["verdicts"].items():
            yield judged(
                folder,
                f"Link across trials, {name}",
                verdict["p_value"],
                len(summary["verdicts"]),
                p_corrected=verdict["p_corrected"],
                found=verdict["linked"],
                kind="link",
                can_pass=verdict["can_pass"],
                tables="pairs.tsv, components.tsv, subjects.tsv",
            )
            if (p := verdict["control"]["p"]) is not None:
                title = f"Control before the stimulus, {name}"
                yield judged(folder, title, p, can_pass=verdict["can_pass"])
        for row in summary["subjects"]:
            if row["condition"] not in summary["verdicts"]:
                yield judged(
                    folder,
                    f"Link across trials, {row['condition']}, {row['measure']}",
                    row["p_value"],
                    sum(other["subject"] == row["subject"] for other in summary["subjects"]),
                    kind="subject",
                    subject=row["subject"],
                    tables="subjects.tsv",
                )
