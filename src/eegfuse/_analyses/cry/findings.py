"""The relation of the cries to a score, as a row of findings.tsv."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from eegfuse._io import read_record
from eegfuse._results import Finding
from eegfuse._second_level.findings import judged


def cry_findings(root: Path, folders: Mapping[str, str]) -> Iterator[Finding]:
    for folder in folders.values():
        summary = read_record(root / folder / "summary.json")
        if summary["score"]:
            title = f"Coupling of pitch and loudness against {summary['score']}"
            yield judged(folder, title, summary["relation"]["p_value"])
