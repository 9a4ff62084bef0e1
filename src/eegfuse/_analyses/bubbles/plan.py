"""The plan of `bubbles`, and the check of each run's masks."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegfuse import InputError
from eegfuse._io import read_table, require_file, suggest
from eegfuse._plan import Config, Run, Subject, Wildcards

from ..gaussian_sources.plan import GaussianSources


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
