"""Each region's response against the ERP over time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eegfuse._results import Files
from eegfuse import InputError
from eegfuse._io import (
    Maps,
    open_image,
    read_atlas_labels,
    write_columns,
    write_json,
    write_waves,
)
from eegfuse._results import Features
from eegfuse.fusion import RegionCorrelation
from eegfuse.stats import find_clusters, judge

from .analysis import Wildcards
from .fused import OnFeatures, region_numbers

_SUBJECT = "{subject}"  # in the path of a mask that each subject has for themselves


class Regions(OnFeatures):
    name = "regions"

    def _mask_files(self, subjects: Sequence[str]) -> dict[str, str | dict[str, str]]:
        return {
            name: {s: file.replace(_SUBJECT, s) for s in subjects} if _SUBJECT in file else file
            for name, file in self.config[self.name]["masks"].items()
        }

    def masks(self, wildcards: Wildcards) -> dict[str, str | dict[str, str]]:
        """For each region its file, or each subject's."""
        subjects = self.subjects(self.labels.condition_of(wildcards))
        return self._mask_files([subject.label for subject in subjects])

    def input_files(self) -> list[str]:
        subjects = sorted({subject.label for name in self.fused for subject in self.subjects(name)})
        masks = self._mask_files(subjects).values()
        return [
            file for mask in masks for file in ([mask] if isinstance(mask, str) else mask.values())
        ]

    @property
    def localiser_files(self) -> list[str]:
        """The localiser's group t map and its summary, if there is one."""
        folder = self.labels.folder.get(self.config[self.name]["localiser"])
        names = ("t.nii.gz", "summary.json") if folder else ()
        return [self.paths.result(f"group/fmri/{folder}/{name}") for name in names]

    def check(self) -> None:
        section = self.config[self.name]
        for image in self.input_files():
            with self.study.problems.collecting():
                open_image(image)
        if not (section["masks"] or section["atlas"] or section["localiser"]):
            self.refuse("`regions` has none. Give its masks, atlas or localiser.")
        if section["atlas"] and not self.config["fmri"]["atlas"]:
            self.refuse("`regions.atlas` needs an atlas. Set `fmri.atlas`.")
        elif section["atlas"]:
            with self.study.problems.collecting():
                atlas = self.config["fmri"]["atlas"]
                region_numbers(
                    atlas, read_atlas_labels(self.config["fmri"]["atlas_labels"]), section["atlas"]
                )
        if section["localiser"] not in (None, *self.labels.contrasts):
            self.refuse("`regions.localiser` is not analysed. Name a condition or a contrast.")
        elif section["own_localiser"] and not section["localiser"]:
            self.refuse("`regions.own_localiser` needs a localiser. Set `regions.localiser`.")
        elif section["own_localiser"]:
            subjects = (subject for name in self.fused for subject in self.subjects(name))
            if lacking := {s.label for s in subjects if not s.has("bold", section["localiser"])}:
                self.refuse(
                    f"Subjects {', '.join(sorted(lacking))} have no map of the localiser. Exclude "
                    "them, or set `regions.own_localiser: false`."
                )


def read_regions(
    maps: Maps,
    masks: Mapping[str, str | Mapping[str, str]],
    atlas: str | None,
    labels: Mapping[int, str],
    wanted: Sequence[str],
    subjects: Sequence[str] = (),
) -> dict[str, np.ndarray]:
    """Boolean arrays over the voxels, from mask files and the ``wanted`` labels of an atlas.

    A region with a file for each subject has a row for each of ``subjects``.
    """
    regions = {
        name: maps.at(mask) > 0
        if isinstance(mask, str)
        else np.array([maps.at(mask[subject]) > 0 for subject in subjects])
        for name, mask in masks.items()
    }
    if atlas and wanted:
        values = maps.at(atlas).round()
        regions |= {name: values == n for name, n in region_numbers(atlas, labels, wanted).items()}
    return regions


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
    write_json(outputs["summary"], {"regions": sizes, "threshold": found.threshold, "correlation": "Spearman"})
