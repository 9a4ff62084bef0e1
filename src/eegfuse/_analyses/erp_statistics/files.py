"""ERP statistics: the conditions compared at electrodes, their averages and channel maps."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from eegfuse import InputError, evoked
from eegfuse._conventions import MIN_GROUP_SUBJECTS
from eegfuse._io import (
    Erp,
    pick_channels,
    read_erp,
    stack_erps,
    write_json,
    write_rows,
    write_waves,
)
from eegfuse._results import Files, fit_only
from eegfuse.stats import judge

from ..channel_pools.plan import MAP_HALVES, MAP_PAIR


@dataclass(frozen=True)
class Pooled:
    waves: dict[str, np.ndarray]  # by pool: subjects × conditions × times, µV
    times: np.ndarray
    subjects: list[str]
    conditions: list[str]
    hemispheres: dict[str, Sequence[str]]
    notes: list[str]


def read_pooled(
    erps: Mapping[str, Mapping[str, str]],
    pooled: Mapping[str, str],
    selection: str,
    settings: Mapping[str, Any],
) -> Pooled:
    """The waves to test, from ``{condition: {subject: ERP file}}`` and the channel maps' files."""
    fit = [fit_only(files, selection, name, "eeg") for name, files in erps.items()]
    subjects = [label for label in fit[0] if all(label in usable for usable in fit)]
    if len(subjects) < MIN_GROUP_SUBJECTS:
        cause = f"Only {len(subjects)} subjects are left with an ERP in every condition"
        raise InputError("group/quality.tsv", cause, "Narrow `conditions`, or change `analyses`.")

    def stacked(files: Mapping[str, Mapping[str, str]]) -> tuple[Erp, list[str]]:
        cells = [(files[name][label], name) for label in subjects for name in erps]
        erp, notes = stack_erps([(file, read_erp(file, name)) for file, name in cells])
        data = erp.data.reshape(len(subjects), len(erps), len(erp.channels), -1)
        return replace(erp, data=data), notes

    (erp, notes), waves, hemispheres = stacked(erps), {}, dict(settings["hemispheres"])
    if pooled:
        maps = stacked(dict.fromkeys(erps, pooled))[0]
        waves = dict(zip(maps.channels, np.moveaxis(maps.data, 2, 0), strict=True))
        hemispheres |= {MAP_PAIR: MAP_HALVES} if len(waves) > 1 else {}
    pools = settings["pools"]
    if not pools:
        best = erp.channels[
            evoked.peak_channel(erp.data, erp.times, settings["window"], settings["polarity"])
        ]
        notes.append(f"{best} is used: it peaks highest in the window, over all conditions.")
        pools = {best: [best]}
    for name, channels in pools.items():
        picks = pick_channels(channels, erp.channels, "the subjects' common channels")
        waves[name] = erp.data[:, :, picks].mean(axis=2)
        if np.abs(waves[name]).max() <= 1e-5 * np.abs(erp.data).max():
            cause = f"The pool {name!r} is flat, because its channels are the reference"
            raise InputError("erp_statistics.pools", cause, "Choose other channels.")
    return Pooled(waves, erp.times, subjects, list(erps), hemispheres, notes)


def write_statistics(
    outputs: Files, pooled: Pooled, found: evoked.ErpStatistics, settings: Mapping[str, Any]
) -> None:
    measures = [
        {"pool": pool, "subject": label, "condition": name}
        | {"mean_uv": measures.mean[i, j], "peak_uv": measures.peak[i, j]}
        | {
            "latency_ms": round(1000 * measures.latency_s[i, j], 3),
            "at_edge": measures.at_edge[i, j],
        }
        for pool, measures in found.measures.items()
        for i, label in enumerate(pooled.subjects)
        for j, name in enumerate(pooled.conditions)
    ]
    write_rows(outputs["measures"], measures)
    write_rows(outputs["comparisons"], [asdict(row) for row in found.comparisons], ["pool"])
    anovas = [{"pool": p, "effect": e, **asdict(anova)} for (p, e), anova in found.anovas.items()]
    write_rows(outputs["anova"], anovas, ["pool"])
    columns, clusters = "pool first second start_ms end_ms mass p_value".split(), []
    for names, test in found.clusters.items():
        for number, figures in enumerate(zip(test.masses, test.p_values, strict=True), 1):
            span = 1000 * pooled.times[test.labels == number][[0, -1]]
            clusters.append(dict(zip(columns, [*names, *span.round(3), *figures], strict=True)))
    for row in clusters:
        row["significant"] = judge(row["p_value"]).found
    write_rows(outputs["clusters"], clusters, [*columns, "significant"])
    waves, n = {}, len(pooled.subjects)
    for name, pool_waves in zip(
        pooled.conditions, np.moveaxis(np.array([*pooled.waves.values()]), 2, 0), strict=True
    ):
        waves[f"mean {name}"] = pool_waves.mean(axis=1)
        waves[f"standard_error {name}"] = pool_waves.std(axis=1, ddof=1) / np.sqrt(n)
    write_waves(outputs["waves"], pooled.times, list(pooled.waves), waves)
    summary = {key: settings[key] for key in ("window", "polarity", "measure")}
    summary |= {"subjects": pooled.subjects, "conditions": pooled.conditions}
    write_json(outputs["summary"], summary | {"notes": pooled.notes + found.notes})
