"""What one step hands to the next: transforms, and the inputs and maps of a GLM."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import starmap
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np

from eegfuse._io import (
    ESTIMATE,
    File,
    open_series,
    read_arrays,
    read_table,
    space_code,
    write_arrays,
    write_columns,
    write_image,
)
from eegfuse.fmri import BoldRun

from .records import EVERY_CONDITION, EventsRecord, RunEvents, TimingRecord

_CENSORED = "censored"  # the last column of a table of regressors: 1 for a volume that is left out


def write_normalisation(file: File, normalisation: Any) -> None:
    arrays = {"affine": normalisation.affine}
    for name in ("displacement", "brain"):
        if (image := getattr(normalisation, name)) is not None:
            arrays |= {name: np.asanyarray(image.dataobj), f"{name}_affine": image.affine}
    write_arrays(file, **arrays)


def read_normalisation(file: File) -> dict[str, Any]:
    """The fields of a ``fmri.Normalisation``."""
    arrays = read_arrays(file)
    return {"affine": arrays["affine"]} | {
        name: nib.Nifti1Image(arrays[name], arrays[f"{name}_affine"]) if name in arrays else None
        for name in ("displacement", "brain")
    }


def failed_registration(fit: Any, file: str) -> dict[str, str]:
    """A record's ``unfit``: why the image cannot be used, and how to use it all the same."""
    name = Path(file).name.partition(".")[0]
    remedy = f"If its overlay is right all the same, list {name} under `fmri.accept_registration`."
    return {EVERY_CONDITION: f"{' '.join(fit.notes)} {remedy}"} if fit.failed else {}


def write_regressors(file: File, columns: Mapping[str, Any], censored: np.ndarray) -> None:
    write_columns(file, {**columns, _CENSORED: censored.astype(int)})


def read_regressors(file: File) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """A run's nuisance regressors, and for each volume whether it is kept."""
    table = read_table(file, [_CENSORED])
    columns = {name: np.array(table.numbers(name)) for name in table.headings}
    kept = columns.pop(_CENSORED) == 0
    return columns, kept


def bold_runs(
    events: str, series: Sequence[str], regressors: Sequence[str], timing: Sequence[str]
) -> Iterator[BoldRun]:
    """A subject's runs, from its record of events and each run's files. No volume is read yet."""

    runs = EventsRecord.load(events).runs.values()
    return starmap(_bold_run, zip(runs, series, regressors, timing, strict=True))


def _bold_run(events: RunEvents, series_file: str, regressors: str, record: str) -> BoldRun:
    series = open_series(series_file)
    timing = TimingRecord.load(record)
    confounds, kept = read_regressors(regressors)
    return BoldRun(
        img=series.series_image,
        mask=series.mask_image,
        tr=timing.tr,
        reference_s=timing.reference_s,
        confounds=confounds,
        sample_mask=kept,
        onsets_s=np.array(events.onsets_s),
        durations_s=np.array(events.durations_s),
        trial_types=np.array(events.trial_types),
        modulators={name: np.array(values, float) for name, values in events.modulators.items()},
    )


def write_statmaps(
    files: Sequence[str],
    names: Iterable[str],
    maps: Mapping[str, Any],
    mask: Any,
    space: str,
    dof: Mapping[str, int] | None = None,
) -> None:
    """Effects, or with ``dof`` t maps. A contrast that could not be estimated is written as NaN,
    which cannot pass for zero."""
    for file, name in zip(files, names, strict=True):
        data = np.asanyarray(maps[name].dataobj) if name in maps else np.full(mask.shape, np.nan)
        intent = ESTIMATE if dof is None else ("t test", (dof.get(name, 0),))
        write_image(file, data, mask.affine, space_code(space), intent)
