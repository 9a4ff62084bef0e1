"""The clusters of a map, with the regions that they peak in and that they cover."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from nibabel import Nifti1Image
from nibabel.affines import apply_affine, from_matvec
from scipy import ndimage

from eegfuse._results import AtlasChoice, Results
from eegfuse.fmri import Atlas, cluster_table
from eegfuse.stats import find_clusters

from ..html import Block, is_missing, table, text_of

_COLUMNS = ["cluster", "x", "y", "z", "peak", "size_mm3", "label", "covers"]
_MM3_FOR_A_PEAK = 15_000  # a cluster lists a further peak for each such volume
_MOST_PEAKS = 8
_PEAKS_APART_MM = 20
_MOST_REGIONS, _LEAST_SHARE = 3, 0.05  # that are named as covered


def atlas_of(results: Results, mask: np.ndarray, affine: np.ndarray) -> Atlas | None:
    """The atlas that named the peaks; none if it was the user's, and has moved since."""
    file, labels = (results.config["fmri"][key] for key in ("atlas", "atlas_labels"))
    if not all(Path(path).exists() for path in (file, labels) if path):
        return None
    return AtlasChoice(file, labels, results.study["space"]).for_mask(mask, affine)


def _further_peaks(values: np.ndarray, affine: np.ndarray, count: int) -> list[dict[str, float]]:
    """The highest local maxima after the first that lie well apart. ``values`` hold one cluster."""
    heights = np.abs(values)
    is_peak = (heights > 0) & (heights == ndimage.maximum_filter(heights, 3))
    places = apply_affine(affine, np.argwhere(is_peak)).round(2)
    first, *others = np.argsort(-heights[is_peak], kind="stable")
    chosen = [first]
    for index in others:
        if len(chosen) > count:
            break
        if np.linalg.norm(places[chosen] - places[index], axis=1).min() >= _PEAKS_APART_MM:
            chosen.append(index)
    peaks = np.column_stack([places, values[is_peak]])[chosen[1:]]
    return [dict(zip(("x", "y", "z", "peak"), peak, strict=True)) for peak in peaks.tolist()]


def _covered(atlas: Atlas, places: np.ndarray) -> str:
    shares = list(atlas.shares(places).items())[:_MOST_REGIONS]
    return ", ".join(f"{name} {share:.0%}" for name, share in shares if share >= _LEAST_SHARE)


def cluster_frame(
    data: np.ndarray, affine: np.ndarray, threshold: float, atlas: Atlas | None
) -> pd.DataFrame:
    """The rows of ``cluster_table``, each with what it covers and followed by its further peaks."""
    data = np.asarray(data, np.float32)
    numbers = find_clusters(data, threshold)
    rows = cluster_table(Nifti1Image(data, affine), threshold, atlas=atlas)
    listed = []
    for row, box in zip(rows, ndimage.find_objects(numbers), strict=True):
        number = row["cluster"]
        values = data[box] * (numbers[box] == number)
        box_affine = affine @ from_matvec(np.eye(3), [side.start for side in box])
        places = apply_affine(box_affine, np.argwhere(values))
        listed.append(row | {"covers": atlas and _covered(atlas, places)})
        count = min(int(row["size_mm3"] // _MM3_FOR_A_PEAK), _MOST_PEAKS - 1)
        for peak in _further_peaks(values, box_affine, count) if count else ():
            label = atlas.name_at([peak[axis] for axis in "xyz"]) if atlas else ""
            listed.append({"cluster": number, **peak, "label": label})
    return pd.DataFrame(listed, columns=_COLUMNS)


def coordinates(row: Any) -> str:
    return f"({', '.join(text_of(round(row[axis])) for axis in 'xyz')})"


def cluster_blocks(clusters: pd.DataFrame, unit: str, most: int) -> list[Block]:
    """A table of the ``most`` strongest clusters."""
    if clusters.empty:
        return []
    is_named, rows = clusters["covers"].notna().any(), []
    for row in clusters[clusters["cluster"] <= most].to_dict("records"):
        is_first = not is_missing(row["size_mm3"])
        names = [row["label"] or None, row["covers"] if is_first else ""]
        size = row["size_mm3"] if is_first else ""
        cells = [row["cluster"] if is_first else "", coordinates(row), row["peak"], size]
        cells += [row["p_cluster"] if is_first else ""] if "p_cluster" in row else []
        rows.append(cells + names if is_named else cells)
    headings = ["Cluster", "Peak (mm)", "Peak t" if unit == "t" else "Peak value", "Size (mm³)"]
    headings += ["Cluster p"] if "p_cluster" in clusters else []
    blocks: list[Block] = [
        table([*headings, "At the peak", "Largest parts"] if is_named else headings, rows)
    ]
    if (count := clusters["cluster"].max()) > most:
        blocks.append(f"These are the {most} strongest of {count} clusters.")
    return blocks
