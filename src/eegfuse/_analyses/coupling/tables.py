"""The tables that `coupling` makes of all subjects' fits."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eegfuse._conventions import LAGS_S
from eegfuse._io import Maps, open_image, read_on_grid, read_result, write_json, write_rows
from eegfuse._results import CouplingRecord, Files, Record, RegressorFit, Selection

Tables = dict[str, list[dict[str, Any]]]
_TABLES = ("subjects", "runs", "regressors", "scalp", "lags")


def _peak(files: Sequence[str]) -> tuple[np.ndarray, float]:
    """The place in mm, and the value, of the voxel whose mean is farthest from zero."""
    image = open_image(files[0])
    values = np.zeros(image.shape[:3])
    for file in files:
        values += np.nan_to_num(read_on_grid(file, values.shape, image.affine)) / len(files)
    voxel = np.unravel_index(np.abs(values).argmax(), values.shape)
    return (image.affine @ [*voxel, 1])[:3], float(values[voxel])


def _at(maps: Maps, place_mm: np.ndarray) -> np.ndarray:
    places = np.argwhere(maps.mask) @ maps.affine[:3, :3].T + maps.affine[:3, 3]
    return maps.data[:, np.linalg.norm(places - place_mm, axis=1).argmin()]


def _add_runs(tables: Tables, row_key: dict[str, str], fit: RegressorFit) -> None:
    for run in fit.runs:
        named = row_key | {"recording": run.recording}
        tables["runs"].append(
            named
            | {"n_volumes": len(run.kept), "n_censored": run.kept.count(False)}
            | {f"r_{name}": run.correlations.get(name) for name in ("displacement", "heart_rate")}
            | {"share_left": run.share_left, "share_filtered": run.share_filtered}
            | ({"n_events": len(run.onsets_s)} if run.onsets_s else {})
        )
        courses = zip(run.times_s, run.values, run.kept, strict=True)
        tables["regressors"] += [named | {"time": t, "value": v, "kept": k} for t, v, k in courses]
        tables["scalp"] += [
            named | {"channel": name, "power_db": v} for name, v in run.scalp_db.items()
        ]


def _p_values_on_t1w(subjects: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, float]]:
    """By subject and regressor. These need a sound coregistration, but no normalisation."""
    return {
        label: {n: fit.p_value for n, fit in CouplingRecord.load(files["record"]).fits.items()}
        for label, files in subjects.items()
        if not any(Record.load(file).unfit for file in files["coregistrations"])
    }


def write_coupling_tables(
    outputs: Files,
    subjects: Mapping[str, Mapping[str, Any]],
    selection_file: str,
    regressors: Mapping[str, Mapping[str, Any]],
    on_t1w: Mapping[str, Mapping[str, Any]],
) -> None:
    """The correlation by lag is taken where the subjects' t maps peak on average."""
    selection, root = Selection.load(selection_file), Path(outputs["summary"]).parents[2]
    records = {
        label: CouplingRecord.load(files["record"])
        for label, files in subjects.items()
        if all(selection.admits(label, "", modality) for modality in ("eeg", "bold"))
    }
    t_maps = {
        name: [
            subjects[s]["t_maps"][number] for s, record in records.items() if name in record.fits
        ]
        for number, name in enumerate(regressors)
    }
    peaks = {name: _peak(files)[0] for name, files in t_maps.items() if files}
    tables: Tables = defaultdict(list)
    for label, record in records.items():
        for name, fit in record.fits.items():
            number, row_key = list(regressors).index(name), {"regressor": name, "subject": label}
            place, t = _peak([t_map := subjects[label]["t_maps"][number]])
            tables["subjects"].append(
                row_key
                | {"peak_t": t, **dict(zip("xyz", place.round(1), strict=True))}
                | {"p_value": fit.p_value, "threshold": fit.threshold}
                | {
                    "t_map": Path(t_map).relative_to(root).as_posix(),
                    "p_corrected": fit.p_corrected,
                    "found": fit.found,
                }
            )
            _add_runs(tables, row_key, fit)
            if (by_lag := read_result(subjects[label]["lags"][number], Maps)).data.size:
                curve = zip(LAGS_S, _at(by_lag, peaks[name]), strict=True)
                tables["lags"] += [row_key | {"lag": lag, "r": r} for lag, r in curve]
    for table in _TABLES:
        write_rows(outputs[table], tables[table], ("regressor", "subject"))
    notes = [
        f"Subject {label}: {note}"
        for label, record in records.items()
        for note in [*record.unfit.values(), *record.notes]
    ]
    warnings = list(dict.fromkeys(text for record in records.values() for text in record.warnings))
    warnings += [
        f"Subject {label} is unfit for the group, so its maps in the template's space are left "
        "out here. Its page says why, and shows what was found on its own T1w image."
        for label in on_t1w
        if label not in records
    ]
    summary = {
        "regressors": regressors,
        "subjects": list(records),
        "notes": notes,
        "warnings": warnings,
        "on_t1w": _p_values_on_t1w(on_t1w),
    }
    write_json(outputs["summary"], summary)
