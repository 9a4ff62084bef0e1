"""The top of the report: what was found, how far to trust it, and what did not run."""

import numpy as np

from eegfuse._analyses.coupling.report.patient import patient_verdicts
from eegfuse._analyses.coupling.report.section import coupling_verdicts
from eegfuse._analyses.eeg_informed.report.summary import trial_summary
from eegfuse._analyses.eeg_informed.report.verdict import trial_verdict
from eegfuse._analyses.fusion.report.verdict import condition_verdict
from eegfuse._pages.html import Block, Heading, Notice, Section, frame_table
from eegfuse._pages.plots import (
    ACCENT,
    WARM,
    axes_in_row,
    exported,
    figure_name,
    fixed_figure,
    time_axes,
)
from eegfuse._results import Results, read_frame, read_waves

from ._comparisons import comparison_verdicts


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
            blocks += condition_verdict(results, name, across_trials)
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
