"""The section on the link trial by trial: its measures, pairs and maps."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from eegfuse._conventions import LEVEL
from eegfuse._pages.brain import t_map
from eegfuse._pages.drawing import draw_dots, draw_image, draw_topography
from eegfuse._pages.html import (
    Block,
    Cell,
    Folded,
    Heading,
    Section,
    frame_table,
    notices,
    p_text,
    table,
)
from eegfuse._pages.plots import ACCENT, GREY, exported, figure_name, new_figure
from eegfuse._pages.t_maps import group_map_blocks, t_blocks
from eegfuse._pages.tests import TOO_LARGE, findings, map_preview, map_verdict
from eegfuse._results import Results

from .summary import Row, measure_text, place_text, trial_summary

_UNITS = {"amplitude": "µV", "latency": "µV", "power": "dB", "discriminant": "µV per SD"}
_MAX_OWN_MAPS = 12
_MAX_SLOPE_PANELS = 4


def _measure_figure(measure: Row, name: str) -> Block:
    figure, image, unit = (
        new_figure(2.3, 8.2),
        np.array(measure["image"], float),
        _UNITS[measure["kind"]],
    )
    scalp, trials = figure.subplots(1, 2, width_ratios=[1, 2])
    draw_topography(scalp, measure["topography"], unit)
    percentiles = 100 * (np.arange(len(image)) + 0.5) / len(image)
    times = np.array(measure["times"])
    draw_image(trials, 1000 * times, percentiles, image, "µV", signed=measure["kind"] != "power")
    for edge in measure["window"]:
        trials.axvline(1000 * edge, color="k", linestyle=":", linewidth=0.8)
    trials.set(
        xlabel=f"Time from {measure['lock'] or 'the stimulus'} (ms)", ylabel="Trials, sorted (%)"
    )
    caption = (
        f"{measure_text(measure)}. Left: its topography, against the average of all channels. "
        "Right: the filtered trials, sorted by the measure and averaged over subjects. Sorting "
        "noise gives a gradient too; the table says how much of it is signal."
    )
    numbers = {"time": times} | {f"{p:g}%": row for p, row in zip(percentiles, image, strict=True)}
    topography = pd.DataFrame(measure["topography"].items(), columns=["channel", "value"])
    return exported(
        figure,
        f"{name}-{measure['name']}",
        "A measure of single trials",
        caption,
        numbers,
        topography=topography,
    )


def _reliabilities(measures: Sequence[Row]) -> list[Block]:
    if not measures:
        return []
    keys = {"signal_share": "Signal share", "split_half": "Split-half r", "auc": "AUC"}
    shown = {
        key: title for key, title in keys.items() if any(key in m["figures"] for m in measures)
    }

    def figure(measure: Row, key: str) -> str:
        error = f" ± {measure['errors'][key]:.2f}" if key in measure["errors"] else ""
        return (
            f"{measure['figures'][key]:.2f}{error}".replace("-", "−")
            if key in measure["figures"]
            else "–"
        )

    rows = (
        [measure_text(m), m["n_subjects"], m["n_trials"], *(figure(m, key) for key in shown)]
        for m in measures
    )
    guide = (
        "Means ± standard errors over subjects. The signal share is the part of a measure's "
        "variance that the same filter does not show before the stimulus. Split-half r compares "
        "filters from odd and even trials, or for power odd and even channels. An AUC of 0.5 is "
        "chance."
    )
    return [table(["Measure", "Subjects", "Trials (median)", *shown.values()], rows), guide]


def _through_time(measures: Sequence[Row], name: str) -> list[Block]:
    if not (
        with_auc := [m for m in measures if m["family"] == "sliding" and "auc" in m["figures"]]
    ):
        return []
    figure = new_figure(2.2, 6)
    axes = figure.subplots()
    numbers = {
        "time": [np.mean(m["window"]) for m in with_auc],
        "auc": [m["figures"]["auc"] for m in with_auc],
        "standard_error": [m["errors"].get("auc", np.nan) for m in with_auc],
    }
    axes.errorbar(
        1000 * np.array(numbers["time"]),
        numbers["auc"],
        numbers["standard_error"],
        fmt="o",
        color=ACCENT,
    )
    axes.axhline(0.5, color=GREY, linestyle=":")
    axes.set(xlabel="The window's middle (ms)", ylabel="AUC")
    axes.margins(x=0.05)
    return [
        exported(
            figure,
            f"{name}-auc",
            "The discriminant through time",
            "Means and standard errors.",
            numbers,
        )
    ]


def _pair_blocks(verdict: Row, name: str) -> list[Block]:
    pairs = sorted(verdict["pairs"], key=lambda row: -abs(row["t"]))
    rows = (
        [
            row["measure"],
            f"{row['region']} at {place_text(row)}",
            row["slope"],
            row["t"],
            row["p"],
            Cell("linked", "badge", "good") if row["linked"] else "no evidence",
        ]
        for row in pairs
    )
    blocks: list[Block] = [
        table(["Measure", "Region", "Slope (% per SD)", "t", "Corrected p", "Verdict"], rows)
    ]
    if shown := [row for row in pairs if row["linked"]][:_MAX_SLOPE_PANELS]:
        figure = new_figure(2.2, 2.4 * len(shown))
        for axes, row in zip(figure.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
            draw_dots(axes, pd.DataFrame({"value": row["slopes"]}), "% per SD")
            axes.set(title=f"{row['measure']} and {row['region']}", xticks=[])
        numbers = {"subject": verdict["subjects"]} | {
            f"{r['measure']} {r['region']}": r["slopes"] for r in shown
        }
        caption = f"Each subject's slope of the region's response on the measure. {TOO_LARGE}"
        blocks.append(exported(figure, f"{name}-slopes", "Each subject's slope", caption, numbers))
    if verdict["components"]:
        headings = {
            "component": "Component",
            "t": "t",
            "p": "Corrected p",
            "verdict": "Its pairing is",
            "other_maps": "Its wave follows the map of",
        }
        guide = (
            "Each JointICA component's wave was measured in single trials, and tested against "
            "each component's map."
        )
        blocks += [
            guide,
            frame_table(pd.DataFrame(verdict["components"]).replace("", None), headings),
        ]
    return blocks


def _group_maps(
    results: Results, parent: Path, name: str, measures: Sequence[Row], verdict: Row
) -> list[Block]:
    linked = {
        row["measure"]
        for key in ("pairs", "voxels")
        for row in verdict.get(key, ())
        if row["linked"]
    }
    titles = {measure["name"]: measure_text(measure) for measure in measures}
    titles["control"] = "the control window, before the stimulus"
    blocks: list[Block] = []
    for test in findings(results, analysis="eeg_informed").itertuples():
        if not (folder := results.root / test.folder).is_relative_to(parent):
            continue
        title = titles.get(folder.name, test.title[0].lower() + test.title[1:])
        if folder.name in linked:
            blocks += [Heading(f"{name}: the map of {title}"), *group_map_blocks(results, folder)]
        else:
            blocks.append(Folded(f"The map of {title}", [map_verdict(test), map_preview(folder)]))
    return blocks


def _own_maps(results: Results, rows: Sequence[Row]) -> list[Block]:
    blocks: list[Block] = []
    folded: list[Block] = []
    for row in sorted(rows, key=lambda row: row["p_corrected"])[:_MAX_OWN_MAPS]:
        file, title = (
            results.root / row["t_map"],
            Heading(f"Subject {row['subject']}, {row['measure']}"),
        )
        how = (
            f"family-wise error {LEVEL} by shifts over trials; corrected, the peak has "
            f"{p_text(row['p_corrected'])}"
        )
        if row["linked"] and not blocks:
            name = f"eeg_informed-sub-{row['subject']}-{file.name.partition('.')[0]}-t"
            blocks += [title, *t_blocks(results, file, name, row["threshold"], how)]
        else:
            folded += [title, t_map(file, row["threshold"] if row["linked"] else None, how)]
    return blocks + ([Folded("The subjects' own maps", folded)] if folded else [])


def trial_section(results: Results) -> Section:
    summary, blocks = trial_summary(results), list[Block]()
    for name, measures in summary.get("measures", {}).items():
        verdict = summary["verdicts"].get(name, {})
        folder = results.root / summary["folders"][name]
        stem = figure_name(folder, "trials")
        blocks += [Heading(name), *_reliabilities(measures), *_through_time(measures, stem)]
        blocks += [_measure_figure(measure, stem) for measure in measures if measure["image"]]
        blocks += _pair_blocks(verdict, stem) if verdict else []
        blocks += _group_maps(results, folder, name, measures, verdict)
        blocks += _own_maps(
            results, [row for row in summary["subjects"] if row["condition"] == name]
        )
    guide = (
        "EEG-informed fMRI: where the BOLD response of a trial follows that trial's EEG, beyond "
        "the average response."
    )
    return Section(
        "Trial by trial", [guide, *blocks, *notices(summary.get("notes", ()))] if blocks else []
    )
