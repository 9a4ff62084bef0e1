"""The names and places of the 10-05 system."""

import re
from functools import cache

import mne
import numpy as np

_MIN_TRIANGULATED = 5  # channels; fewer may lie on one line, and all count as neighbours
# What clinical exports add to a name: linked ears, the average, an ear or a mastoid.
_REFERENCES = r"ref[0-9]?|le|lm|ar|av|avg|ave|avr|car|g2|[am][12]|[am]1[+/]?[am]?2"
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8", "m1": "tp9", "m2": "tp10"}


@cache
def _standard() -> dict[str, np.ndarray]:
    montage = mne.channels.make_standard_montage("colin27_1005")
    return dict(mne.channels.transform_to_head(montage).get_positions()["ch_pos"])


@cache
def _spellings() -> dict[str, str]:
    return {name.lower(): name for name in _standard()}


def standard_name(name: str) -> str:
    """``FP1``, ``EEG Fp1-LE`` and ``Fp1.`` are all ``Fp1``; other names stay as they are."""
    name = " ".join(name.split())
    bare = re.sub(rf"^eeg[ _:-]| ?[-:_] ?({_REFERENCES})$|\.+$", "", name.lower())
    return _spellings().get(bare, name)


def standard_positions(names: list[str]) -> np.ndarray:
    """Channels × 3, in metres in head coordinates; NaN for names outside the 10-05 system."""
    return np.array([_standard().get(name, np.full(3, np.nan)) for name in names])


@cache
def spherical_places() -> dict[str, np.ndarray]:
    """The 10-05 system on an ideal sphere (right, front, up; metres), by name in lower case."""
    places = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    standard = {name.lower(): place for name, place in places.items()}
    return standard | {old: standard[new] for old, new in _OLD_NAMES.items()}


def template_landmarks() -> np.ndarray:
    """The nasion and the left and right ear of the MNI template's head, in metres."""
    points = mne.channels.make_standard_montage("colin27_1005").get_positions()
    return np.array([points[name] for name in ("nasion", "lpa", "rpa")])


def channel_adjacency(names: list[str]) -> np.ndarray:
    """Channels × channels: MNE's neighbours on the scalp. A channel without a place has none."""
    positions = standard_positions([standard_name(name) for name in names])
    # T3 and T7 are one place, which a triangulation cannot hold twice.
    _, first = np.unique(np.nan_to_num(positions), axis=0, return_index=True)
    placed = np.sort(first[np.isfinite(positions[first, 0])])
    touching = np.zeros((len(names), len(names)), bool)
    if len(placed) < _MIN_TRIANGULATED:
        touching[np.ix_(placed, placed)] = True
        return touching
    info = mne.create_info([names[row] for row in placed], 1, "eeg")
    places = dict(zip(info.ch_names, positions[placed], strict=True))
    with mne.use_log_level("error"):
        info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        touching[np.ix_(placed, placed)] = mne.channels.find_ch_adjacency(info, "eeg")[0].toarray()
    return touching
