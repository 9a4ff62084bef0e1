"""Fitting a subject's regressors by the shared first level, and what is written of that."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from nibabel import Nifti1Image
from nibabel.spatialimages import SpatialImage

from eegfuse._io import (
    ESTIMATE,
    Maps,
    pack_series,
    read_arrays,
    save_image,
    space_code,
    write_image,
)
from eegfuse._plan import mark_name
from eegfuse._results import CouplingRecord, RegressorFit, RegressorRunRecord
from eegfuse.fusion import FirstLevel, RegressorMap, RegressorRun, fit_regressors
from eegfuse.stats import judge

from .runs import ScannedRun

_MUCH_FILTERED = 0.5  # share of a regressor's variance
_MAX_R = 1 - 1e-6


@dataclass(frozen=True)
class CouplingModel:
    """What is fitted to each of a subject's runs."""

    regressors: Mapping[str, Mapping[str, Any]]  # the settings of each
    together: Sequence[str]  # those that share one model
    state: str | None  # to which all are limited
    high_pass_s: float
    noise_model: str

    def high_pass_of(self, name: str) -> float | None:
        return self.regressors[name].get("high_pass_s", self.high_pass_s)

    def of_run(self, run: ScannedRun) -> RegressorRun:
        regressors = {}
        for name, settings in self.regressors.items():
            is_seeded = "seed" in settings
            made = run.seeded(name, self.regressors) if is_seeded else run.regressor(name, settings)
            if not made:
                continue
            usable = run.in_states(settings.get("state"), self.state)
            usable &= True if made.usable is None else made.usable
            if usable.any():
                beside = tuple(self.together) if name in self.together else ()
                regressors[name] = replace(
                    made, usable=usable, high_pass_s=self.high_pass_of(name), beside=beside
                )
        marked = {mark_name(s["events"]) for s in self.regressors.values() if "events" in s}
        nuisances = run.nuisances() if regressors else {}
        return RegressorRun(run.without_trials_of(marked), regressors, nuisances)

    def fit(self, runs: Sequence[ScannedRun], *, n_shifts: int, seed: int) -> FirstLevel:
        with_regressors = list(map(self.of_run, runs))
        return fit_regressors(
            with_regressors, n_shifts=n_shifts, seed=seed, noise_model=self.noise_model
        )


def _described(
    name: str, found: RegressorMap, runs: Sequence[ScannedRun], settings: Mapping[str, Any]
) -> list[RegressorRunRecord]:
    described = []
    for fitted in found.regressors:
        run, scalp = runs[fitted.run], {}
        if file := run.beside["regressors"].get(name, {}).get("signal"):
            signal = read_arrays(file)
            scalp = dict(zip(json.loads(str(signal["channels"])), signal["scalp_db"], strict=True))
        marks = run.marks(settings["events"]) if "events" in settings else []
        onsets_s = [mark.onset_s for mark in marks if 0 <= mark.onset_s < run.times_s[-1]]
        described.append(
            RegressorRunRecord(
                Path(run.key).name, **vars(fitted), scalp_db=scalp, onsets_s=onsets_s
            )
        )
    return described


def _filter_notes(name: str, found: RegressorMap, high_pass_s: float | None) -> list[str]:
    filtered = np.mean([fitted.share_filtered for fitted in found.regressors])
    if high_pass_s is None:
        return [
            f"{name} has no high-pass. If it and the BOLD signal both take one slow course in "
            "every run, as in falling asleep, p is too small."
        ]
    if filtered <= _MUCH_FILTERED:
        return []
    return [
        f"The high-pass of {high_pass_s:g} s removes most of {name}. Its map shows only the fast "
        "part, whose sign can be the opposite. For the slow part, give it a longer `high_pass_s`."
    ]


def _is_seed_map(settings: Mapping[str, Any]) -> bool:
    return "seed" in settings and "with" not in settings


def fit_record(
    runs: Sequence[ScannedRun],
    fit: FirstLevel,
    model: CouplingModel,
    names: Sequence[str],
    n_tests: int,
) -> CouplingRecord:
    """Of the regressors ``names``, each judged as one of ``n_tests``.

    A regressor that no run has makes the subject unfit for its group map.
    """
    notes = [
        f"{Path(runs[n].key).name} is left out of {name}. {why}"
        for n, name, why in fit.skipped
        if name in names
    ]
    record = CouplingRecord(notes=notes)
    for name in names:
        if not (found := fit.maps.get(name)):
            record.unfit[name] = f"No run has usable data for {name}."
            continue
        verdict = judge(found.p_value, n_tests)
        record.fits[name] = RegressorFit(
            p_value=found.p_value,
            p_corrected=float(verdict.p_values),
            found=bool(verdict.found),
            threshold=found.threshold,
            runs=_described(name, found, runs, model.regressors[name]),
        )
        record.warnings.extend(_filter_notes(name, found, model.high_pass_of(name)))
    return record


def write_maps(
    files: Sequence[str],
    found: RegressorMap | None,
    settings: Mapping[str, Any],
    mask: SpatialImage,
    space: str,
) -> None:
    """``files`` are for the effect, t and p. A regressor that no run has gets maps of NaN."""
    if not found:
        for file in files:
            write_image(file, np.full(mask.shape, np.nan), mask.affine, space_code(space), ESTIMATE)
        return
    effect = found.effect
    if _is_seed_map(settings):  # it holds a correlation's z
        r = np.asarray(found.by_lag.dataobj)[..., 0].clip(-_MAX_R, _MAX_R)
        effect = Nifti1Image(np.arctanh(r), mask.affine)
    intents = ESTIMATE, ("none", (), "t"), ("p value", ())
    for file, image, intent in zip(files, (effect, found.t, found.p), intents, strict=True):
        save_image(file, image, space_code(space), intent)


def lag_maps(found: RegressorMap | None, settings: Mapping[str, Any], mask: SpatialImage) -> Maps:
    """The correlation at each of ``LAGS_S``; empty for events and for a seed's map."""
    if found and len(found.lags_s) and not _is_seed_map(settings):
        return pack_series(found.by_lag, np.asarray(found.mask.dataobj) > 0)
    return Maps(np.empty((0, 0)), np.zeros(mask.shape, bool), mask.affine)
