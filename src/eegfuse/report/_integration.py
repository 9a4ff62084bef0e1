"""The optional ways of relating EEG to fMRI."""

from functools import partial
from pathlib import Path

import numpy as np

from eegfuse._io import read_record
from eegfuse._results import Results, read_components, read_frame, read_waves

from ._fusion.components import as_typical, component_cards, units
from ._html import Block, Folded, Heading, Notice, Section, frame_table, p_text, section_by_folder, table
from ._plots import GREY, exported, figure_name, new_figure, time_axes


def _across_conditions(results: Results, folder: Path) -> list[Block]:
    found, tests, unit = (
        read_components(folder),
        read_frame(folder / "tests.tsv"),
        units(results.config),
    )
    condition_erps, conditions = (
        read_waves(folder / "condition_erps.tsv")[0],
        found.summary["conditions"],
    )
    remarks: dict[str, list[Block]] = {}
    signs = dict(zip(found.table["component"], as_typical(found)[1], strict=True))
    for row in found.table[found.table["selected"]].itertuples():
        figure = new_figure(2.0, 7.5)
        waves, loadings = figure.subplots(1, 2, width_ratios=[2, 1.2])
        curves = {"time": found.times}
        for condition in conditions:
            wave = condition_erps[f"{row.component} {condition}"][found.channels.index(row.channel)]
            curves[f"{condition} {row.channel}"] = wave = signs[row.component] * wave
            waves.plot(1000 * found.times, wave, label=condition)
        waves.legend()
        time_axes(waves, f"{row.channel} ({unit[0]})")
        values = found.loadings[row.component].to_numpy().reshape(len(conditions), -1)
        loadings.plot(signs[row.component] * values, ".-", color=GREY, linewidth=0.7)
        loadings.set(ylabel="Loading (RMS 1)", xlim=(-0.4, len(conditions) - 0.6))
        loadings.set_xticks(range(len(conditions)), conditions)
        caption = "Each condition's own source, and each subject's loadings."
        name, alt = figure_name(folder, f"{row.component}-conditions"), "Own sources and loadings"
        listed = found.loadings[["subject", "condition"]]
        listed = listed.assign(loading=signs[row.component] * values.ravel())
        remarks[row.component] = [exported(figure, name, alt, caption, curves, loadings=listed)]
    for test in tests.itertuples():
        t = signs[test.component] * test.t
        text = f"{test.first} minus {test.second}: t = {t:.2f}, corrected {p_text(test.p)}."
        lead, tone = ("Differs.", "good") if test.significant else ("", "")
        remarks.setdefault(test.component, []).append(Notice(lead, text, tone))
    blocks: list[Block] = []
    if found.summary["underdetermined"]:
        text = (
            "There are fewer subjects than components, so each condition's own sources "
            "are mixtures. "
            "The shared sources and the paired tests hold."
        )
        blocks.append(Notice("Underdetermined.", text, "bad"))
    blocks.append(
        "These tests compare conditions. Whether a wave and its map belong together is not tested "
        "here; see the verdict of each condition."
    )
    return blocks + component_cards(results, folder, remarks)


def _covariates(folder: Path) -> list[Block]:
    tests = read_frame(folder / "tests.tsv")
    headings = {"column": "Column", "component": "Component", "test": "Test", "statistic": "Value"}
    headings |= {"p": "Corrected p", "n": "Subjects"}
    passing = tests[tests["significant"]]
    first = frame_table(passing, headings) if len(passing) else "No test survives correction."
    return [first, Folded("All tests", [frame_table(tests, headings)])]


