"""Decomposing each variant of a condition, and the table that compares it with the main result."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from eegfuse import InputError
from eegfuse._conventions import time_mask
from eegfuse._results import FeatureFiles, Features, collect_features, component_names
from eegfuse.fusion import JointIca, compare_decompositions, joint_ica

Collect = Callable[..., Features]
Fitted = tuple[Features, JointIca]


def _variants(
    main: Features, files: FeatureFiles, collect: Collect, settings: Mapping[str, Any]
) -> Iterator[tuple[str, str, Features, Features]]:
    """Each variant's kind and name, the main features of the same subjects, and its own."""
    for channel in settings["channels"]:
        yield "channel", channel, main, collect(files, channels=[channel])
    for name, mask in settings["masks"].items():
        yield "mask", name, main, collect(files, mask=mask)
    for name, others in settings["recordings"].items():
        shared = next(iter(others.values()))
        shared_files = FeatureFiles(
            weights=files["weights"],
            erps={label: files["erps"][label] for label in shared},
            maps={label: files["maps"][label] for label in shared},
        )
        first = main if set(main.subjects) <= set(shared) else collect(shared_files)
        yield "recording", name, first, collect(shared_files | others)


def _rows(first: Fitted, second: Fitted, name: str) -> Iterator[dict[str, Any]]:
    (features, fit), (other, other_fit) = first, second
    shared = time_mask(features.times, other.times[0], other.times[-1])
    if shared.sum() < 4 or not np.allclose(features.maps.affine, other.maps.affine, atol=1e-3):
        cause = f"The variant {name!r} has other times or another grid than the study"
        raise InputError("variants", cause, "Export it with the study's epoch and voxels.")
    resampled = CubicSpline(other.times, other_fit.erps, axis=-1)(features.times[shared])
    found = compare_decompositions(
        replace(fit, erps=fit.erps[..., shared]),
        replace(other_fit, erps=resampled),
        (features.maps.mask, other.maps.mask),
    )

    def latency_ms(erp: np.ndarray, times: np.ndarray) -> float:
        return round(1000 * times[np.abs(erp).max(axis=0).argmax()], 3)

    for row, match in enumerate(found.matches):
        yield {
            "latency_ms": latency_ms(fit.erps[row], features.times),
            "match_latency_ms": latency_ms(other_fit.erps[match], other.times),
            "map_r": found.map_r[row],
            "erp_r": found.erp_r[row],
            "loadings_r": found.loadings_r[row],
        }


def compare_variants(
    main: Fitted,
    condition: str,
    files: FeatureFiles,
    variants: Mapping[str, Any],
    *,
    selection_file: str,
    mask: str | None,
    joint: Mapping[str, Any],
) -> list[dict[str, Any]]:
    """A row for each variant and component. Every decomposition has the main one's order.

    ``variants`` has their channels, masks and recordings, and ``joint`` is for ``joint_ica``.
    """

    def collect(files: FeatureFiles, **changes: Any) -> Features:
        chosen: dict[str, Any] = {"channels": main[0].channels, "mask": mask} | changes
        return collect_features({condition: files}, selection_file, **chosen)

    def fitted(features: Features) -> Fitted:
        order = min(len(main[1].maps), len(features.subjects))
        settings = {**joint, "n_components": order, "times": features.times}
        return features, joint_ica(features.erps, features.maps.data, **settings)

    rows = []
    for kind, name, compared, other in _variants(main[0], files, collect, variants):
        first = main if compared is main[0] else fitted(compared)
        # A decomposition of fewer subjects is not the main one, so its components have no names.
        names = component_names(len(main[1].maps)) if first is main else [None] * len(first[1].maps)
        for component, row in zip(names, _rows(first, fitted(other), name), strict=True):
            about = {"kind": kind, "label": name, "n_subjects": len(other.subjects)}
            rows.append(about | {"component": component} | row)
    return rows
