"""The evidence behind the verdicts."""

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from eegfuse._pages.html import Block, Heading, Section, table
from eegfuse._pages.plots import (
    ACCENT,
    GREY,
    WARM,
    axes_in_row,
    exported,
    figure_name,
    fixed_figure,
)
from eegfuse._results import Components, Results

_COMPARISONS = {
    "infomax": "Infomax",
    "fastica": "FastICA",
    "jade": "JADE",
    "erp_alone": "ERPs alone",
    "map_alone": "Maps alone",
    "repaired": "Re-paired",
}
_SIMILAR = 0.1


def _draw_clusters(axes: Axes, found: Components) -> None:
    clusters = found.summary["clusters"]
    layout, labels = np.array(clusters["layout"]), np.array(clusters["labels"])
    centres = np.array([layout[labels == i].mean(axis=0) for i in range(len(found.table))])
    for first, second in np.argwhere(np.triu(clusters["similarity"], 1) > _SIMILAR):
        strength = clusters["similarity"][first][second]
        axes.plot(
            *centres[[first, second]].T, color=WARM, alpha=min(1, 1.5 * strength), linewidth=1
        )
    axes.plot(*layout.T, ".", color=ACCENT, markersize=4, alpha=0.6)
    for name, centre in zip(found.table["component"], centres, strict=True):
        axes.annotate(name, 1.3 * centre, ha="center", va="center", fontsize=7)
    axes.set(xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), aspect=1, title="ICASSO clusters")
    axes.set_axis_off()


def _figure(found: Components, name: str) -> Block:
    summary, figure = found.summary, fixed_figure(2.6)
    link, clusters, r_index, fewer = axes_in_row(figure, 4)
    link.hist(summary["linking_test"]["null"], 30, color=GREY, label="re-paired")
    link.axvline(summary["linking_test"]["statistic"], ymax=0.78, color=WARM, label="as recorded")
    link.set(xlabel="RV coefficient", ylabel="Re-pairings", title="Similar ERPs, similar maps?")
    link.margins(x=0.05, y=0.35)
    link.legend(loc="upper right", handlelength=1)
    _draw_clusters(clusters, found)
    values = np.array(summary["clusters"]["r_index"], dtype=float)
    r_index.plot(np.arange(1, len(values) + 1), values, ".-", color=ACCENT)
    r_index.set(xlabel="Clusters", ylabel="R-index", title="Lower is more natural")
    steps = summary["leave_out"] or {"n_subjects": [], "stability": []}
    stability = np.array([found.table["stability"], *steps["stability"]], dtype=float)
    counts = [summary["n_subjects"], *steps["n_subjects"]]
    for index in np.flatnonzero(found.table["selected"]):
        fewer.plot(counts, stability[:, index], ".-", label=found.table["component"][index])
    fewer.axhline(0.9, color=GREY, linestyle=":")
    fewer.set(
        xlabel="Subjects", ylabel="Stability (Iq)", ylim=(0, 1.05), title="Leaving subjects out"
    )
    if fewer.get_legend_handles_labels()[0]:
        fewer.legend(ncols=2, loc="lower left", columnspacing=0.8, handlelength=1)
    for axes in (r_index, fewer):
        axes.xaxis.set_major_locator(mpl.ticker.MaxNLocator(integer=True, nbins=6))
        axes.margins(x=0.05)
    caption = (
        "In the cluster plot a dot is one run's estimate: a tight cluster is a stable component, "
        "and a line joins clusters that resemble each other."
    )
    names, test = found.table["component"].to_numpy(), summary["linking_test"]
    layout = pd.DataFrame(summary["clusters"]["layout"], columns=["across", "up"])
    return exported(
        figure,
        name,
        "RV coefficient, ICASSO clusters, R-index and stability",
        caption,
        {"n_subjects": counts, **dict(zip(names, stability.T, strict=True))},
        rv=pd.DataFrame({"recorded": test["statistic"], "repaired": test["null"]}),
        icasso=layout.assign(component=names[summary["clusters"]["labels"]]),
        rindex=pd.DataFrame({"n_clusters": np.arange(len(values)) + 1, "r_index": values}),
    )


def checks_section(results: Results) -> Section:
    blocks: list[Block] = []
    for name, folder in results.folders("fusion").items():
        found = results.fusion(name)
        summary = found.summary
        orders = ", ".join(f"{rule} {n}" for rule, n in summary["orders"].items())
        blocks += [
            Heading(name),
            f"{summary['n_components']} components were taken. Model order by rule: {orders}.",
            _figure(found, figure_name(folder, "checks")),
        ]
        if comparisons := summary["comparisons"]:
            rows = [*zip(found.table["component"], *comparisons.values(), strict=True)]
            rows.append(("Fisher mean", *summary["comparison_means"].values()))
            blocks += [
                "Each component's correlation with its match from another algorithm, from "
                "one modality "
                "alone, and after giving the ERPs to the wrong subjects. These describe; they "
                "do not test.",
                table(["Component", *(_COMPARISONS[key] for key in comparisons)], rows),
            ]
    return Section("Checks", blocks)
