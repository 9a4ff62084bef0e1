"""The top of the report: what was found, how far to trust it, and what did not run."""

import numpy as np

from eegfuse._results import Results, read_frame, read_waves

from ._fusion.components import anchor, is_unproven, place_text, verdict_badges
from ._fusion.link import link_verdict
from ._html import Block, Cell, Folded, Heading, Notice, Section, frame_table, table
from ._patient import patient_verdicts
from ._plots import ACCENT, WARM, axes_in_row, exported, figure_name, fixed_figure, time_axes
from ._questions.comparisons import comparison_verdicts
from ._questions.coupling import coupling_verdicts
from ._questions.tests import finding_of
from ._questions.trial_summary import trial_summary
from ._questions.trial_verdict import trial_verdict

_FEW_SUBJECTS = 20  # below, even a strong link is missed in a third of realistic studies


def _condition(results: Results, name: str, across_trials: list[Block]) -> list[Block]:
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


def verdict_section(results: Results) -> Section:
    blocks: list[Block] = []
    if results.study["simulated"]:
        blocks.append(
            Notice("Simulated data.", "Nobody was recorded; this study shows what eegfuse does.")
        )
    blocks += comparison_verdicts(results)
    trials, fused = trial_summary(results), results.folders("fusion")
    for name in dict.fromkeys([*fused, *trials.get("measures", ())]):
        across_trials = trial_verdict(results, trials, name)
        if name in fused:
            blocks += _condition(results, name, across_trials)
        elif across_trials:
            blocks += [Heading(name), *across_trials]
    blocks += coupling_verdicts(results) + patient_verdicts(results)
    blocks += [
        Notice(f"Skipped: {item['what']}.", item["why"]) for item in results.study["skipped"]
    ]
    quality = results.quality
    for label, why in quality[["subject", "left_out"]].dropna().drop_duplicates().to_numpy():
        blocks.append(Notice(f"Subject {label} was left out.", why, "bad"))
    n_flagged, n_warnings = quality["flags"].notna().sum(), len(results.study["warnings"])
    if n_flagged:
        blocks.append(
            Notice(f"Flagged recordings: {n_flagged}.", "They are included; see Quality.", "bad")
        )
    if n_warnings:
        blocks.append(
            Notice(
                "The input raised warnings.", "Read them under Warnings before you publish.", "bad"
            )
        )
    return Section("Verdict", blocks)


def recovery_section(results: Results) -> Section:
    blocks: list[Block] = []
    headings = {
        "source": "Planted source",
        "component": "Component",
        "planted_ms": "Planted (ms)",
        "found_ms": "Found (ms)",
        "erp_r": "ERP r",
        "distance_mm": "Map peak off by (mm)",
        "loadings_r": "Loadings r",
        "recovered": "Recovered",
    }
    for name, folder in results.folders("recovery").items():
        rows, found = read_frame(folder / "recovery.tsv"), results.fusion(name)
        planted, times, channels = read_waves(folder / "planted.tsv")
        figure, curves = fixed_figure(2.3), {"time": times}
        for axes, row in zip(axes_in_row(figure, len(rows)), rows.itertuples(), strict=True):
            channel = np.abs(planted[row.source]).max(axis=1).argmax()
            wave = found.erps[list(found.table["component"]).index(row.component), channel]
            axes.plot(
                1000 * times,
                planted[row.source][channel],
                "--",
                color=WARM,
                label=f"planted {row.source}",
            )
            axes.plot(1000 * times, wave, color=ACCENT, label=row.component)
            curves |= {f"planted {row.source}": planted[row.source][channel]}
            curves |= {f"found {row.source}": wave}
            axes.legend()
            time_axes(axes, f"{channels[channel]} (µV)")
        blocks += [
            Heading(name),
            frame_table(rows, headings),
            exported(figure, figure_name(folder, "waves"), "Planted and found waves", "", curves),
        ]
    guide = (
        "A last step, which no analysis reads from, compares the components with what "
        "the simulator "
        "planted. Recovered means ERP r ≥ 0.8, map peak within 8 mm, and subject loadings r ≥ 0.7."
    )
    return Section("Planted truth", [guide, *blocks] if blocks else [])
