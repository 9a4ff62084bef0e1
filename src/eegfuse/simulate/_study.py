"""One subject of the simulated study, written as raw BIDS."""

import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pybv

from eegfuse._io import write_arrays, write_columns, write_json, write_nifti

from ._eeg import Heart, Scan, electrode_positions, simulate_recording
from ._eeg_brain import dipole_maps
from ._layout import CONDITIONS, ECHO_TIMES_S, ENCODING, TASK
from ._mri import Head, Region, SimulatedBold, simulate_bold, simulate_head
from ._mri_field import simulate_fieldmaps
from ._mri_head import tissue_image
from ._sources import SOURCES

CHANNELS = (
    "Fp1 Fp2 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 TP9 CP5 CP1 CP2 CP6 TP10 "
    "P7 P3 Pz P4 P8 PO7 PO8 Oz"
).split()
_TR, _N_VOLUMES, _SFREQ, _SIGNAL_SFREQ = 2.0, 110, 1000.0, 250.0
_BRAIN_CENTRE_MM = np.array([0, -18, 5])
_TRIAL_SD = 0.25  # of a source's strength from trial to trial, shared by EEG and BOLD


def _trials(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Onsets on the scanner's clock, and each trial's condition. Pauses let the BOLD fall again."""
    gaps = rng.uniform(0.9, 1.7, 300) + np.where(rng.random(300) < 0.1, 6, 0)
    onsets = np.round(4 + np.cumsum(gaps), 3)
    onsets = onsets[onsets < _N_VOLUMES * _TR - 12]
    return onsets, rng.permutation(len(onsets)) % len(CONDITIONS)


def _own_strengths(number: int, seed: int) -> np.ndarray:
    """One subject's strength of each source: mean 1, SD 0.45.

    Within each dozen subjects the sources' strengths are uncorrelated. Free draws for so few
    often make two sources rise and fall together, and then no method could tell them apart.
    """
    dozen, row = divmod(number - 1, 12)
    draws = np.random.default_rng([seed, 0, dozen]).uniform(size=(12, len(SOURCES)))
    uncorrelated = np.linalg.qr(draws - draws.mean(axis=0))[0] * np.sqrt(12)
    return np.maximum(1 + 0.45 * uncorrelated[row], 0.1)


def _scalp_patterns(radius_m: float) -> np.ndarray:
    """Channels × sources for radial dipoles in a layered sphere; each peaks at 1."""
    places = (np.array([source.position_mm for source in SOURCES]) - _BRAIN_CENTRE_MM) * 7e-4
    outward = places / np.linalg.norm(places, axis=1, keepdims=True)
    patterns = dipole_maps(electrode_positions(CHANNELS), places / radius_m, outward)
    return patterns / np.abs(patterns).max(axis=0)


def warm_caches() -> None:
    """For the fork server: all subjects share the template's tissue and the head model."""
    tissue_image("t1w", 2.0)
    tissue_image("epi", 4.0)
    simulate_recording(channels=CHANNELS, sfreq=_SIGNAL_SFREQ, duration_s=2, seed=0)


def encoding_for(files: Any) -> tuple[str, float] | None:
    """A run is distorted only where its field map is asked for."""
    return ENCODING if files.get("phasediff") else None


def _write_fieldmap(files: Any, head: Head, bold: SimulatedBold) -> None:
    maps = simulate_fieldmaps(head, bold.img.shape, bold.img.affine)
    for key in ("phasediff", "magnitude"):
        write_nifti(files[key], maps[key])
    echoes = dict(zip(("EchoTime1", "EchoTime2"), ECHO_TIMES_S, strict=True))
    run = f"func/{Path(files['bold']).name}"
    write_json(files["phasediff_sidecar"], {"IntendedFor": run, **echoes})


def write_images(files: Any, head: Head, bold: SimulatedBold, task: str, tr: float) -> None:
    for key, image in (("t1w", head.t1w), ("bold", bold.img)):
        write_nifti(files[key], image, is_noisy=True)
    sidecar = {"TaskName": task, "RepetitionTime": tr, "SliceTiming": bold.slice_times_s}
    if encoding := encoding_for(files):
        sidecar |= dict(zip(("PhaseEncodingDirection", "TotalReadoutTime"), encoding, strict=True))
        _write_fieldmap(files, head, bold)
    write_json(files["bold_sidecar"], sidecar)


def write_brainvision(
    files: Any,
    raw: mne.io.BaseRaw,
    task: str,
    onsets: Iterable[float] = (),
    codes: Iterable[int] = (),
) -> None:
    marks = [("Response", 128, time) for time in raw.annotations.onset]
    marks += [("Stimulus", int(code) + 1, time) for code, time in zip(codes, onsets, strict=True)]
    header = Path(files["header"])
    with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=header.parent) as folder:
        pybv.write_brainvision(
            data=raw.get_data(),
            sfreq=_SFREQ,
            ch_names=raw.ch_names,
            fname_base=header.stem,
            folder_out=folder,
            events=[
                {"type": kind, "description": code, "onset": round(time * _SFREQ)}
                for kind, code, time in sorted(marks, key=lambda mark: mark[2])
            ],
        )
        for file in Path(folder).iterdir():
            file.replace(header.parent / file.name)
    types = [kind.upper() for kind in raw.get_channel_types()]
    write_columns(
        files["channels"], {"name": raw.ch_names, "type": types, "units": ["µV"] * len(types)}
    )
    sidecar = {
        "TaskName": task,
        "SamplingFrequency": _SFREQ,
        "EEGReference": "infinity (simulated)",
    }
    write_json(files["eeg_sidecar"], sidecar | {"PowerLineFrequency": 50, "SoftwareFilters": "n/a"})


