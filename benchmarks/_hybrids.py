"""The real noise that the benchmarks of single trials, coupling and comparisons are made of."""

import os
from functools import cache
from multiprocessing import get_context
from pathlib import Path

import mne
import numpy as np
from nibabel import Nifti1Image

from eegfuse import fmri
from eegfuse._io import Maps, open_series, write_result

DATA = Path(os.environ["EEGFUSE_TEST_DATA"])
REGION_MM = 30  # for voxels that stand for regions: too far apart to share their noise


@cache
def attention_raw():
    """Filtered as the workflow does, without the eye channels."""
    file = DATA / "attention-eeg/sub-01/eeg/sub-01_task-attention_eeg.set"
    raw = mne.io.read_raw(file, preload=True, verbose="error").drop_channels(["EOG1", "EOG2"])
    return raw.filter(1, 30, verbose="error")


@cache
def attention_uv():
    data = 1e6 * attention_raw().get_data()
    return data - data.mean(axis=0)


@cache
def resting_scans():
    with np.load(DATA / "rest-parcels/parcels.npz") as stored:
        return [stored[name] for name in stored if name != "names"]


@cache
def picture_trials():
    """Subjects × trials × channels × times in µV, baseline-corrected and low-passed at 30 Hz."""
    with np.load(DATA / "picture-trials/trials.npz") as stored:
        scalp = ~np.isin(stored["channels"], ["X", "Y", "nd"])
        data = stored["data"][:, :, scalp] * stored["uv_per_step"]
        data = np.array([mne.filter.filter_data(x, 256, None, 30, verbose="error") for x in data])
        data -= data[..., :10].mean(axis=-1, keepdims=True)
        return data, stored["channels"][scalp].tolist(), stored["conditions"], stored["subjects"]


def bold_run(data, tr, onsets_s=(), voxel_mm=1):
    affine = np.diag([voxel_mm, voxel_mm, voxel_mm, 1])
    img, mask = (Nifti1Image(x, affine) for x in (data, np.ones(data.shape[:3], np.uint8)))
    onsets_s = np.asarray(onsets_s, float)
    return fmri.BoldRun(img, mask, tr, onsets_s, 0 * onsets_s, np.full(len(onsets_s), "go"), {}, 0)


def share(hits):
    """In percent, with its standard error."""
    mean = np.mean(hits)
    return f"{100 * mean:.1f}% (SE {100 * np.sqrt(mean * (1 - mean) / len(hits)):.1f})"


def write_run(file, n_volumes):
    mask = fmri.template_mask(3)
    inside = np.asarray(mask.dataobj) > 0
    data = np.random.default_rng(0).standard_normal((n_volumes, inside.sum()), np.float32)
    data += 200
    write_result(file, Maps(data, inside, mask.affine))


def in_own_process(function, *arguments):
    with get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def stored_run(file, onsets_s=()):
    """The run of ``write_run`` at a TR of 2 s, with six confounds."""
    series, onsets_s = open_series(file), np.asarray(onsets_s, float)
    confounds = dict(
        zip("abcdef", np.random.default_rng(0).normal(size=(6, len(series.data))), strict=True)
    )
    events = onsets_s, 0 * onsets_s, np.full(len(onsets_s), "go")
    return fmri.BoldRun(series.series_image, series.mask_image, 2, *events, confounds, 0)
