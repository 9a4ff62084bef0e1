"""Where the electrodes are: by electrodes.tsv, by their names, or by the recording itself."""

from __future__ import annotations  # so that importing this does not load `mne.io`

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from eegfuse._conventions import standard_name, standard_positions, template_landmarks

from .tables import read_table
from .text import read_sidecars

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_HEAD_RADIUS_M = 0.095
_HEAD_RADII_M = (0.04, 0.16)  # from a newborn's, to beyond any adult's
# The systems whose axes point to the nose, the left ear and up; in all others: right, nose, up.
_NOSE_FIRST = ("ctf", "4dbti", "kityokogawa", "eeglab", "eeglab-hj")
_HEAD_SYSTEMS = ("captrak", "elektaneuromag", "neuromagelektamegin", "chietiitab")
_TEMPLATE_SYSTEMS = ("mni", "icbm", "fsaverage", "talairach", "acpc")
_MAX_ANGLE_DEG = 35  # between a 10-05 name's place and the table's; a wrong axis gives far more
_MIN_TO_COMPARE = 4  # channels


def _scale(points: np.ndarray, unit: str) -> float:
    """Metres for each unit. Where the stated one gives no head, the size of a head decides."""
    radius = float(np.median(np.linalg.norm(points, axis=1)))
    scales = [_METRES.get(unit.lower(), 1.0), *_METRES.values()]
    fitting = (s for s in scales if _HEAD_RADII_M[0] <= s * radius <= _HEAD_RADII_M[1])
    return next(fitting, _HEAD_RADIUS_M / radius)


def _landmarks(sidecar: dict[str, Any], system: str) -> np.ndarray | None:
    """Nasion, left and right ear in metres, where they are known in the electrodes' system."""
    given = sidecar.get("AnatomicalLandmarkCoordinates")
    named = (
        {key.lower()[:3]: value for key, value in given.items()} if isinstance(given, dict) else {}
    )
    own_system = str(sidecar.get("AnatomicalLandmarkCoordinateSystem", system)).lower()
    if own_system == system and all(
        np.shape(named.get(key, ())) == (3,) for key in ("nas", "lpa", "rpa")
    ):
        points = np.array([named[key] for key in ("nas", "lpa", "rpa")], dtype=object)
        if all(isinstance(value, int | float) for value in points.flat):
            points = points.astype(float)
            if np.linalg.norm(np.cross(points[1] - points[0], points[2] - points[0])) > 0:
                unit = sidecar.get("AnatomicalLandmarkCoordinateUnits", "")
                return points * _scale(points, str(unit))
    return template_landmarks() if system.startswith(_TEMPLATE_SYSTEMS) else None


def _read_electrodes(files: Sequence[str], notes: list[str]) -> dict[str, np.ndarray]:
    """Head coordinates in metres, by name in lower case."""
    table, sidecar = read_table(files[0], ["name", "x", "y"]), read_sidecars(files[1:])
    axes = [
        table.numbers(axis) if axis in table else np.full(len(table.rows), np.nan) for axis in "xyz"
    ]
    points, names = np.column_stack(axes), np.array(table.labels("name"))
    known = np.isfinite(points).all(axis=1) & points.any(axis=1)
    if not known.any():
        return {}
    points = points[known] * _scale(points[known], str(sidecar.get("EEGCoordinateUnits", "")))
    system = str(sidecar.get("EEGCoordinateSystem", "")).lower()
    if (landmarks := _landmarks(sidecar, system)) is not None:
        to_head = mne.transforms.get_ras_to_neuromag_trans(*landmarks)
        points = mne.transforms.apply_trans(to_head, points)
    elif system in _NOSE_FIRST:
        points = points[:, [1, 0, 2]] * [-1, 1, 1]
    elif system not in _HEAD_SYSTEMS:
        notes.append(
            "No coordsystem.json gives a known system or the landmarks for electrodes.tsv, so its "
            "axes are taken to point right, forward and up."
        )
    return dict(zip((standard_name(name).lower() for name in names[known]), points, strict=True))


def _angle_deg(first: np.ndarray, second: np.ndarray) -> float:
    """The typical angle between two sets of places, each seen from below its own middle."""
    centred = [points - [0, 0, points[:, 2].max() - _HEAD_RADIUS_M] for points in (first, second)]
    units = [points / np.linalg.norm(points, axis=1, keepdims=True) for points in centred]
    return float(
        np.degrees(np.median(np.arccos(np.clip(np.sum(units[0] * units[1], axis=1), -1, 1))))
    )


def place_channels(
    raw: mne.io.BaseRaw, files: Sequence[str]
) -> tuple[dict[str, np.ndarray], list[str]]:
    """Set the EEG channels' positions in place. Returns all that electrodes.tsv gave, and warnings.

    ``files`` are that table and its coordsystem.json, if any. Other channels take the standard
    position of their name or, in a cap with other names, the recording's own where it is distinct.
    """
    notes: list[str] = []
    picks = mne.pick_types(raw.info, eeg=True, exclude=())
    names = [raw.ch_names[pick] for pick in picks]
    positions = standard_positions(names)
    is_standard = np.isnan(positions[:, 0]).mean() <= 0.5
    if not is_standard:
        positions = np.array([raw.info["chs"][pick]["loc"][:3] for pick in picks])
    listed = _read_electrodes(files, notes) if files else {}
    measured = np.array([listed.get(name.lower(), np.full(3, np.nan)) for name in names])
    is_listed = np.isfinite(measured[:, 0])
    both = is_listed & np.isfinite(positions[:, 0])
    if (
        is_standard
        and both.sum() >= _MIN_TO_COMPARE
        and _angle_deg(measured[both], positions[both]) > _MAX_ANGLE_DEG
    ):
        listed = {}
        notes.append(
            "The places in electrodes.tsv are far from those of the channels' 10-05 names, which "
            "are used instead. Check the system in coordsystem.json."
        )
    else:
        positions[is_listed] = measured[is_listed]
    known = np.isfinite(positions).all(axis=1) & (positions != 0).any(axis=1)
    _, group, counts = np.unique(
        positions.round(4), axis=0, return_inverse=True, return_counts=True
    )
    known &= counts[group] == 1
    placed = {name: place for name, place, ok in zip(names, positions, known, strict=True) if ok}
    montage = mne.channels.make_dig_montage(placed, coord_frame="head") if placed else None
    raw.set_montage(montage, on_missing="ignore", verbose="error")
    if not known.all():
        unplaced = ", ".join([name for name in names if name not in placed][:10])
        notes.append(
            f"{np.sum(~known)} EEG channels have no position of their own ({unplaced}), so they "
            "cannot be interpolated. Use 10-05 names, list them in electrodes.tsv, or mark "
            "them MISC if they are not EEG."
        )
    return listed, notes
