"""Whether any pixel drives a subject's EEG or response, as rows of findings.tsv."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from eegfuse._io import read_record
from eegfuse._results import Finding
from eegfuse._second_level.findings import judged

_DRIVEN = {"r2": "the sources", "eeg_z": "a source or electrode", "behaviour_z": "the response"}


def bubbles_findings(root: Path, folders: Mapping[str, str]) -> Iterator[Finding]:
    for name, folder in folders.items():
        summary = read_record(root / folder / "summary.json")
        for key, test in () if "skipped" in summary else summary["tests"].items():
            title = f"{name}: pixels drive {_DRIVEN[key]}"
            yield judged(folder, title, test["p_value"], found=test["found"])
