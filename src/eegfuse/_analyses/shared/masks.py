"""Regions that the user gives, as masks or as names in an atlas."""

from collections.abc import Mapping, Sequence

import numpy as np

from eegfuse import InputError
from eegfuse._io import Maps, suggest


def region_numbers(atlas: str, labels: Mapping[int, str], wanted: Sequence[str]) -> dict[str, int]:
    numbers = {name: number for number, name in labels.items()}
    for name in wanted:
        if name not in numbers and not name.isdigit():
            raise InputError(atlas, f"The atlas has no region {name!r}", suggest(name, numbers))
    return {name: numbers[name] if name in numbers else int(name) for name in wanted}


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
