"""A subject's measures of single trials as regressors of the shared first level."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eegfuse._io import ESTIMATE, save_image, space_code
from eegfuse._results import RunEvents
from eegfuse.fmri import BoldRun
from eegfuse.fusion import (
    FirstLevel,
    RegressorRun,
    moved_trials,
    physiological_nuisances,
    trial_nuisances,
    trial_regressor,
)

from ..shared.columns import require_same_count, trial_column
from .definitions import TESTED, Definitions
from .records import TrialFits, TrialMeasures, map_name


def match_trials(
    record: TrialMeasures, runs: Sequence[RunEvents], partners: Sequence[str | None], source: str
) -> list[dict[str, tuple[np.ndarray, np.ndarray]]]:
    """For each BOLD run and condition: its events, and the same trials among the EEG's.

    They are matched by their order. An EEG recording that spans several scans serves each in turn.
    """
    matches: list[dict[str, tuple[np.ndarray, np.ndarray]]] = [{} for _ in runs]
    for condition, counts in record.counts.items():
        starts, used = (
            dict(zip(counts, np.cumsum([0, *counts.values()]), strict=False)),
            Counter[str](),
        )
        for matched, run, partner in zip(matches, runs, partners, strict=True):
            if partner in counts:
                order = np.argsort(run.onsets_s, kind="stable")
                rows = order[np.array(run.trial_types, str)[order] == condition]
                matched[condition] = rows, starts[partner] + used[partner] + np.arange(len(rows))
                used[partner] += len(rows)
        for partner, n_bold in used.items():
            require_same_count(source, condition, counts[partner], n_bold)
    return matches


def trial_regressors(
    bold: BoldRun,
    events: RunEvents,
    matched: Mapping[str, tuple[np.ndarray, np.ndarray]],
    displacement_mm: Sequence[float] | None,
    record: TrialMeasures,
    definitions: Definitions,
    *,
    adjust: Sequence[str],
    high_pass_s: float,
    with_shifts: bool,
) -> RegressorRun:
    def of_events(condition: str, values: Any) -> np.ndarray:
        spread, (rows, trials) = np.full(len(bold.onsets_s), np.nan), matched[condition]
        spread[rows] = np.array(values, float)[trials]
        return spread

    regressors, rejected = {}, np.zeros(len(bold.onsets_s), bool)
    moved = rejected.copy() if displacement_mm is None else moved_trials(bold, displacement_mm)
    for condition in matched:
        measures = [
            m for m in definitions.conditions[condition] if m.name in record.measures[condition]
        ]
        for measure in measures:
            values = np.array(record.measures[condition][measure.name].values, float)
            scores = of_events(condition, values / (np.nanstd(values) or 1))
            scores[moved] = np.nan
            if measure.family == TESTED:
                rejected[matched[condition][0]] |= np.isnan(scores[matched[condition][0]])
            family = (m.name for m in measures if m.family == measure.family and m.shares_model)
            if regressor := trial_regressor(bold, scores, with_shifts=with_shifts):
                regressors[f"{condition}/{measure.name}"] = replace(
                    regressor,
                    high_pass_s=high_pass_s,
                    beside=tuple(f"{condition}/{name}" for name in family),
                )
    columns = {}
    for name in adjust:
        if (column := trial_column(events, name, list(definitions.conditions))) is None:
            column = np.full(len(bold.onsets_s), np.nan)
            for condition in matched:
                column = np.fmax(column, of_events(condition, record.columns[condition][name]))
        columns[name] = column
    nuisances = physiological_nuisances(bold, displacement_mm)
    if regressors:
        nuisances["trials"] = trial_nuisances(bold, rejected, displacement_mm, columns)
    return RegressorRun(bold, regressors, nuisances)


def write_trial_maps(
    folder: Path, fit: FirstLevel, *, contrasts: Mapping[str, str], space: str
) -> TrialFits:
    """Write each measure's effect into ``folder``, and with shifts in time its t and p too.

    ``contrasts`` has each condition's label in file names.
    """
    notes = [f"Run {number + 1} is left out of {name}. {why}" for number, name, why in fit.skipped]
    fits = TrialFits({}, notes)
    (folder / "effect").mkdir(parents=True, exist_ok=True)
    for key, found in fit.maps.items():
        condition, _, name = key.rpartition("/")
        images = {"effect": (found.effect, ESTIMATE)}
        if found.n_shifts:
            images |= {"t": (found.t, ("none", (), "t")), "p": (found.p, ("p value", ()))}
            test = {"p_value": found.p_value, "threshold": found.threshold}
            fits.tests.setdefault(condition, {})[name] = test
        for stat, (image, intent) in images.items():
            file = folder / f"{map_name(stat, contrasts[condition], name)}.nii.gz"
            file.parent.mkdir(exist_ok=True)
            save_image(file, image, space_code(space), intent)
    return fits
