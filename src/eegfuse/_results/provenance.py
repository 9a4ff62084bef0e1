"""What a results folder says about itself."""

import hashlib
import platform
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from eegfuse import __version__

from .paths import VERSIONS_FOLDER
from .records import Checksum, Stored

FORMAT_VERSION = 2
# Only what BIDS has no place for.
BIDS_IGNORE = """\
*.html
*.fif
*_statmap.nii.gz
*_statmaps
*.npz
*_desc-regions_*.tsv
*_trials.tsv
*_space-T1w_clusters.tsv
*_space-T1w_responses.tsv
*_desc-marks_average.tsv
*_desc-confounds_timeseries.tsv
*_desc-regressors_timeseries.tsv
*_desc-preproc_fieldmap.nii.gz
*_electrodes.tsv
*_coordsystem.json
/figures
/references.bib
/group
/work
/benchmarks
"""
# By the name under which each is imported.
LIBRARIES = {
    **{name: name for name in "snakemake numpy scipy mne nibabel nilearn numba matplotlib".split()},
    **{"pandas": "pandas", "sklearn": "scikit-learn", "pywt": "pywavelets"},
}


def checksums(files: Iterable[str]) -> list[Checksum]:
    rows = []
    for file in (file for file in dict.fromkeys(files) if not Path(file).is_dir()):
        with Path(file).open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        rows.append(Checksum(file, Path(file).stat().st_size, digest))
    return rows


@cache
def _version(library: str) -> str:
    return metadata.version(library)


def warm_caches() -> None:
    """For the fork server: every job records the versions of its libraries."""
    installed_versions()


def versions_of(libraries: Iterable[str]) -> dict[str, str]:
    """As this process would import them."""
    versions = {"eegfuse": __version__, "python": platform.python_version()}
    for name in libraries:
        with suppress(metadata.PackageNotFoundError):  # under conda the host need not have it
            versions[name] = _version(name)
    return versions


@cache
def installed_versions() -> dict[str, str]:
    return versions_of(LIBRARIES.values())


@dataclass(frozen=True)
class JobVersions(Stored):
    """What one job computed with. Under conda, each rule has libraries of its own."""

    rule: str
    versions: dict[str, str]


def version_rows(results: Path) -> list[dict[str, Any]]:
    """How many of each rule's jobs used each version of a package."""
    jobs = map(JobVersions.load, (results / VERSIONS_FOLDER).rglob("[!.]*.json"))
    counts = Counter((job.rule, *pair) for job in jobs for pair in job.versions.items())
    return [
        {"rule": rule, "package": package, "version": version, "n_jobs": count}
        for (rule, package, version), count in sorted(counts.items())
    ]


def dataset_description(config: Mapping[str, Any], versions: Mapping[str, str]) -> dict[str, Any]:
    return {
        "Name": "eegfuse results",
        "BIDSVersion": "1.10.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "eegfuse", "Version": __version__}],
        "FormatVersion": FORMAT_VERSION,
        "Versions": versions,
        "JobVersions": "group/versions.tsv",
        "Seed": config["seed"],
        "InputChecksums": "group/inputs.tsv",
        "Config": config,
    }
