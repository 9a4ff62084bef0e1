"""The group test of maps, and its files."""

import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from nibabel import Nifti1Image

from eegfuse import DataError
from eegfuse._io import ESTIMATE, save_image, weighted_sums, write_json, write_rows
from eegfuse._results import AtlasChoice
from eegfuse.fmri import cluster_table, group_map
from eegfuse.stats import judge

from .measure import WAVE_PREFIX
from .sample import Sample

_COLUMNS = ("cluster", "x", "y", "z", "peak", "size_mm3", "label", "p_cluster")
_CONTROLS = {
    "fdr": "false discovery rate of voxels",
    "permutation": "family-wise error of voxels",
    "cluster": "family-wise error of clusters",
}


def map_file(file: str, name: str) -> str:
    return f"{file}/{name}.nii.gz" if name else file


def write_map_test(
    folder: Path, sample: Sample, atlas: AtlasChoice, *, settings: Mapping[str, Any], seed: int
) -> None:
    """``settings`` are those of ``fmri.group_map``."""
    for label, terms in list(sample.terms.items()):
        if not all(Path(map_file(file, name)).exists() for file, name, _ in terms):
            sample.drop(label, "has too few trials for this measure")
    if len(sample.terms) < 2:
        reasons = "; ".join(f"{label}: {why}" for label, why in sample.left_out.items())
        raise DataError(
            f"Too few subjects are left for {sample.title} ({reasons}). Mend the causes."
        )
    maps, notes = weighted_sums(
        [[(map_file(f, name), w) for f, name, w in terms] for terms in sample.terms.values()]
    )
    settings = dict(settings)
    if sample.comparison and settings["correction"] == "fdr":
        settings["correction"] = "permutation"  # FDR would need t to have a known distribution
    effects = [maps.image(values) for values in maps.data]
    test = group_map(effects, maps.mask_image, seed=seed, **settings, **sample.model)
    del effects
    assert test.cluster_p is not None
    folder.mkdir(parents=True, exist_ok=True)
    save_image(folder / "t.nii.gz", test.t, maps.space, ("t test", (test.dof,)))
    save_image(folder / "mean.nii.gz", test.mean, maps.space, ESTIMATE)
    save_image(folder / "cluster_p.nii.gz", test.cluster_p, maps.space, ("p value", ()))
    correction, listed = settings["correction"], test.t
    if correction == "cluster":
        passing = judge(test.cluster_p.get_fdata(), level=settings["alpha"]).found
        listed = Nifti1Image(test.t.get_fdata() * passing, test.t.affine)
    names = atlas.for_maps(maps)
    clusters = cluster_table(listed, test.threshold, cluster_p=test.cluster_p, atlas=names)
    write_rows(folder / "clusters.tsv", clusters, _COLUMNS)
    summary = {"subjects": list(sample.terms), "threshold": test.threshold, "dof": test.dof}
    summary |= {"controls": _CONTROLS[correction], **settings, "notes": [*notes, *test.notes]}
    t = np.asarray(test.t.dataobj)[maps.mask]
    summary |= sample.summary(maps.data[:, np.abs(t).argmax()].astype(float))
    summary |= {"p_value": test.p_value, "place": maps.peak(t)}
    write_json(folder / "summary.json", summary)


def write_map_tests(
    index: Path, sample: Sample, atlas: AtlasChoice, *, settings: Mapping[str, Any], seed: int
) -> None:
    """One test for each wave in the subjects' folders, in a folder of its name beside ``index``."""
    for old in index.parent.glob(f"{WAVE_PREFIX}[0-9]*"):
        shutil.rmtree(old)
    found = (
        file.relative_to(folder).as_posix().removeprefix(prefix).removesuffix(".nii.gz")
        for terms in sample.terms.values()
        for folder, prefix, _ in terms
        for file in Path(folder).glob(f"{prefix}{WAVE_PREFIX}[0-9]*.nii.gz")
    )
    names = sorted(set(found))
    for name in names:
        terms = {
            label: [(folder, prefix + name, weight) for folder, prefix, weight in subject_terms]
            for label, subject_terms in sample.terms.items()
        }
        part = replace(sample, terms=terms, left_out=dict(sample.left_out))
        write_map_test(index.parent / name, part, atlas, settings=settings, seed=seed)
    write_json(index, {"parts": names})
