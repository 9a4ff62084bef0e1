"""The ERPs and maps of a group, side by side, and the files that hold their components."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

from eegfuse import InputError
from eegfuse._conventions import MIN_FUSION_SUBJECTS, against_average
from eegfuse._io import (
    File,
    Maps,
    pick_channels,
    read_erp,
    stack_erps,
    strongest_channel,
    weighted_sums,
    write_columns,
    write_waves,
)
from eegfuse.fmri import Atlas

from .paths import Files
from .quality import fit_only


class FeatureFiles(TypedDict):
    """What is fused for one condition or contrast. A condition is its own only term."""

    weights: dict[str, float]  # by term
    erps: dict[str, dict[str, str]]  # by subject and term
    maps: dict[str, list[tuple[str, float]]]  # by subject: files and weights, whose sum is the map


@dataclass(frozen=True)
class Features:
    """Rows are subjects, or each condition's subjects in turn."""

    subjects: list[str]
    erps: np.ndarray  # rows × channels × times, µV
    times: np.ndarray
    channels: list[str]
    maps: Maps
    notes: list[str]

    def summary(self) -> dict[str, Any]:
        sizes = {"n_subjects": len(self.subjects), "n_voxels": int(self.maps.mask.sum())}
        return {**sizes, "subjects": self.subjects, "channels": self.channels, "notes": self.notes}


def _admitted(name: str, files: FeatureFiles, selection: str) -> list[str]:
    kept = fit_only(files["maps"], selection, name, "bold")
    for term in files["weights"]:
        kept = fit_only(kept, selection, term, "eeg")
    return list(kept)


def collect_features(
    pairs: Mapping[str, FeatureFiles],
    selection: str,
    channels: Sequence[str],
    mask: str | None,
) -> Features:
    """Read the files of each condition or contrast, for the subjects who are fit in all.

    With no ``channels`` the strongest one of the grand average is taken.
    """
    fit = [_admitted(name, files, selection) for name, files in pairs.items()]
    subjects = [label for label in fit[0] if all(label in usable for usable in fit)]
    if len(subjects) < MIN_FUSION_SUBJECTS:
        raise InputError(
            "group/quality.tsv",
            f"Only {len(subjects)} subjects are left to fuse for {', '.join(pairs)}",
            "List the others under `exclude` to get a report without fusion.",
        )
    rows = [(files, label) for files in pairs.values() for label in subjects]
    terms = [
        (row, files["erps"][label][term], term, weight)
        for row, (files, label) in enumerate(rows)
        for term, weight in files["weights"].items()
    ]
    read = [(file, read_erp(file, term)) for _, file, term, _ in terms]
    erps, notes = stack_erps(read)
    summed = np.zeros((len(rows), *erps.data.shape[1:]))
    for (row, *_, weight), data in zip(terms, erps.data, strict=True):
        summed[row] += weight * data
    if list(channels) == ["all"]:
        picks = list(range(len(erps.channels)))
    elif channels:
        for file, erp in read:
            pick_channels(channels, erp.channels, file)
        picks = pick_channels(channels, erps.channels, read[0][0])
    else:
        picks = [strongest_channel(summed)]
        notes.append(f"{erps.channels[picks[0]]} is used: it is strongest in the grand average.")
    for (row, file, *_), data in zip(terms, erps.data[:, picks], strict=True):
        if not (np.ptp(data) and np.ptp(summed[row, picks])):
            raise InputError(
                file, "The chosen channel is flat", "Set `fusion.channels` to another."
            )
    maps, more = weighted_sums([files["maps"][label] for files, label in rows], mask)
    names = [erps.channels[pick] for pick in picks]
    return Features(subjects, summed[:, picks], erps.times, names, maps, notes + more)


def component_names(count: int) -> list[str]:
    return [f"ic{number:02d}" for number in range(1, count + 1)]


def write_sources(outputs: Files, features: Features, erps: np.ndarray, maps: np.ndarray) -> None:
    """Write components to a rule's outputs ``erps`` and ``maps``."""
    write_waves(
        outputs["erps"],
        features.times,
        features.channels,
        dict(zip(component_names(len(erps)), erps, strict=True)),
    )
    features.maps.write(outputs["maps"], maps)


def write_condition_sources(
    outputs: Files,
    features: Features,
    conditions: Sequence[str],
    erps: np.ndarray,
    maps: np.ndarray,
) -> list[str]:
    """Write conditions × components to ``own_erps`` and ``own_maps``; returns their names."""
    names = [
        f"{name} {condition}" for condition in conditions for name in component_names(erps.shape[1])
    ]
    waves = dict(zip(names, np.concatenate(erps), strict=True))
    write_waves(outputs["own_erps"], features.times, features.channels, waves)
    features.maps.write(outputs["own_maps"], np.concatenate(maps))
    return names


def write_loadings(file: File, loadings: np.ndarray, **labels: Sequence[str]) -> None:
    names = component_names(loadings.shape[1])
    write_columns(file, {**labels, **dict(zip(names, loadings.T, strict=True))})


def locate_components(
    features: Features,
    erps: np.ndarray,
    maps: np.ndarray,
    atlas: Atlas | None,
    **figures: np.ndarray,
) -> dict[str, Any]:
    """When and where each component peaks: the first columns of components.tsv."""
    at = [np.unravel_index(np.abs(against_average(erp)).argmax(), erp.shape) for erp in erps]
    places = [features.maps.peak(values) for values in maps]
    columns = {
        "component": component_names(len(erps)),
        "latency_ms": [round(1000 * features.times[time], 3) for _, time in at],
        **{axis: [place[axis] for place in places] for axis in "xyz"},
        **figures,
        "channel": [features.channels[channel] for channel, _ in at],
        "erp_peak": [erp[index] for erp, index in zip(erps, at, strict=True)],
        "map_peak": list(maps.max(axis=1)),
    }
    if atlas:
        columns["region"] = [atlas.name_at(list(place.values())) for place in places]
    return columns
