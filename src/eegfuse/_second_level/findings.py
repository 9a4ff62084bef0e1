"""Rows of findings.tsv: from the second level's tests, and from any method's own p values."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from eegfuse._io import read_record
from eegfuse._results import Finding
from eegfuse.stats import judge

Test = Mapping[str, Any]  # from ``GroupTest.described``


def judged(folder: str, title: str, p: float | None, n_tests: int = 1, **about: Any) -> Finding:
    """The row of one test among ``n_tests``. ``about`` gives further columns."""
    p = float("nan") if p is None else p
    verdict = judge(p, n_tests)
    row = Finding(
        analysis=folder.split("/")[1],
        title=title,
        folder=folder,
        p=p,
        p_corrected=float(verdict.p_values),
        found=bool(verdict.found),
        kind="method",
        n_tests=n_tests,
    )
    return replace(row, **about)


def can_pass(n_subjects: int, n_tests: int = 1) -> bool:
    """Whether the smallest p that sign flips can give would be a finding."""
    return bool(judge(1 / 2 ** (n_subjects - 1), n_tests).found)


def _with_summaries(test: Test, root: Path) -> Iterator[tuple[Test, dict[str, Any]]]:
    """A folder of maps stands for a test of each."""
    summary = read_record(root / test["summary"])
    if test["kind"] != "maps":
        yield test, summary
        return
    for name in summary["parts"]:
        folder = f"{Path(test['folder']).parent}/{name}"
        part = {**test, "title": f"{test['title']}, {name}", "folder": folder, "kind": "map"}
        yield part, read_record(root / folder / "summary.json")


def group_findings(tests: Sequence[Test], root: Path) -> Iterator[Finding]:
    """Each is corrected for the other tests of its analysis in the same comparison."""
    families: dict[tuple[str, ...], list[tuple[Test, dict[str, Any]]]] = defaultdict(list)
    for test in tests:
        families[test["comparison"], test["analysis"], test["family"]] += _with_summaries(
            test, root
        )
    for family in families.values():
        for test, summary in family:
            yield judged(
                test["folder"],
                test["title"],
                summary["p_value"],
                len(family),
                **{key: test[key] for key in ("comparison", "analysis", "kind", "unit")},
                can_pass=can_pass(len(summary.get("subjects", ())), len(family)),
                tables="tests.tsv" if test["kind"] == "table" else "clusters.tsv",
            )
