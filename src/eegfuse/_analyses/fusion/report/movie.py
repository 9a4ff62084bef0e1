"""The slider that plays the linked maps along the ERP."""

import base64
import io
from collections.abc import Sequence

import numpy as np
from PIL import Image

from eegfuse._pages.html import Block, Movie
from eegfuse._pages.maps.grids import MARGIN_MM, Backdrop
from eegfuse._pages.maps.views import anatomy
from eegfuse._results import Components

from .findings import Finding

_MOVIE_VOXEL_MM = 3


def _underlay(backdrop: Backdrop, axis: int, box: np.ndarray) -> str:
    stream, mm = io.BytesIO(), np.ptp(box, axis=0).max() / 200
    Image.fromarray(anatomy(backdrop, (axis, None), box, mm)).save(stream, "PNG")
    return f"data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}"


def movie_blocks(found: Components, findings: Sequence[Finding], unit: str) -> list[Block]:
    """Only voxels beyond the threshold are sent, on a coarse grid."""
    if not findings:
        return [
            "Nothing is linked, so there is no slider: it would show when a region is active, "
            "and this study does not say that."
        ]
    backdrop, grid = findings[0].shown.backdrop, findings[0].shown.values
    # Cells hold whole voxels, so that none stays empty inside a cluster.
    step = grid.step.max() * np.ceil(_MOVIE_VOXEL_MM / grid.step.max() - 1e-3)
    low, high = (
        backdrop.box
        if backdrop.is_template
        else backdrop.box + np.array([[MARGIN_MM], [-MARGIN_MM]])
    )
    low = grid.origin + np.round((low - grid.origin) / step) * step
    shape = np.round((high - low) / step).astype(int) + 1
    coarse = np.zeros((len(findings), *shape))
    for cells, finding in zip(coarse, findings, strict=True):
        data = finding.shown.values.data
        passing = (np.abs(data) >= finding.shown.threshold) & (data != 0)
        order = np.argsort(np.abs(data[passing]))  # the strongest voxel of a cell is written last
        at = np.round((grid.places(np.argwhere(passing)) - low) / step + 1e-3).astype(int)
        at = np.clip(at, 0, shape - 1)[order]
        cells[tuple(at.T)] = data[passing][order] / finding.shown.values.top
    active, sizes = coarse.any(axis=0), np.abs([finding.wave for finding in findings])
    average = np.array(found.summary["grand_average"])
    box = np.array([low - step / 2, low + step * (shape - 0.5)])
    movie = {
        "times_ms": (1000 * found.times).round(1).tolist(),
        "erps": (average / np.abs(average).max()).round(3).tolist(),
        "top": float(np.abs(average).max()),
        "channels": ", ".join(found.channels) if len(average) < 5 else "all channels",
        "unit": unit,
        "start": int(sizes.max(axis=0).argmax()),
        "shape": shape.tolist(),
        "underlays": [_underlay(backdrop, axis, box) for axis in range(3)],
        "voxels": np.argwhere(active).tolist(),
        "components": [
            {
                "weights": (size / sizes.max()).round(3).tolist(),
                "at": np.flatnonzero(cells[active]).tolist(),
                "map": cells[cells != 0].round(2).tolist(),
            }
            for size, cells in zip(sizes, coarse, strict=True)
        ],
    }
    text = (
        f"The slider plays the linked maps ({', '.join(finding.name for finding in findings)}). "
        "Each is "
        "weighted by the size of its wave at the chosen time, and seen through the brain. "
        "Whatever has no evidence of a link is left out."
    )
    return [text, Movie(movie)]
