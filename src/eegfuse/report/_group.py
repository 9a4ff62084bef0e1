"""Each modality's own group result."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from nibabel.affines import apply_affine

from eegfuse._io import read_record
from eegfuse._results import GlmRecord, Results, read_frame, read_waves
from eegfuse.stats import find_clusters

from ._brain import Volume, load_volume, t_caption
from ._html import Block, Heading, Section, notices
from ._maps.clusters import atlas_of, cluster_blocks, cluster_frame
from ._maps.viewer import viewer
from ._maps.views import draw_map, draw_whole
from ._questions.tests import finding_of, map_verdict
from ._plots import (
    ACCENT,
    BELOW_INCHES,
    GREY,
    LEFT_INCHES,
    axes_at,
    draw_lines,
    draw_scalp,
    exported,
    figure_name,
    fixed_figure,
    scalp_places,
    time_axes,
)

_MAX_CLUSTERS = 12
CONTROLLED = {
    "fdr": "voxel-level false discovery rate",
    "permutation": "voxel-level family-wise error by permutation",
    "cluster": "cluster-level family-wise error by permutation",
}
_MEANINGS = {
    "fdr": "The threshold limits the share of false voxels, so many of the small clusters may be "
    "false. Report a cluster by its own p.",
    "permutation": "The threshold limits the chance that any voxel is false.",
    "cluster": "Only the clusters whose p passes are shown.",
}


def _grand_average(folder: Path) -> list[Block]:
    summary = read_record(folder / "summary.json")
    waves, times, channels = read_waves(folder / "grand_average.tsv")
    row, times_ms, places = channels.index(summary["channel"]), 1000 * times, scalp_places(channels)
    mean, error = waves["mean"][row], waves["standard_error"][row]
    peak, figure = np.abs(mean).argmax(), fixed_figure(2.4)
    width = 4.4 if places is None else 3.1
    panels = [
        axes_at(figure, left, BELOW_INCHES, width, 1.75)
        for left in (LEFT_INCHES, 2 * LEFT_INCHES + width)
    ]
    draw_lines(panels[0], times_ms, waves["mean"], GREY, 0.7)
    time_axes(panels[0], "All channels (µV)")
    panels[1].fill_between(
        times_ms, mean - error, mean + error, color=ACCENT, alpha=0.2, linewidth=0
    )
    panels[1].plot(times_ms, mean, color=ACCENT)
    time_axes(panels[1], f"{summary['channel']} (µV)")
    if places is not None:
        scalp, bar = axes_at(figure, 8.0, 0.35, 1.7, 1.75), axes_at(figure, 9.8, 0.55, 0.07, 1.3)
        figure.colorbar(draw_scalp(scalp, waves["mean"][:, peak], places), bar, label="µV")
        scalp.set_title(f"{times_ms[peak]:.0f} ms")
    n = len(summary["subjects"])
    caption = (
        f"{f'Mean of {n} subjects, with its standard error' if n > 1 else 'One subject'}. "
        "The strongest "
        f"channel is {summary['channel']}, with {mean[peak]:.1f} µV at {times_ms[peak]:.0f} ms."
    )
    name, numbers = figure_name(folder, "average"), read_frame(folder / "grand_average.tsv")
    shown = exported(figure, name, "Grand-average ERP", caption, numbers)
    return [shown, *notices(summary["notes"])]


def erp_section(results: Results, tests: list[Block]) -> Section:
    folders = results.folders("erp").items()
    averages = [b for name, folder in folders for b in (Heading(name), *_grand_average(folder))]
    return Section("ERPs", averages + tests)


def own_map_name(file: Path) -> str:
    """Of the figure of one subject's t map."""
    return f"{file.name.split('_stat-')[0]}-t"


def t_blocks(
    results: Results,
    file: Path,
    name: str,
    threshold: float | None,
    correction: str,
    kept: np.ndarray | None = None,
    p_values: Mapping[int, float] | None = None,
) -> list[Block]:
    """``kept`` marks the voxels of surviving clusters, and ``p_values`` are by cluster number."""
    volume, figure = load_volume(file), fixed_figure(3.95)
    shown = volume.shown(threshold or 0, "t")
    listed = volume.data if kept is None else volume.data * kept
    if kept is not None:
        shown = replace(shown, values=Volume(listed, volume.affine).shown(0, "t").values)
    draw_map(axes_at(figure, 1.8, 1.6, 7.0, 2.1), shown)
    draw_whole(axes_at(figure, 0, 0, 10.6, 1.3), shown)
    atlas = atlas_of(results, volume.data != 0, volume.affine)
    clusters = cluster_frame(
        listed, volume.affine, np.inf if threshold is None else threshold, atlas
    )
    if p_values:
        clusters["p_cluster"] = clusters["cluster"].map(p_values)
    caption = t_caption(shown, threshold, correction)
    return [
        exported(figure, name, "The t map at its peak, and in the whole brain", caption, clusters),
        *cluster_blocks(clusters, "t", _MAX_CLUSTERS),
        viewer(shown, clusters),
    ]


def _listed_voxels(file: Path, threshold: float, listed: pd.DataFrame) -> np.ndarray:
    """Those of the clusters whose peaks a table lists."""
    volume = load_volume(file)
    numbers = find_clusters(volume.data, threshold)
    peaks = apply_affine(np.linalg.inv(volume.affine), listed[["x", "y", "z"]]).round().astype(int)
    return np.isin(numbers, numbers[tuple(peaks.T)])


def group_map_blocks(results: Results, folder: Path) -> list[Block]:
    summary = read_record(folder / "summary.json")
    kind, alpha, threshold = (summary[key] for key in ("correction", "alpha", "threshold"))
    correction = f"{len(summary['subjects'])} subjects, two-sided, {CONTROLLED[kind]} {alpha:g}"
    listed = read_frame(folder / "clusters.tsv")
    file, name = folder / "t.nii.gz", figure_name(folder, "t")
    p_values = listed.set_index("cluster")["p_cluster"].dropna().to_dict()
    kept = _listed_voxels(file, threshold, listed) if kind == "cluster" and threshold else None
    *blocks, browser = t_blocks(results, file, name, threshold, correction, kept, p_values)
    if p_values:
        blocks.append(
            f"{_MEANINGS[kind]} Cluster p is corrected for the whole brain, by the mass of the "
            f"clusters that form at p < {summary['cluster_forming_p']:g}. It says that there is an "
            "effect somewhere in a cluster, and not where."
        )
    return [*blocks, browser, *notices(summary["notes"])]


def fmri_section(results: Results) -> Section:
    blocks: list[Block] = []
    for name, folder in results.folders("fmri").items():
        blocks += [Heading(name), map_verdict(finding_of(results, folder))]
        blocks += group_map_blocks(results, folder)
    for single_map in results.study["single_maps"]:  # too few subjects for a group map
        thresholds = GlmRecord.load(results.root / single_map["record"]).thresholds
        if single_map["condition"] in thresholds:
            file, threshold = (
                results.root / single_map["file"],
                thresholds[single_map["condition"]],
            )
            blocks += [
                Heading(f"{single_map['condition']}, subject {single_map['subject']}"),
                *t_blocks(
                    results, file, own_map_name(file), threshold, f"{CONTROLLED['fdr']} 0.05"
                ),
            ]
    return Section("fMRI", blocks)
