"""Bubbles: the pixels of each trial's mask that drive the response and the sources."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eegfuse._results import Files
from eegfuse import InputError
from eegfuse._conventions import time_mask
from eegfuse._io import (
    read_table,
    require_file,
    suggest,
    write_arrays,
    write_columns,
    write_json,
)
from eegfuse._plan import Config, Run, Subject
from eegfuse.evoked import ClassificationImages, PixelModel
from eegfuse.stats import judge

from ..analysis import Wildcards
from .gaussian_sources import GaussianSources, source_names
from .trials import Trials

_N_FRAMES = 10


class Bubbles(GaussianSources):
    name = "bubbles"
    brings = ("gaussian_sources",)

    @classmethod
    def channels(cls, config: Config) -> list[str]:
        return config[cls.name]["channels"]

    def masks_file(self, run: Run) -> str:
        folder = self.config[self.name]["masks_dir"] or self.config["bids_dir"]
        return str(Path(folder or self.paths.work("demo"), f"{run.key}_masks.npy"))

    def masks_files(self, wildcards: Wildcards) -> list[str]:
        return [self.masks_file(run) for run in self.labels.subject_of(wildcards).eeg]

    def check(self) -> None:
        column, response = self.settings["behaviour"], self.config[self.name]["response"]
        if response is not None and not column:
            cause = "`bubbles.response` is a value of a column."
            self.refuse(f"{cause} Name it in `gaussian_sources.behaviour`.")
        for subject in self.with_trials.values():
            shapes: list[tuple[int, ...]] = []
            for run in subject.eeg:
                with self.study.problems.collecting(subject.label):
                    self._check_masks(subject, run, shapes)
            if column and response is not None:
                with self.study.problems.collecting(subject.label):
                    if response not in (values := sorted(self.responses(subject))):
                        cause = f"No trial has {response!r} in {column!r}"
                        raise InputError(subject.eeg[0].events[0], cause, suggest(response, values))

    def _check_masks(self, subject: Subject, run: Run, shapes: list[tuple[int, ...]]) -> None:
        (events, used), file = self.used_events(subject, run), self.masks_file(run)
        masks, index = open_masks(file, run.events[0], events.rows)
        shapes.append(masks.shape[1:])
        if shapes[-1] != shapes[0]:
            cause = f"Its masks have shape {shapes[-1]}, and another run's {shapes[0]}"
            raise InputError(file, cause, "Give all runs the same bands and size.")
        if not all(np.isfinite(masks[row]).all() for row in index[used]):
            raise InputError(file, "A trial's mask holds NaN", "Give every pixel a value.")


def open_masks(file: str, table: str, rows: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """A run's masks × bands × height × width, not loaded, and the mask of each of its events."""
    require_file(file)
    try:
        masks: np.ndarray = np.lib.format.open_memmap(file, mode="r")  # refuses pickled objects
    except (ValueError, OSError, EOFError) as error:
        cause = f"This cannot be read as an array of numbers ({error})"
        raise InputError(file, cause, "Save it again with numpy.save.") from None
    if masks.ndim not in (3, 4) or masks.dtype.kind not in "biuf" or not masks.size:
        cause = f"It holds {masks.dtype} of shape {masks.shape}"
        raise InputError(file, cause, "Give numbers as trials × [bands ×] height × width.")
    masks = masks if masks.ndim == 4 else masks[:, None]
    if len(masks) == len(rows):
        return masks, np.arange(len(rows))
    if table.lower().endswith(".tsv") and len(masks) == len(read_table(table, ["onset"]).rows):
        return masks, np.array(rows)
    cause = f"There are {len(masks)} masks for the {len(rows)} events in {table}"
    raise InputError(file, cause, "Give one for each row, with or without scanner and heart marks.")


def read_masks(files: Sequence[str], trials: Trials) -> np.ndarray:
    """Trials × bands × height × width."""
    parts = []
    for run, file in enumerate(files):
        masks, index = open_masks(file, trials.tables[run], trials.rows[run])
        parts.append(masks[index[trials.events[trials.runs == run]]])
    return np.concatenate(parts)


def write_bubbles(
    outputs: Files,
    times: np.ndarray,
    channels: list[str],
    model: PixelModel,
    electrodes: tuple[np.ndarray, np.ndarray],
    images: ClassificationImages,
    behaviour: tuple[np.ndarray, ClassificationImages | None],
    n_trials: int,
) -> None:
    """``images`` are those of the sources, then of ``channels``; ``behaviour`` has categories."""
    names, (categories, chosen) = source_names(len(model.source_r2)), behaviour
    write_arrays(
        outputs["pixel_model"],
        times=times,
        channels=channels,
        coefficients=model.coefficients,
        r2=model.r2,
        source_r2=model.source_r2,
        electrode_slopes=electrodes[0],
        electrode_r2=electrodes[1],
    )
    behaviour_arrays = {"categories": categories, "behaviour_z": chosen.z} if chosen else {}
    write_arrays(
        outputs["images"], times=times, signals=[*names, *channels], eeg_z=images.z, **behaviour_arrays
    )
    pixels = (-3, -2, -1)
    top = model.r2.max(axis=pixels)
    courses = {"time": times, "mean_r2": model.r2.mean(axis=pixels), "max_r2": top}
    tops = zip(names, model.source_r2.max(axis=pixels), strict=True)
    write_columns(outputs["courses"], courses | {f"max_r2 {name}": row for name, row in tops})
    after = np.flatnonzero(time_mask(times, min(0, times[-1]), np.inf))
    at = [part[top[part].argmax()] for part in np.array_split(after, min(_N_FRAMES, len(after)))]
    write_arrays(
        outputs["frames"],
        times=times[at],
        r2=model.r2[at].max(axis=1),
        electrode_r2=electrodes[1][0, at].max(axis=1),
        eeg_z=np.abs(images.z[:, at]).max(axis=(0, 2)),
        **behaviour_arrays,
    )
    thresholds = {
        "r2": model.threshold,
        "source_r2": model.source_threshold,
        "eeg_z": images.threshold,
        "behaviour_z": chosen.threshold if chosen else None,
    }
    tested: dict[str, PixelModel | ClassificationImages | None] = {"r2": model, "eeg_z": images, "behaviour_z": chosen}
    p_values = {key: test.p_value for key, test in tested.items() if test}
    tests = {key: {"p_value": p, "found": judge(p).found} for key, p in p_values.items()}
    summary = {"n_trials": n_trials, "shape": model.r2.shape[1:], "channels": channels}
    write_json(outputs["summary"], summary | {"thresholds": thresholds, "tests": tests, "notes": []})
