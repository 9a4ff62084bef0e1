"""The regions of a localiser, and the files of their correlations with the ERP."""

from collections.abc import Mapping, Sequence

import numpy as np

from eegfuse import InputError
from eegfuse._io import Maps, write_columns, write_json, write_waves
from eegfuse._results import Features, Files
from eegfuse.fusion import RegionCorrelation
from eegfuse.stats import find_clusters, judge


def localiser_regions(maps: Maps, t_file: str, threshold: float | None) -> dict[str, np.ndarray]:
    """The ten largest positive clusters of a group t map, named by their peaks."""
    t = maps.at(t_file)
    clusters = find_clusters(maps.volume(np.maximum(t, 0)), threshold or np.inf)[maps.mask]
    if not clusters.any():
        cause = "No voxel of the localiser survives its threshold"
        raise InputError(t_file, cause, "Choose another `regions.localiser`, or give masks.")
    sizes = np.bincount(clusters)[1:]
    regions = [clusters == index + 1 for index in np.argsort(-sizes, kind="stable")[:10]]
    return {"cluster at {x:.0f}, {y:.0f}, {z:.0f}".format(**maps.peak(t * r)): r for r in regions}


def own_localisers(
    maps: Maps, terms: Mapping[str, Sequence[tuple[str, float]]], subjects: Sequence[str]
) -> np.ndarray | None:
    """Subjects × voxels, from each subject's files and weights; None if there are none."""
    if not terms:
        return None
    return np.array([sum(weight * maps.at(file) for file, weight in terms[s]) for s in subjects])


def write_regions(
    outputs: Files, features: Features, regions: Mapping[str, np.ndarray], found: RegionCorrelation
) -> None:
    """Write the result of ``fusion.correlate_regions``."""
    waves: dict[str, np.ndarray] = {}
    for name, r, p in zip(regions, found.correlations, found.p_values, strict=True):
        waves |= {f"r {name}": r, f"p {name}": p, f"significant {name}": judge(p).found}
    write_waves(outputs["correlations"], found.times, features.channels, waves)
    responses = zip(regions, found.responses.T, strict=True)
    columns = {f"response {name}": response for name, response in responses}
    write_columns(outputs["responses"], {"subject": features.subjects, **columns})
    sizes = {name: round(np.mean(region.sum(axis=-1))) for name, region in regions.items()}
    write_json(
        outputs["summary"],
        {"regions": sizes, "threshold": found.threshold, "correlation": "Spearman"},
    )