def _write_events(file: str, onsets: np.ndarray, codes: np.ndarray) -> None:
    types = [CONDITIONS[code] for code in codes]
    write_columns(file, {"onset": onsets, "duration": np.zeros(len(onsets)), "trial_type": types})


def write_subject(files: Any, label: str, seed: int) -> None:
    """Write one subject who looks at faces and houses: raw EEG, BOLD, T1w image and truth.

    Parameters
    ----------
    files
        A path for each key of `subject_files`, and for ``truth``. The folders must exist.
    label
        From `subject_labels`.
    seed
        The study's seed. Each subject draws from it and from its own label.

    Returns
    -------
    None
    """
    rng = np.random.default_rng([seed, int(label)])
    head_seed, bold_seed, eeg_seed = (int(n) for n in rng.integers(2**31, size=3))
    onsets, codes = _trials(rng)
    subject_strengths = _own_strengths(int(label), seed)
    gains = np.array([source.gains for source in SOURCES]).T
    strengths = (
        subject_strengths * gains * (1 + 0.08 * rng.standard_normal(gains.shape))
    )  # conditions × sources
    sizes = strengths[codes] * (1 + _TRIAL_SD * rng.standard_normal((len(codes), len(SOURCES))))

    head = simulate_head(head_seed)
    regions = [
        Region(source.position_mm, 16, onsets, source.bold_percent * size)
        for source, size in zip(SOURCES, sizes.T, strict=True)
    ]
    bold = simulate_bold(
        head,
        n_volumes=_N_VOLUMES,
        tr=_TR,
        regions=regions,
        seed=bold_seed,
        encoding=encoding_for(files),
    )
    write_images(files, head, bold, TASK, _TR)
    _write_events(files["bold_events"], onsets, codes)

    start_s = round(rng.uniform(4, 6), 3)
    duration_s = start_s + _N_VOLUMES * _TR + 3
    times = np.arange(round(duration_s * _SIGNAL_SFREQ)) / _SIGNAL_SFREQ
    patterns = _scalp_patterns(rng.uniform(0.085, 0.097)) * [source.peak_uv for source in SOURCES]
    courses = np.zeros((len(SOURCES), len(times)))
    for onset, size in zip(start_s + onsets, sizes, strict=True):
        near = slice(*np.searchsorted(times, [onset, onset + 0.7]))
        courses[:, near] += size[:, None] * [source.wave(times[near] - onset) for source in SOURCES]
    recording = simulate_recording(
        channels=CHANNELS,
        sfreq=_SFREQ,
        duration_s=duration_s,
        seed=eeg_seed,
        signal=1e-6 * patterns @ courses,
        signal_sfreq=_SIGNAL_SFREQ,
        scan=Scan(tr=_TR, n_slices=len(bold.slice_times_s), n_volumes=_N_VOLUMES, start_s=start_s),
        background_uv=5,
        alpha_uv=3,
        heart=Heart(rate_bpm=rng.uniform(58, 85)),
    )
    write_brainvision(files, recording.raw, TASK, start_s + onsets, codes)
    _write_events(files["eeg_events"], start_s + onsets, codes)
    write_arrays(
        files["truth"],
        subject=label,
        strengths=strengths,
        patterns=patterns,
        channels=CHANNELS,
        sizes=sizes,
    )
