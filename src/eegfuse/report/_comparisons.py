"""Comparisons between groups, sessions and tasks."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from eegfuse._pages.html import Block, Heading, Notice, Section, p_text, table
from eegfuse._pages.tests import findings, test_blocks
from eegfuse._results import IMBALANCES_FILE, Results, read_frame

Comparison = Mapping[str, Any]  # as group/study.json has it


def comparisons(results: Results) -> list[Comparison]:
    return results.study["comparisons"]


def in_words(comparison: Comparison) -> str:
    """Such as "group (patient − control) × session (post − pre)"."""
    parts = []
    for factor, weights in comparison["factors"].items():
        if weights == "slope":
            parts.append(f"the slope on {factor}")
            continue
        terms = (
            f"{'−' if weight < 0 else '+'} "
            f"{'' if abs(weight) == 1 else f'{abs(weight):g} × '}{level}"
            for level, weight in sorted(weights.items(), key=lambda pair: -pair[1])
        )
        parts.append(f"{factor} ({' '.join(terms).removeprefix('+ ')})")
    return " × ".join(parts)


def comparison_verdicts(results: Results) -> list[Block]:
    blocks: list[Block] = []
    imbalances = read_frame(results.root / IMBALANCES_FILE)
    for comparison in comparisons(results):
        tests = findings(results, comparison["name"])
        found = [
            f"{row.title} ({p_text(row.p_corrected)})" for row in tests.itertuples() if row.found
        ]
        blocks.append(Heading(f"Comparison {comparison['name']}"))
        if found:
            blocks.append(
                Notice(
                    f"An effect of {in_words(comparison)} was found in:",
                    f"{'; '.join(found)}.",
                    "good",
                )
            )
        else:
            text = f"None of {len(tests)} tests shows an effect of {in_words(comparison)}."
            blocks.append(Notice("", f"{text} That does not show that there is none."))
        blocks += [
            Notice(f"What is compared differs in {row.what}.", row.text, "bad")
            for row in imbalances[imbalances["comparison"] == comparison["name"]].itertuples()
        ]
    return blocks


def comparison_sections(results: Results) -> list[Section]:
    sections = []
    for comparison in comparisons(results):
        counts = Counter(comparison["groups"].values())
        design = table(
            ["Group", "Cell", "Weight", "Subjects"],
            (
                [group, cell.replace("_", ", ") or "all runs", by_group * by_cell, counts[group]]
                for group, by_group in comparison["weights"].items()
                for cell, by_cell in comparison["cells"].items()
            ),
        )
        taken_out = ", ".join(comparison["nuisances"])
        guide = (
            "This tests "
            f"{in_words(comparison)}{f', with {taken_out} taken out' if taken_out else ''}. Each "
            "corrected p allows for all conditions of its analysis, but not for the other "
            "analyses or the other comparisons."
        )
        slope = next((key for key, by in comparison["factors"].items() if by == "slope"), "")
        tests = findings(results, comparison["name"]).sort_values(
            "found", ascending=False, kind="stable"
        )
        blocks = [
            block for test in tests.itertuples() for block in test_blocks(results, test, slope)
        ]
        sections.append(Section(f"Comparison: {comparison['name']}", [guide, design, *blocks]))
    return sections
