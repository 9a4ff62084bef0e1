"""Bubbles: the pixels of each trial's mask that drive the response and the sources."""

from collections.abc import Sequence

import numpy as np

from eegfuse._conventions import time_mask
from eegfuse._io import write_arrays, write_columns, write_json
from eegfuse._results import Files
from eegfuse.evoked import ClassificationImages, PixelModel
from eegfuse.stats import judge

from ..gaussian_sources.files import source_names
from ..shared.trials import Trials
from .plan import open_masks

_N_FRAMES = 10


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
        outputs["images"],
        times=times,
        signals=[*names, *channels],
        eeg_z=images.z,
        **behaviour_arrays,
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
    tested: dict[str, PixelModel | ClassificationImages | None] = {
        "r2": model,
        "eeg_z": images,
        "behaviour_z": chosen,
    }
    p_values = {key: test.p_value for key, test in tested.items() if test}
    tests = {key: {"p_value": p, "found": judge(p).found} for key, p in p_values.items()}
    summary = {"n_trials": n_trials, "shape": model.r2.shape[1:], "channels": channels}
    write_json(
        outputs["summary"], summary | {"thresholds": thresholds, "tests": tests, "notes": []}
    )
