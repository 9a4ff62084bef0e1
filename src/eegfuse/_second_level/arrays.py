"""The group test of ERPs, spectra and time-frequency planes by clusters, and of tables by rows."""

from dataclasses import replace
from typing import Any

import numpy as np

from eegfuse import DataError
from eegfuse._conventions import channel_adjacency
from eegfuse._io import read_erp, read_result, stack_erps, write_json, write_result, write_rows
from eegfuse._results import Files, Measured
from eegfuse.stats import ClusterTest, cluster_test, contrast_test, judge

from .findings import can_pass
from .sample import Sample

_ROW_COLUMNS = ("name", "effect", "t", "p_value", "significant")
_CLUSTER_COLUMNS = ("cluster", "start_ms", "end_ms", "p_value", "channels", "significant")


def _read_erps(sample: Sample) -> tuple[Measured, list[str]]:
    terms = [term for subject_terms in sample.terms.values() for term in subject_terms]
    erps, notes = stack_erps([(str(file), read_erp(file, name)) for file, name, _ in terms])
    weighted = erps.data * np.array([weight for *_, weight in terms])[:, None, None]
    starts = np.cumsum([0, *map(len, sample.terms.values())])[:-1]
    summed = np.add.reduceat(weighted, starts)
    return Measured(list(sample.terms), summed, erps.channels, times=erps.times), notes


def _read_measured(sample: Sample) -> tuple[Measured, list[str]]:
    """On the channels or rows that every subject has a value for."""
    values: dict[str, dict[str, np.ndarray]] = {}
    stored: Measured | None = None
    last_file = axes = None
    for label, terms in list(sample.terms.items()):
        parts = []
        for file, name, weight in terms:
            earlier, stored = stored, stored if file == last_file else read_result(file, Measured)
            assert stored
            last_file, axes = file, stored if stored.names else axes
            if (
                earlier
                and earlier.names
                and stored.names
                and earlier.data.shape[2:] != stored.data.shape[2:]
            ):
                raise DataError(f"{file} has other times or frequencies than the other subjects.")
            rows = stored.data[stored.names.index(name)] if name in stored.names else []
            pairs = zip(stored.channels, rows, strict=False)
            parts.append(
                {channel: weight * row for channel, row in pairs if np.isfinite(row).all()}
            )
        shared = [channel for channel in parts[0] if all(channel in part for part in parts)]
        if shared:
            values[label] = {
                channel: np.sum([part[channel] for part in parts], axis=0) for channel in shared
            }
        else:
            sample.drop(label, "has too little usable data for this measure")
    every = list(dict.fromkeys(channel for rows in values.values() for channel in rows))
    channels = [channel for channel in every if all(channel in rows for rows in values.values())]
    if not (axes and channels):
        raise DataError("No channel or region has been measured in all subjects.")
    lost = ", ".join(channel for channel in every if channel not in channels)
    data = np.array(
        [[rows.pop(channel) for channel in channels] for rows in values.values()], float
    )
    notes = [f"What some subjects lack is left out: {lost}."] if lost else []
    return replace(axes, names=list(values), data=data, channels=channels), notes


def _cluster_rows(measured: Measured, test: ClusterTest) -> list[dict[str, Any]]:
    axes = [("low_hz", "high_hz", "peak_hz", measured.frequencies)] * bool(
        len(measured.frequencies)
    )
    axes += [("start_ms", "end_ms", "peak_ms", 1000 * measured.times)] * bool(len(measured.times))
    rows = []
    for number, (mass, p) in enumerate(zip(test.masses, test.p_values, strict=True), 1):
        channels, *others = np.nonzero(test.labels == number)
        heights = test.t[channels, *others]
        peak = np.abs(heights).argmax()
        row = {"cluster": number, "p_value": p, "mass": mass, "peak_t": heights[peak]}
        row["channels"] = ", ".join(measured.channels[channel] for channel in np.unique(channels))
        row["peak_channel"] = measured.channels[channels[peak]]
        for (first, last, at, scale), places in zip(axes, others, strict=True):
            values = scale[places].round(3)
            row |= {first: values.min(), last: values.max(), at: values[peak]}
        rows.append(row)
    return rows


def _test(sample: Sample, draws: dict[str, int]) -> tuple[Measured, list[Any], dict[str, Any]]:
    """The arrays to store, the rows of the table, and the summary."""
    if len(sample.terms) < 2:
        raise DataError("Fewer than two subjects are left.")
    measured, notes = (_read_erps if sample.kind == "erp" else _read_measured)(sample)
    if len(sample.terms) < 2:
        raise DataError("Fewer than two subjects have this measure.")
    data, n_flips = measured.data, draws["n_permutations"] if sample.kind == "table" else 1
    fit = contrast_test(data, **sample.full_model, n_permutations=n_flips, seed=draws["seed"])
    peak = np.abs(fit.t) == np.abs(fit.t).max()
    if sample.kind == "table":
        rows = [
            {"name": name, "effect": effect, "t": t, "p_value": p}
            for name, effect, t, p in zip(
                measured.channels, fit.effect, fit.t, fit.p_values, strict=True
            )
        ]
        labels, place = 1.0 * judge(fit.p_values).found, measured.channels[peak.argmax()]
    else:
        adjacency = channel_adjacency(measured.channels)
        test = cluster_test(data, **draws, adjacency=adjacency, **sample.model)
        rows, labels = _cluster_rows(measured, test), test.labels
        peak, place = (labels == 1, "cluster 1") if rows else (peak, "the largest |t|")
    for row in rows:
        row["significant"] = judge(row["p_value"]).found
    if not can_pass(len(data)):
        notes.append(f"With {len(data)} subjects and their sign flips nothing can be significant.")
    summary = {"subjects": list(sample.terms), "notes": notes, "place": place, **draws}
    summary |= {"p_value": min((row["p_value"] for row in rows), default=1)}
    summary |= sample.summary(data[:, peak].mean(axis=1))
    arrays = {"effect": fit.effect, "t": fit.t, "cluster": labels}
    if sample.comparison and len(sample.comparison.weights) > 1:
        groups = np.array([sample.comparison.groups[label] for label in sample.terms])
        arrays |= {f"mean {g}": data[groups == g].mean(axis=0) for g in sample.comparison.weights}
    return (
        replace(measured, names=list(arrays), data=np.array(list(arrays.values()))),
        rows,
        summary,
    )


def write_array_test(outputs: Files, sample: Sample, n_permutations: int, seed: int) -> None:
    """Write ``arrays``, ``table`` and ``summary``. A test that cannot be made says so in them."""
    try:
        arrays, rows, summary = _test(sample, {"n_permutations": n_permutations, "seed": seed})
    except DataError as error:
        arrays, rows = Measured([], np.empty(0), []), []
        summary = {"skipped": str(error), "left_out": sample.left_out, "p_value": None}
    write_result(outputs["arrays"], arrays)
    columns = _ROW_COLUMNS if sample.kind == "table" else _CLUSTER_COLUMNS
    write_rows(outputs["table"], rows, columns)
    write_json(outputs["summary"], summary)
