"""The data of the viewer, in which a reader moves through a map."""

import base64
import zlib
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ..html import Viewer
from .clusters import coordinates
from .grids import Backdrop, Grid, ShownMap
from .views import COLOURS

_FINEST_MM = 2  # finer grids are thinned, to keep the page small
_LOWEST = 0.5  # of the threshold: weaker values are not sent, which more than halves the size
_MOST_PLACES = 30


def _packed(grid: Grid, whole_numbers: np.ndarray) -> dict[str, Any]:
    strides = np.maximum((_FINEST_MM / grid.step + 1e-3).astype(int), 1)
    # The voxels that are kept include the peak.
    first = np.round((grid.peak - grid.origin) / grid.step).astype(int) % strides
    kept = whole_numbers[tuple(map(slice, first, [None] * 3, strides))]
    return {
        "bytes": base64.b64encode(zlib.compress(kept.astype(np.int8).tobytes(), 4)).decode(),
        "shape": kept.shape,
        "origin": grid.places(first).tolist(),
        "step": (grid.step * strides).tolist(),
    }


@cache
def _anatomy(backdrop: Backdrop) -> dict[str, Any]:
    return _packed(backdrop.grid, backdrop.grid.data // 4)


def viewer(shown: ShownMap, clusters: pd.DataFrame) -> Viewer:
    values, lowest = shown.values, _LOWEST * shown.threshold
    sizes, least = np.abs(values.data), np.ceil(127 * shown.threshold / values.top)
    steps = np.round(127 * sizes / values.top) * (sizes >= lowest)
    # Rounding must not carry a voxel across the threshold.
    steps = np.where(sizes >= shown.threshold, steps.clip(min=least), steps.clip(max=least - 1))
    places = [
        {
            "at": [row[axis] for axis in "xyz"],
            "text": f"Cluster {row['cluster']}: {coordinates(row)} {row['label']}",
        }
        for row in clusters.head(_MOST_PLACES).to_dict("records")
    ]
    data = {
        "map": _packed(values, np.sign(values.data) * steps),
        "top": values.top,
        "threshold": float(shown.threshold),
        "lowest": float(lowest),
        "unit": shown.unit,
        "box": shown.backdrop.box.tolist(),
        "peak": values.peak.tolist(),
        "places": places,
        "colours": COLOURS(np.arange(COLOURS.N), bytes=True)[:, :3].tolist(),
    }
    return Viewer(data, _anatomy(shown.backdrop))
