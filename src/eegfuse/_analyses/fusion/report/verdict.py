"""The verdict on one condition's link and components."""

from eegfuse._pages.html import Block, Cell, Folded, Heading, Notice, table
from eegfuse._pages.tests import finding_of
from eegfuse._results import Results

from .components import anchor, is_unproven, place_text, verdict_badges
from .link import link_verdict

_FEW_SUBJECTS = 20  # below, even a strong link is missed in a third of realistic studies


def condition_verdict(results: Results, name: str, across_trials: list[Block]) -> list[Block]:
    found, folder = results.fusion(name), results.folders("fusion")[name]
    summary, rows = found.summary, found.table.to_dict("records")
    is_linked = finding_of(results, folder).found
    blocks: list[Block] = [Heading(name), *link_verdict(summary, folder, is_linked), *across_trials]
    if summary["n_subjects"] < _FEW_SUBJECTS:
        text = f"With {summary['n_subjects']}, sources may merge and the tests miss many links."
        blocks.append(Notice("Few subjects.", text))
    if not summary["converged"]:
        blocks.append(
            Notice("Not converged.", "Some ICA runs stopped early. Try fewer components.", "bad")
        )

    def listing(selected: bool) -> Block:
        return table(
            ["Component", "Latency (ms)", "Map peak (mm)", "Kind", "Stable?", "Linked?"],
            (
                [
                    Cell(row["component"], "link", "#" + anchor(folder, row["component"])),
                    float(row["latency_ms"]),
                    place_text(row),
                    "unproven pair" if is_unproven(row) else row["kind"],
                    *verdict_badges(row),
                ]
                for row in rows
                if row["selected"] == selected
            ),
        )

    others = sum(not row["selected"] for row in rows)
    if others < len(rows):
        lead = (
            "These are JointICA's components. Only a linked one says that its wave and map go "
            "together. Each name leads to the component's card, which gives the reasons."
        )
        blocks += [lead, listing(True)]
    title = f"{others} more, which explain little"
    if results.config["fusion"]["window"]:
        title += " or lie outside the chosen window"
    return blocks + ([Folded(title, [listing(False)])] if others else [])
