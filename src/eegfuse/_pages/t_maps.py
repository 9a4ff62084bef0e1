"""A t map with its clusters and its viewer."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from nibabel.affines import apply_affine

from eegfuse._io import read_record
from eegfuse._results import Results, read_frame
from eegfuse.stats import find_clusters

from .brain import Volume, load_volume, t_caption
from .html import Block, notices
from .maps.clusters import atlas_of, cluster_blocks, cluster_frame
from .maps.viewer import viewer
from .maps.views import draw_map, draw_whole
from .plots import axes_at, exported, figure_name, fixed_figure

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
