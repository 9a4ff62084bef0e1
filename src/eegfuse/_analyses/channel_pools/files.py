"""Channel pools: a channel map from the clustered components of all subjects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegfuse import InputError, evoked
from eegfuse._io import (
    Erp,
    pick_channels,
    read_result,
    stack_erps,
    write_columns,
    write_json,
    write_rows,
    write_waves,
)
from eegfuse._results import Files, fit_only

from ..shared.evoked_files import write_erps
from .plan import MAP, MAP_HALVES

_MAX_RESIDUAL = 0.1  # of the map's variance, for its halves to be used


@dataclass(frozen=True)
class Decomposed:
    """One subject's ERPs and ICA."""

    counts: dict[str, int]  # of trials, for the conditions that kept any
    erps: np.ndarray  # conditions × channels × times, µV
    mixing: np.ndarray  # channels × components
    waves: np.ndarray  # conditions × components × times
    converged: bool
    times: np.ndarray
    channels: list[str]
    positions: np.ndarray

    def in_order(self, conditions: Sequence[str]) -> np.ndarray:
        return self.waves[[list(self.counts).index(name) for name in conditions]]


def read_decomposed(
    files: Mapping[str, str], selection: str, conditions: Sequence[str]
) -> tuple[dict[str, Decomposed], list[str], list[str]]:
    """The usable subjects on their common channels, those that have every condition, and notes."""
    fit = [fit_only(files, selection, name, "eeg") for name in conditions]
    read = {
        s: read_result(f, Decomposed)
        for s, f in files.items()
        if any(s in usable for usable in fit)
    }
    read = {label: decomposed for label, decomposed in read.items() if decomposed.counts}
    common, notes = stack_erps(
        [
            (files[label], Erp(decomposed.erps[0], decomposed.times, decomposed.channels))
            for label, decomposed in read.items()
        ]
    )
    for label, decomposed in read.items():
        if decomposed.times.shape != common.times.shape or not np.allclose(
            decomposed.times, common.times, 0, 1e-4
        ):
            cause = "The subjects' EEG differs in sampling rate"
            raise InputError(files[label], cause, "Set `eeg.resample` to the lowest of them.")
        picks = pick_channels(common.channels, decomposed.channels, files[label])
        read[label] = replace(
            decomposed,
            erps=decomposed.erps[:, picks],
            mixing=decomposed.mixing[picks] - decomposed.mixing[picks].mean(axis=0),
            channels=common.channels,
            positions=decomposed.positions[picks],
        )
    complete = [
        label
        for label, decomposed in read.items()
        if all(label in kept for kept in fit) and set(conditions) <= set(decomposed.counts)
    ]
    if late := [label for label, decomposed in read.items() if not decomposed.converged]:
        notes.append(f"The ICA did not converge for {', '.join(late)}.")
    return read, complete, notes


def pool_rows(weights: np.ndarray, pair: evoked.MirroredPair | None) -> np.ndarray:
    """The map and, with a mirrored ``pair``, its halves, each with absolute values summing to 1."""
    rows = np.array([weights, pair.left, pair.right] if pair else [weights])
    return rows / np.abs(rows).sum(axis=1, keepdims=True)


def write_pools(
    outputs: Files,
    pooled: Mapping[str, str],
    subjects: Mapping[str, Decomposed],
    conditions: Sequence[str],
    pools: evoked.ChannelPools,
    maps: Mapping[str | None, tuple[np.ndarray, evoked.MirroredPair | None]],
    notes: list[str],
) -> None:
    """``maps`` has weights and a mirrored pair, if any, for the group (None) and its makers.

    ``pooled`` has the file of each subject's ERPs at the map.
    """
    first, pairs = next(iter(subjects.values())), [pair for _, pair in maps.values()]
    is_split = all(
        pair and pair.residual_variance <= _MAX_RESIDUAL and pair.left.any() and pair.right.any()
        for pair in pairs
    )
    if pairs[0] and not is_split:
        notes.append("Two mirrored dipoles do not explain the map well, so it is not split.")
    names = [MAP, *MAP_HALVES] if is_split else [MAP]
    rows = {
        key: pool_rows(weights, pair if is_split else None) for key, (weights, pair) in maps.items()
    }
    applied = {label: rows.get(label, rows[None]) for label in subjects}
    for label, file in pooled.items():
        erps = {}
        if decomposed := subjects.get(label):
            waves = zip(decomposed.counts.items(), applied[label] @ decomposed.erps, strict=True)
            erps = {name: (wave, count) for (name, count), wave in waves}
        write_erps(file, erps, first.times, names)
    columns = {"channel": first.channels, **dict(zip(names, rows[None], strict=True))}
    columns["pattern"], clusters, projections = pools.pattern, [], {}
    for name, chosen, candidates in zip(conditions, pools.clusters, pools.candidates, strict=True):
        columns |= {f"cluster {name}": chosen.weights, f"error {name}": chosen.standard_error}
        projections[f"cluster {name}"] = chosen.projection
        figures = "n_clusters n_members relative_error coherence subject_share prominence score"
        clusters += [
            {"condition": name, "chosen": one is chosen, "latency_ms": 1000 * one.latency_s}
            | {figure: getattr(one, figure) for figure in figures.split()}
            for one in candidates
        ]
    write_columns(outputs["weights"], columns)
    each = {f"sub-{label}": pool_weights[0] for label, pool_weights in applied.items()}
    write_columns(outputs["subject_weights"], {"channel": first.channels, **each})
    write_rows(outputs["clusters"], clusters)
    write_waves(outputs["projections"], first.times, first.channels, projections)
    dipoles = pairs[0] and {k: getattr(pairs[0], k) for k in ("position_mm", "residual_variance")}
    makers = [label for label in maps if label is not None]
    summary = {"subjects": makers, "pools": names, "dipoles": dipoles, "notes": notes}
    write_json(outputs["summary"], summary)
