"""The channel map, and the comparison of conditions in each pool."""

from pathlib import Path
from typing import Any

from eegfuse._io import read_record
from eegfuse._results import Results, read_frame, read_waves

from ._evoked_sources import draw_weights
from ._html import Block, Folded, Heading, Notice, Picture, Section, frame_table, notices
from ._plots import ACCENT, WARM, exported, figure_name, new_figure, time_axes

_LEAST_SUBJECT_SHARE = 0.75  # the paper's clusters held at least 9 of 12 subjects
_LEAST_PROMINENCE = _LEAST_AGREEMENT = 0.7
_MEASURES = {
    "mean": ("mean amplitude", "µV"),
    "peak": ("peak amplitude", "µV"),
    "latency": ("peak latency", "s"),
}


def pools_section(results: Results) -> Section:
    folder = results.folders("channel_pools")["all"]
    summary = read_record(folder / "summary.json")
    weights, clusters = (read_frame(folder / f"{name}.tsv") for name in ("weights", "clusters"))
    (projections, times, channels), chosen = (
        read_waves(folder / "projections.tsv"),
        clusters[clusters["chosen"]],
    )
    blocks: list[Block] = [
        "Channel weights for one ERP component, from the ICA components that recur across "
        f"{len(summary['subjects'])} subjects. Check that the map and waves are those you meant.",
        *notices(summary["notes"]),
    ]
    if (chosen["subject_share"] < _LEAST_SUBJECT_SHARE).any():
        text = "A chosen cluster has components of fewer than three quarters of the subjects."
        blocks.append(Notice("Weak support.", text, "bad"))
    if (chosen["prominence"] < _LEAST_PROMINENCE).any():
        text = "A chosen cluster is much stronger outside the window, or with the other polarity."
        blocks.append(Notice("Perhaps another component.", text, "bad"))
    own_maps = weights[[f"cluster {name}" for name in chosen["condition"]]]
    if own_maps.corr().min(axis=None) < _LEAST_AGREEMENT:
        text = "Their mean is then the map of neither. Set `channel_pools.channels`, or the window."
        blocks.append(Notice("The conditions' maps differ.", text, "bad"))
    figure = new_figure(2.3, 0.5 + 2.9 * len(summary["pools"]))
    for axes, name in zip(
        figure.subplots(1, len(summary["pools"]), squeeze=False)[0], summary["pools"], strict=True
    ):
        axes.set_title(name)
        if image := draw_weights(axes, weights[name], channels, "Weight"):
            figure.colorbar(image, ax=axes, label="Weight", shrink=0.75)
    caption = "The absolute weights of each sum to 1."
    if len(summary["pools"]) > 1:
        left = 100 * summary["dipoles"]["residual_variance"]
        caption += f" The mirrored dipoles leave {left:.1f}% of the map's variance unexplained."
    blocks.append(exported(figure, figure_name(folder, "maps"), "Channel maps", caption, weights))
    for number, name in enumerate(chosen["condition"], 1):
        figure = new_figure(1.9)
        waves, bars = figure.subplots(1, 2, width_ratios=[1, 1.6])
        waves.plot(1000 * times, projections[f"cluster {name}"].T, color=ACCENT, linewidth=0.5)
        waves.set_title(f"{name}: the cluster's mean back-projection")
        time_axes(waves, "All channels (relative)")
        bars.bar(channels, weights[f"cluster {name}"], yerr=weights[f"error {name}"], color=ACCENT)
        bars.tick_params("x", labelrotation=90, labelsize=7)
        bars.set(title="At its peak, with standard errors", ylabel="Weight (relative)")
        numbers = read_frame(folder / "projections.tsv")[["time", "channel", f"cluster {name}"]]
        file_name, alt = figure_name(folder, f"cluster{number}"), f"The chosen cluster of {name}"
        blocks.append(exported(figure, file_name, alt, "", numbers, weights=weights))
    headings = {"condition": "Condition", "n_clusters": "k", "n_members": "Components"}
    headings |= {"latency_ms": "Peak (ms)", "relative_error": "Relative error"}
    headings |= {"coherence": "Coherence", "subject_share": "Share of subjects"}
    headings |= {"prominence": "Prominence", "score": "Score"}
    every = Folded("The best cluster for every k", [frame_table(clusters, headings)])
    return Section("Channel pools", [*blocks, frame_table(chosen, headings), every])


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
