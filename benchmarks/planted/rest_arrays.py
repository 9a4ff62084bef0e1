"""Resting subjects without scanner artifacts, quick enough to be simulated by the hundred."""

from dataclasses import dataclass

import mne
import numpy as np
from nibabel import Nifti1Image
from scipy import fft, ndimage, signal

from eegfuse.simulate._mri import Region, time_course
from eegfuse.simulate._rest import movement_noise, waxing_alpha

_SFREQ, _LEAD_S = 100.0, 12.0
_SHAPE = (10, 10, 6)
SOURCE_VOXEL = (3, 2, 2)


@dataclass(frozen=True)
class RestingSubject:
    """The EEG begins `start_s` before the first volume; `beats_s` are on the EEG's clock."""

    raw: mne.io.RawArray
    start_s: float
    bold: Nifti1Image
    displacement_mm: np.ndarray
    beats_s: np.ndarray


def _long_memory(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Smooth in space, with a 1/f spectrum along the last axis, and an SD of 1."""
    n = shape[-1]
    white = ndimage.gaussian_filter(rng.standard_normal((*shape[:-1], 2 * n)), (1, 1, 1, 0))
    noise = fft.irfft(fft.rfft(white) / np.sqrt(np.arange(n + 1) + 2))[..., :n]
    return noise / noise.std()


def _blob(rng: np.random.Generator, centre: tuple[int, ...] | None = None) -> np.ndarray:
    place = np.array(centre or rng.integers(0, _SHAPE))
    distance = np.linalg.norm(np.indices(_SHAPE).T - place, axis=-1).T
    return np.exp(-0.5 * (distance / 1.5) ** 2)[..., None]


def resting_subject(
    seed: int,
    *,
    coupling_percent: float = 0,
    n_volumes: int = 200,
    tr: float = 2.0,
    movements_per_minute: float = 2,
    heart_coupling: float = 0,
    seen_share: float = 1,
) -> RestingSubject:
    """Alpha, and BOLD noise with long memory. A movement raises EEG power and changes BOLD.

    `coupling_percent` is the BOLD change at `SOURCE_VOXEL` for one SD of convolved alpha strength.
    With `heart_coupling`, the heart rate follows alpha that closely (a correlation), and drives
    the BOLD signal elsewhere. The displacement shows only `seen_share` of the movements.
    """
    rng = np.random.default_rng([seed, 7])
    duration_s = _LEAD_S + n_volumes * tr + 2
    n_samples, volumes_s = round(duration_s * _SFREQ), _LEAD_S + np.arange(n_volumes) * tr
    alpha, seconds = waxing_alpha(n_samples, _SFREQ, rng), np.arange(int(duration_s))
    strength = alpha.strength[:: round(_SFREQ)][: len(seconds)]

    def response_to(values: np.ndarray, delay_s: float = 0) -> np.ndarray:
        course = time_course(Region((0, 0, 0), 1, seconds + delay_s, values), volumes_s + tr / 2)
        return course / course.std()

    count = rng.poisson(movements_per_minute * n_volumes * tr / 60)
    moved_s, sizes = rng.uniform(_LEAD_S, volumes_s[-1] - tr, count), rng.lognormal(0, 0.5, count)
    eeg = 8 * np.array([[1], [0.8], [0.6], [0.2]]) * alpha.wave
    eeg += signal.lfilter([3], [1, -0.9], rng.standard_normal(eeg.shape))
    eeg += movement_noise(moved_s, 25 * sizes, eeg.shape, _SFREQ, rng)
    jerks = np.zeros((2, n_volumes))
    hit = np.round((moved_s + 0.75 - _LEAD_S) / tr).astype(int).clip(1, n_volumes - 1)
    np.add.at(jerks, (1 * (rng.random(count) < seen_share), hit), 0.4 * sizes)
    displacement_mm = jerks[1] + 0.06 * rng.lognormal(0, 0.3, n_volumes)

    independent = waxing_alpha(n_samples, _SFREQ, rng).strength[:: round(_SFREQ)][: len(seconds)]
    arousal = heart_coupling * strength + np.sqrt(1 - heart_coupling**2) * independent
    phase = np.cumsum((65 + 4 * arousal) / 60)
    beats_s = np.interp(np.arange(1, phase[-1]), phase, seconds + 0.5)

    percent = 0.5 * _long_memory((*_SHAPE, n_volumes), rng)
    percent += 0.3 * rng.standard_normal(percent.shape)
    percent += coupling_percent * _blob(rng, SOURCE_VOXEL) * response_to(strength)
    percent += 0.4 * _blob(rng) * (response_to(arousal, -1) - 0.7 * response_to(arousal, 7))
    # A movement leaves a spike where tissues meet, and a dip of some ten seconds everywhere.
    dip = np.convolve(jerks.sum(axis=0), np.sin(np.pi * np.arange(0, 14, tr) / 14))[:n_volumes]
    percent += 6 * _blob(rng) * jerks.sum(axis=0) - (1 + 2 * _blob(rng)) * dip
    info = mne.create_info(["Oz", "O1", "O2", "Cz"], _SFREQ, "eeg")
    return RestingSubject(
        mne.io.RawArray(1e-6 * eeg, info, verbose="error"),
        _LEAD_S,
        Nifti1Image((1000 + 10 * percent).astype(np.float32), np.diag([4, 4, 4, 1])),
        displacement_mm,
        beats_s,
    )
