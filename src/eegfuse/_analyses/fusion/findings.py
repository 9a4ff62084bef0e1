"""The test of the link across subjects, as rows of findings.tsv."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from eegfuse._io import read_record
from eegfuse._results import Finding
from eegfuse._second_level.findings import judged
from eegfuse.stats import judge


def link_findings(root: Path, folders: Mapping[str, str]) -> Iterator[Finding]:
    """A link that is no more than a shared gain is not found."""
    for name, folder in folders.items():
        test = read_record(root / folder / "summary.json")["linking_test"]
        yield judged(
            folder,
            f"Link across subjects, {name}",
            test["p_value"],
            test["n_conditions"],
            p_corrected=test["p_corrected"],
            found=bool(judge(test["p_corrected"], explained_away=test["gain_only"]).found),
            kind="link",
            tables="pairs.tsv, components.tsv",
        )
