"""The group's mean time-frequency planes or spectra, and the table of their named parts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eegfuse._conventions import time_mask
from eegfuse._io import write_json, write_result, write_rows
from eegfuse._results import Files, OscillationRecord, Selection
from eegfuse._second_level.averages import grand_average, table_rows


def write_oscillations(
    outputs: Files,
    subjects: Mapping[str, Mapping[str, str]],
    selection_file: str,
    settings: Mapping[str, Any],
) -> None:
    selection = Selection.load(selection_file)
    fit = {label: files for label, files in subjects.items() if selection.admits(label, "", "eeg")}
    names = ["all", *settings["states"]] if "states" in settings else None  # a run is one subject's
    write_result(
        outputs["average"], grand_average({s: files["arrays"] for s, files in fit.items()}, names)
    )
    write_rows(
        outputs["table"],
        list(table_rows({s: files["table"] for s, files in fit.items()})),
        ["subject", "measure"],
    )
    records = {label: OscillationRecord.load(files["record"]) for label, files in fit.items()}
    summary = {
        "subjects": list(fit),
        "settings": settings,
        "counts": {label: record.counts for label, record in records.items()},
        "harmonics_hz": sorted({round(hz, 1) for r in records.values() for hz in r.harmonics_hz}),
        "notes": [f"Subject {label}: {note}" for label, r in records.items() for note in r.remarks],
    }
    write_json(outputs["summary"], summary)


def nearest_within(values: np.ndarray, edges: Sequence[float]) -> np.ndarray:
    """Those within the edges, or else the one nearest to their middle."""
    inside = time_mask(values, *edges)
    return (
        inside
        if inside.any()
        else np.arange(len(values)) == np.abs(values - np.mean(edges)).argmin()
    )
