"""What the report says of channel pools."""

from eegfuse._io import read_record
from eegfuse._pages.html import Block, Folded, Notice, Section, frame_table, notices
from eegfuse._pages.plots import ACCENT, exported, figure_name, new_figure, time_axes
from eegfuse._results import Results, read_frame, read_waves

from ..shared.evoked_report import draw_weights

_LEAST_SUBJECT_SHARE = 0.75  # the paper's clusters held at least 9 of 12 subjects
_LEAST_PROMINENCE = _LEAST_AGREEMENT = 0.7


def pools_method(results: Results) -> str:
    section = results.config["channel_pools"]
    start, end = section["window"]
    return (
        f"A channel map of the {section['polarity']} peak between {1000 * start:g} and "
        f"{1000 * end:g} ms was made by k-means of the subjects' back-projected Infomax components "
        "(Zeman et al. 2007)"
        + (", and turned into a minimum-variance filter" if section["suppress_overlap"] else "")
        + ("; each subject's map came from the others." if section["leave_one_out"] else ".")
    )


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
