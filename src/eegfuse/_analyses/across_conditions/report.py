"""What the report says of JointICA across conditions."""

from pathlib import Path

from eegfuse._pages.html import Block, Notice, Section, p_text
from eegfuse._pages.plots import GREY, exported, figure_name, new_figure, time_axes
from eegfuse._results import Results, read_components, read_frame, read_waves

from ..fusion.report.components import as_typical, component_cards, units

ACROSS_CONDITIONS_METHOD = (
    "All conditions were also decomposed together, and their loadings were compared by paired "
    "sign-flip tests (after Mijović 2013)."
)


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


def across_conditions_section(results: Results) -> Section:
    folder = results.folders("across_conditions")["all"]
    guide = (
        "One decomposition of all conditions, so that their loadings on the same sources can "
        "be compared."
    )
    return Section("Across conditions", [guide, *_across_conditions(results, folder)])