def _regions(folder: Path) -> list[Block]:
    summary, (waves, times, channels) = (
        read_record(folder / "summary.json"),
        read_waves(folder / "correlations.tsv"),
    )
    figure, rows = new_figure(2.8), []
    axes = figure.subplots()
    for name, size in summary["regions"].items():
        r, p = waves[f"r {name}"], waves[f"p {name}"]
        channel, peak = np.unravel_index(np.abs(r).argmax(), r.shape)
        axes.plot(1000 * times, r[channel], label=f"{name} ({channels[channel]})")
        passing = waves[f"significant {name}"][channel]
        edges = np.flatnonzero(np.diff(np.r_[0, passing, 0])).reshape(-1, 2)
        spans = ", ".join(f"{1000 * times[a]:.0f} to {1000 * times[b - 1]:.0f}" for a, b in edges)
        best = (channels[channel], 1000 * times[peak], r[channel, peak], p[channel, peak])
        rows.append([name, size, *best, spans or "none"])
    for sign in (-1, 1) if summary["threshold"] else ():
        axes.axhline(sign * summary["threshold"], color=GREY, linestyle=":")
    axes.set_ylim(-1, 1)
    time_axes(axes, f"{summary['correlation']}'s r")
    figure.legend(loc="outside right upper")
    headings = ["Region", "Voxels", "Channel", "Peak (ms)", "r", "Corrected p", "Significant (ms)"]
    caption = "Each region at its best channel. Dotted: a corrected p of 0.05."
    name, alt = figure_name(folder, "correlations"), "Correlation of regions with the ERP"
    shown = exported(figure, name, alt, caption, read_frame(folder / "correlations.tsv"))
    return [shown, table(headings, rows)]


def _paired_cards(results: Results, folder: Path) -> list[Block]:
    remarks: dict[str, list[Block]] = {}
    for row in read_frame(folder / "components.tsv").itertuples():
        text = (
            f"ERP and map loadings correlate with r = {row.link_r:.2f}, corrected "
            f"{p_text(row.link_p)}."
        )
        lead, tone = (
            ("Linked.", "good") if row.significant else ("No evidence of a link.", "bad")
        )
        remarks[row.component] = [Notice(lead, text, tone)]
    return component_cards(results, folder, remarks)


def _variants(folder: Path) -> list[Block]:
    rows, blocks = read_frame(folder / "comparison.tsv"), []
    headings = {"component": "Component", "latency_ms": "Latency (ms)"}
    headings |= {"match_latency_ms": "Latency of its match (ms)", "map_r": "Map r"}
    headings |= {"erp_r": "ERP r", "loadings_r": "Loadings r"}
    for variant in read_record(folder / "summary.json")["variants"]:
        variant_rows = rows[(rows["kind"] == variant["kind"]) & (rows["label"] == variant["label"])]
        title = (
            f"{variant['kind'].capitalize()} {variant['label']}: the maps agree at "
            f"r = {variant['map_r']:.2f} (Fisher mean; {variant_rows['n_subjects'].max()} subjects)"
        )
        blocks.append(Folded(title, [frame_table(variant_rows, headings)]))
    return [*blocks] if blocks else ["No other recording has this condition."]


def across_conditions_section(results: Results) -> Section:
    folder = results.folders("across_conditions")["all"]
    guide = (
        "One decomposition of all conditions, so that their loadings on the same sources can "
        "be compared."
    )
    return Section("Across conditions", [guide, *_across_conditions(results, folder)])


def covariates_section(results: Results) -> Section:
    guide = (
        "JointICA loadings against groups (F) and measures (r). The sign of r is that of the "
        "loadings in the result files."
    )
    return section_by_folder("Participants", guide, results.folders("covariates"), _covariates)


def regions_section(results: Results) -> Section:
    guide = "Does a region respond more in subjects whose ERP is larger at some moment?"
    return section_by_folder("Regions", guide, results.folders("regions"), _regions)


def cca_section(results: Results) -> Section:
    guide = (
        "Pairs of an ERP and a map whose strengths correlate most over subjects, per SD of "
        "their loadings."
    )
    return section_by_folder("CCA", guide, results.folders("cca"), partial(_paired_cards, results))


def parallel_ica_section(results: Results) -> Section:
    guide = "Each modality decomposed alone, then paired by the loadings."
    cards = partial(_paired_cards, results)
    return section_by_folder("Parallel ICA by subjects", guide, results.folders("parallel_ica"), cards)


def variants_section(results: Results) -> Section:
    guide = (
        "JointICA again with another electrode, mask or recording. Components are matched one to "
        "one by their maps. These figures describe; they do not test."
    )
    return section_by_folder("Variants", guide, results.folders("variants"), _variants)
