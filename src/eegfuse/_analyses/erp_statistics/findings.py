"""The t tests, ANOVAs and cluster tests of each pool, as rows of findings.tsv."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from eegfuse._results import Finding, read_frame
from eegfuse._second_level.findings import judged


def statistics_findings(root: Path, folders: Mapping[str, str]) -> Iterator[Finding]:
    """Each pool is a question of its own, so none is corrected for the others."""
    for folder in folders.values():
        for row in read_frame(root / folder / "comparisons.tsv").itertuples():
            title = f"{row.pool}, {row.first} minus {row.second}"
            yield judged(folder, title, row.p_holm, tables="comparisons.tsv")
        for row in read_frame(root / folder / "anova.tsv").itertuples():
            title = f"{row.pool}, ANOVA of {row.effect}"
            yield judged(folder, title, row.p_corrected, tables="anova.tsv")
        clusters = read_frame(root / folder / "clusters.tsv")
        for (pool, first, second), rows in clusters.groupby(["pool", "first", "second"]):
            title = f"{pool}, {first} minus {second} over time"
            yield judged(folder, title, rows["p_value"].min(), tables="clusters.tsv")
