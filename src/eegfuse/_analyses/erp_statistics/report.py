"""What the report says of ERP statistics."""

from pathlib import Path
from typing import Any

from eegfuse._io import read_record
from eegfuse._pages.html import (
    Block,
    Folded,
    Heading,
    Notice,
    Picture,
    Section,
    frame_table,
    notices,
)
from eegfuse._pages.plots import WARM, exported, figure_name, new_figure, time_axes
from eegfuse._results import Results, read_frame, read_waves

STATISTICS_METHOD = (
    "Conditions were compared by paired t tests, repeated-measures ANOVA with the correction of "
    "Greenhouse and Geisser 1959, and cluster-mass permutation tests over time (Maris and "
    "Oostenveld 2007)."
)
_MEASURES = {
    "mean": ("mean amplitude", "µV"),
    "peak": ("peak amplitude", "µV"),
    "latency": ("peak latency", "s"),
}


def _waves(folder: Path, summary: Any, clusters: Any) -> Picture:
    waves, times, pools = read_waves(folder / "waves.tsv")
    n_rows = -(-len(pools) // 3)
    figure = new_figure(2.1 * n_rows, 1.3 + 3.1 * min(len(pools), 3))
    for row, pool in enumerate(pools):
        axes = figure.add_subplot(n_rows, min(len(pools), 3), row + 1)
        axes.axvspan(*(1000 * edge for edge in summary["window"]), color="#eef1f4", zorder=-1)
        for name in summary["conditions"]:
            mean, error = (waves[f"{kind} {name}"][row] for kind in ("mean", "standard_error"))
            axes.plot(1000 * times, mean, label=None if row else name)
            axes.fill_between(1000 * times, mean - error, mean + error, alpha=0.2)
        for cluster in clusters[
            (clusters["pool"] == pool) & clusters["significant"].astype(bool)
        ].itertuples():
            axes.axvspan(cluster.start_ms, cluster.end_ms, ymax=0.03, color=WARM)
        axes.set_title(pool)
        time_axes(axes, "Amplitude (µV)")
    figure.legend(loc="outside right upper")
    caption = "Mean ± standard error. Grey: the window. Red: clusters with p ≤ 0.05 over time."
    name, numbers = figure_name(folder, "waves"), read_frame(folder / "waves.tsv")
    return exported(figure, name, "Pooled ERPs", caption, numbers, clusters=clusters)


def statistics_section(results: Results) -> Section:
    folder = results.folders("erp_statistics")["all"]
    summary = read_record(folder / "summary.json")
    measures, comparisons, anova, clusters = (
        read_frame(folder / f"{name}.tsv")
        for name in ("measures", "comparisons", "anova", "clusters")
    )
    (measure, unit), (start, end) = _MEASURES[summary["measure"]], summary["window"]
    blocks: list[Block] = [
        f"The {measure} between {1000 * start:g} and {1000 * end:g} ms in "
        f"{len(summary['subjects'])} subjects. No p is corrected for the number of pools: decide "
        "which one tests your question before you look.",
        *notices(summary["notes"]),
    ]
    if summary["measure"] != "mean" and measures["at_edge"].any():
        text = f"{measures['at_edge'].sum()} of {len(measures)} lie on the edge of the window."
        blocks.append(Notice("Some extremes may be no peaks.", text, "bad"))
    if summary["measure"] == "peak":
        text = "Noise enlarges peaks, so a condition with fewer trials seems stronger."
        blocks.append(Notice("", text))
    blocks.append(_waves(folder, summary, clusters))
    pair = {"pool": "Pool", "first": "First", "second": "Second"}
    if len(comparisons):
        headings = pair | {f"mean_{side}": f"Mean, {side} ({unit})" for side in ("first", "second")}
        headings |= {
            f"variance_{side}": f"Variance, {side} ({unit}²)" for side in ("first", "second")
        }
        headings |= {"d": "Cohen's d", "t": "t", "df": "df", "p_value": "p", "p_holm": "Holm's p"}
        blocks += [Heading("First minus second condition"), frame_table(comparisons, headings)]
    if len(anova):
        headings = {
            "pool": "Pool",
            "effect": "Effect",
            "f": "F",
            "df": "df",
            "df_error": "df error",
        }
        headings |= {"epsilon": "ε", "p_corrected": "Greenhouse–Geisser p"}
        headings |= {"partial_eta_squared": "Partial η²"}
        blocks += [Heading("Repeated-measures ANOVA"), frame_table(anova, headings)]
    if len(clusters):
        headings = pair | {"start_ms": "From (ms)", "end_ms": "To (ms)", "mass": "Sum of t"}
        text = "A cluster shows that the conditions differ, not exactly when."
        listed = frame_table(clusters, headings | {"p_value": "p, corrected over time"})
        blocks.append(Folded("Cluster tests", [text, listed]))
    return Section("ERP statistics", blocks)
