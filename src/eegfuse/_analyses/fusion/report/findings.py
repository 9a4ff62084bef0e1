"""The waves and maps that a study shows to go together, for the overview and the slider."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np

from eegfuse._conventions import against_average
from eegfuse._pages.html import is_missing
from eegfuse._pages.maps.grids import ShownMap, as_grid
from eegfuse._results import Components

from .link import by_name, read_pairs


@dataclass(frozen=True)
class Finding:
    name: str
    latency_ms: float
    channel: str
    wave: np.ndarray  # at that channel
    shown: ShownMap
    region: str  # at the map's peak
    is_linked: bool


def joint_components(found: Components, maps: list[ShownMap]) -> list[Finding]:
    """The selected components that have both a wave and a map, linked or not."""
    return [
        Finding(
            row["component"],
            row["latency_ms"],
            row["channel"],
            against_average(found.erps[index])[found.channels.index(row["channel"])],
            maps[index],
            "" if is_missing(row.get("region")) else row["region"],
            row["linked"] is True,
        )
        for index, row in enumerate(found.table.to_dict("records"))
        if row["selected"] and row["kind"] == "joint"
    ]


def linked_findings(found: Components, maps: list[ShownMap], folder: Path) -> list[Finding]:
    """The linked components, and each other wave with the regions that grow with it."""
    findings = [component for component in joint_components(found, maps) if component.is_linked]
    latencies, regions = (
        [finding.latency_ms for finding in findings],
        by_name(found.summary, "regions"),
    )
    for name, pairs in read_pairs(folder).query("linked and r > 0").groupby("wave"):
        wave = by_name(found.summary, "waves")[str(name)]
        if any(wave["span_ms"][0] <= latency <= wave["span_ms"][1] for latency in latencies):
            continue
        image: Any = nib.load(folder / "regions.nii.gz")
        volumes = np.asarray(image.dataobj)[..., np.isin(list(regions), pairs["region"])]
        # Regions of the user's own may overlap, and all hold the same mean map.
        values = np.take_along_axis(volumes, np.abs(volumes).argmax(-1, keepdims=True), -1)[..., 0]
        shown = ShownMap(as_grid(values, image.affine), maps[0].backdrop, 0, maps[0].unit)
        best = regions[pairs["region"][pairs["p"].idxmin()]]
        timing = wave["latency_ms"], wave["channel"], np.array(wave["shape"])
        findings.append(Finding(wave["name"], *timing, shown, best["region"] or best["name"], True))
    return sorted(findings, key=lambda finding: finding.latency_ms)
