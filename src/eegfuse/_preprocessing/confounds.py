"""Which nuisance regressors a BOLD run gets, and which of its volumes are left out."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eegfuse import DataError
from eegfuse._conventions import NON_STEADY
from eegfuse._io import Maps, read_confounds, read_result
from eegfuse._plan import FMRIPREP_STRATEGIES, strategy_confounds
from eegfuse._results import ClockRecord, HeartbeatRecord, Record, TimingRecord, read_normalisation
from eegfuse.fmri import (
    Normalisation,
    cardiac_confounds,
    censored_volumes,
    segment_tissue,
    select_confounds,
    tissue_confounds,
)

Columns = dict[str, Any]  # a value for each volume, by the regressor's name
_MUCH_CENSORED = 0.25
_FIRST_COMPONENTS = {"w_comp_cor_00": "white matter", "c_comp_cor_00": "ventricles"}


def _tissue_columns(
    files: Mapping[str, str], settings: Mapping[str, Any], tr: float, kept: np.ndarray
) -> Columns:
    series, fit = read_result(files["series"], Maps), files["t1w_fit"]
    return tissue_confounds(
        series.series_image,
        series.mask_image,
        segment_tissue(Normalisation(**read_normalisation(fit)) if fit else None),
        tr,
        n_components=settings["tissue_components"],
        high_pass_s=settings["high_pass_s"],
        sample_mask=kept,
    )


def _cardiac_columns(files: Mapping[str, str], timing: TimingRecord) -> Columns:
    if not (beats_s := HeartbeatRecord.load(files["beats"]).times_s):
        raise DataError("No heartbeats were found in its EEG.")
    return cardiac_confounds(
        ClockRecord.load(files["clock"]).to_bold(beats_s),
        timing.quality["n_volumes"],
        timing.tr,
        reference_s=timing.reference_s,
        slice_times_s=timing.slice_times_s,
        interpolated=timing.quality["slice_timing"],
    )


def choose_confounds(
    files: Mapping[str, str], settings: Mapping[str, Any]
) -> tuple[Columns, np.ndarray, Record]:
    """The regressors, whether each volume is censored, and what the report says of both.

    ``files`` are the rule's inputs, and ``settings`` are from the config's ``fmri``.
    """
    timing, notes = TimingRecord.load(files["timing"]), []
    table = {name: np.array(column) for name, column in read_confounds(files["table"]).items()}
    if settings["confounds"] in FMRIPREP_STRATEGIES:
        columns, censored = strategy_confounds(files["table"], settings["confounds"])
    else:
        columns = select_confounds(table, settings["confounds"])
        censored = np.zeros(timing.quality["n_volumes"], bool)
    censored[timing.empty_volumes] = True
    if settings["censor_fd_mm"]:
        censored |= censored_volumes(table, settings["censor_fd_mm"])
    if censored.mean() > _MUCH_CENSORED:
        notes.append(
            f"{censored.mean():.0%} of the volumes are censored. Consider leaving out the run."
        )
    quality: dict[str, Any] = {"censored_percent": 100 * censored.mean()}
    if settings["tissue_components"] and not censored.all():
        unsteady = [table[name] > 0 for name in table if name.startswith(NON_STEADY)]
        added = _tissue_columns(files, settings, timing.tr, ~np.any([censored, *unsteady], axis=0))
        columns, quality["tissue_regressors"] = columns | added, len(added)
        notes += [
            f"The run shows too little of the {tissue} to take components from."
            for first, tissue in _FIRST_COMPONENTS.items()
            if first not in added
        ]
    if settings["cardiac"]:
        added = {}
        try:
            added = _cardiac_columns(files, timing) if files["beats"] else {}
        except DataError as error:
            notes.append(f"The run has no cardiac regressors. {error}")
        columns, quality["cardiac_regressors"] = columns | added, len(added)
    return columns, censored, Record(quality, notes)
