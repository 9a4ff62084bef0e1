"""Tables of supra-threshold clusters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from nibabel.spatialimages import SpatialImage
from scipy import ndimage

from eegfuse.stats import find_clusters

from .._errors import DataError
from ._atlas import Atlas
from ._images import as_volume, check_same_grid, move


def cluster_table(
    stat_img: SpatialImage,
    threshold: float,
    *,
    atlas: SpatialImage | Atlas | None = None,
    labels: Mapping[int, str] | None = None,
    min_voxels: int = 1,
    cluster_p: SpatialImage | None = None,
) -> list[dict[str, Any]]:
    """List the clusters of a map, strongest peak first.

    Voxels of one sign that share a face or an edge form a cluster, as in SPM. Unless
    `min_voxels` leaves some out, the clusters have the numbers of ``stats.find_clusters``.

    Parameters
    ----------
    stat_img : nibabel image
    threshold : float
        Voxels count from this absolute value.
    atlas : nibabel image or Atlas, optional
        Whole numbers, on any grid in the same space.
    labels : mapping, optional
        The names of the image's numbers. An `Atlas` has its own.
    min_voxels : int
        Smaller clusters are left out.
    cluster_p : nibabel image, optional
        `GroupMap.cluster_p`, on the grid of `stat_img`.

    Returns
    -------
    list of dict
        A row holds ``cluster`` (from 1), the peak's ``x``, ``y``, ``z`` (world mm) and signed value
        ``peak``, ``size_mm3`` and ``label``. The label is that at the peak, else "near" the closest
        within 5 mm, else empty. With `cluster_p`, ``p_cluster`` is its least value in the cluster.

    Examples
    --------
    >>> import numpy as np
    >>> from nibabel import Nifti1Image
    >>> t = np.zeros((6, 6, 6))
    >>> t[1, 2, 2:4] = 4, 5
    >>> row = cluster_table(Nifti1Image(t, np.eye(4)), 3)[0]
    >>> row["z"], row["peak"], row["size_mm3"]
    (3.0, 5.0, 2.0)
    """
    if not threshold >= 0:
        raise DataError(f"The threshold is {threshold}. Give a cut-off for the absolute value.")
    stat = as_volume(stat_img, "statistical map")
    if atlas is not None and not isinstance(atlas, Atlas):
        regions = as_volume(atlas, "atlas")
        atlas = Atlas(regions.data, regions.affine, labels or {})
    if cluster_p is not None:
        check_same_grid(stat_img, cluster_p, "The map and its clusters' p-values")
        p_values = np.asarray(cluster_p.dataobj).reshape(stat.data.shape)
    voxel_mm3 = round(abs(np.linalg.det(stat.affine[:3, :3])), 9)

    rows: list[dict[str, Any]] = []
    numbers = find_clusters(stat.data, threshold)
    for _, voxels in sorted(ndimage.value_indices(numbers, ignore_value=0).items()):
        if len(voxels[0]) < min_voxels:
            continue
        values = stat.data[voxels]
        peak = np.abs(values).argmax()
        place = move(stat.affine, np.transpose(voxels)[peak]).round(2)
        row = {
            "cluster": len(rows) + 1,
            **dict(zip("xyz", place.tolist(), strict=True)),
            "peak": float(values[peak]),
            "size_mm3": float(len(values) * voxel_mm3),
            "label": atlas.name_at(place) if atlas else "",
        }
        if cluster_p is not None:
            row["p_cluster"] = float(p_values[voxels].min())
        rows.append(row)
    return rows
