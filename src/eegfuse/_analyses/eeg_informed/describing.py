"""What the group's measures of single trials look like, and what each subject's own test says."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eegfuse._conventions import against_average
from eegfuse._io import stack_maps
from eegfuse._results import Selection
from eegfuse.stats import judge

from .definitions import SLIDING, TESTED, Definitions, TrialMeasure
from .records import Taken, TrialFits, TrialMeasures, map_name
from .verdict import admitted


def _described(measure: TrialMeasure, taken: Sequence[Taken]) -> dict[str, Any]:
    channels = [name for name in taken[0].topography if all(name in t.topography for t in taken)]
    topography = np.mean([[t.topography[name] for name in channels] for t in taken], axis=0)
    topography = against_average(topography)
    figures = {
        key: np.array([t.figures.get(key) for t in taken], float)
        for key in dict.fromkeys(key for t in taken for key in t.figures)
    }
    known = {key: values[np.isfinite(values)] for key, values in figures.items()}
    return {
        **{
            key: getattr(measure, key)
            for key in ("name", "kind", "window", "family", "lock", "band", "classes")
        },
        "n_subjects": len(taken),
        "n_trials": np.median([np.isfinite(np.array(t.values, float)).sum() for t in taken]),
        "channel": channels[np.abs(topography).argmax()] if channels else None,
        "figures": {key: values.mean() for key, values in known.items() if len(values)},
        "errors": {key: v.std(ddof=1) / np.sqrt(len(v)) for key, v in known.items() if len(v) > 1},
        "topography": dict(zip(channels, topography.round(4), strict=True)),
        "times": taken[0].times,
        "image": np.mean([t.image for t in taken], axis=0).round(3),
    }


def _subject_rows(
    label: str, fits: TrialFits, definitions: Definitions, conditions: Mapping[str, Any], root: Path
) -> list[dict[str, Any]]:
    """A subject's own tests, corrected over its conditions and measures."""
    rows = []
    for condition, tests in fits.tests.items():
        given = conditions[condition]
        for measure in definitions.conditions[condition]:
            if (
                measure.family in (TESTED, SLIDING)
                and measure.name in tests
                and label in given["subjects"]
            ):
                name = map_name("t", given["contrast"], measure.name)
                file = f"{given['subjects'][label]['maps']}/{name}.nii.gz"
                maps = stack_maps([file])[0]
                rows.append(
                    {"subject": label, "condition": condition, "measure": measure.name}
                    | maps.peak(maps.data[0])
                    | {"peak_t": maps.data[0, np.abs(maps.data[0]).argmax()], **tests[measure.name]}
                    | {"t_map": Path(file).relative_to(root).as_posix()}
                )
    verdict = judge([row["p_value"] for row in rows], len(rows))
    return [
        row | {"p_corrected": p, "linked": is_found}
        for row, p, is_found in zip(rows, verdict.p_values, verdict.found, strict=True)
    ]


def describe_trials(
    definitions: Definitions, conditions: Mapping[str, Any], selection: Selection, root: Path
) -> dict[str, Any]:
    """The parts of summary.json beside the group's verdict."""
    measures = {}
    fit = {name: admitted(given["subjects"], selection, name) for name, given in conditions.items()}
    files = {label: given for subjects in fit.values() for label, given in subjects.items()}
    records = {label: TrialMeasures.load(given["trials"]) for label, given in files.items()}
    fits = {label: TrialFits.load(given["fits"]) for label, given in files.items()}
    for name, subjects in fit.items():
        taken = [records[label].measures.get(name, {}) for label in subjects]
        measures[name] = [
            _described(measure, having)
            for measure in definitions.conditions[name]
            if measure.family in (TESTED, SLIDING)
            and (having := [by_name[measure.name] for by_name in taken if measure.name in by_name])
        ]
    return {
        "folders": {name: given["folder"] for name, given in conditions.items()},
        "measures": measures,
        "subjects": [
            row
            for label in fits
            for row in _subject_rows(label, fits[label], definitions, conditions, root)
        ],
        "notes": [f"Subject {label}: {note}" for label in fits for note in fits[label].notes],
    }
