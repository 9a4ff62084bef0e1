"""The brain's own EEG: many dipoles in a layered sphere, with alpha at the back."""

from functools import cache, lru_cache

import mne
import numpy as np
from scipy import fft

_HEAD_RADIUS_M = 0.09
_N_DIPOLES = 300
_N_ALPHA_DIPOLES = 6
_ECCENTRICITY = (0.4, 0.82)  # of the head's radius; the brain ends at 0.9
_LOWEST = -0.25  # of the head's radius: there is no cortex further below the ears


def dipole_maps(positions: np.ndarray, places: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """Channels × dipoles in MNE's four-layer sphere, against a reference at infinity.

    The electrodes' `positions` and the dipoles' `places` are in units of the head's radius.
    """
    gains = _lead_field(positions.astype(float).tobytes(), places.astype(float).tobytes())
    return np.sum(gains * moments, axis=-1)


def random_dipoles(count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Places within the brain and unit moments, both dipoles × 3."""
    height, angle = rng.uniform(_LOWEST, 1, count), rng.uniform(0, 2 * np.pi, count)
    ring = np.sqrt(1 - height**2)
    outward = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])
    moments = rng.normal(size=(count, 3))
    moments /= np.linalg.norm(moments, axis=1, keepdims=True)
    return outward * rng.uniform(*_ECCENTRICITY, (count, 1)), moments


def background(
    positions: np.ndarray,
    n_samples: int,
    sfreq: float,
    sizes_uv: tuple[float, float],
    brain: str,
    rng: np.random.Generator,
) -> np.ndarray:
    """Channels × samples in volts: 1/f activity and alpha, whose RMS are `sizes_uv`."""
    n_fft = fft.next_fast_len(n_samples, real=True)
    freqs = fft.rfftfreq(n_fft, 1 / sfreq)
    freqs = freqs[freqs <= 120]

    def activity(mixing: np.ndarray, amplitude: np.ndarray, size_uv: float) -> np.ndarray:
        white = rng.standard_normal((mixing.shape[1], 2 * len(freqs)))
        spectrum = (mixing @ white).view(complex) * amplitude
        rms = np.sqrt(2 * np.sum(np.abs(spectrum) ** 2) / len(mixing)) / n_fft
        return spectrum * (size_uv * 1e-6 / rms)

    if brain not in ("dipoles", "field"):
        raise ValueError(f'The brain is "dipoles" or "field", not {brain!r}')
    shared, posterior = _dipoles(positions, rng) if brain == "dipoles" else _field(positions)
    pink = freqs / (freqs + 0.3) ** 1.6 / np.sqrt(1 + (freqs / 45) ** 4)
    peak = np.exp(-0.5 * ((freqs - rng.uniform(9, 11)) / 0.7) ** 2)
    spectrum = activity(shared, pink, sizes_uv[0]) + activity(posterior, peak, sizes_uv[1])
    return fft.irfft(spectrum.astype(np.complex64), n_fft)[:, :n_samples]


def _dipoles(positions: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Channels × sources for the 1/f activity, and for alpha."""
    # Every head has the same places, so that one lead field serves; the moments are its own.
    places = random_dipoles(_N_DIPOLES, np.random.default_rng(0))[0]
    moments = rng.normal(size=places.shape) * rng.lognormal(0, 0.4, (_N_DIPOLES, 1))
    maps = dipole_maps(positions, places, moments)
    # Independent Gaussian sources can be mixed down to one a channel, which saves time.
    values, vectors = np.linalg.eigh(maps @ maps.T)
    occipital = np.argsort(places[:, 1])[: 4 * _N_ALPHA_DIPOLES]
    alpha = rng.choice(occipital, _N_ALPHA_DIPOLES, replace=False)
    outward = dipole_maps(positions, places, places + 0.2 * moments)
    return vectors * np.sqrt(np.abs(values)) @ vectors.T, outward[:, alpha]


def _field(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same from no head model: channels are the more alike, the nearer they lie."""
    distance = np.linalg.norm(positions[:, None] - positions, axis=-1)
    shared = np.linalg.cholesky(np.exp(-distance / 0.9) + 1e-6 * np.eye(len(positions)))
    sources = np.array([[-0.35, -0.85, 0.4], [0.35, -0.85, 0.4]])
    return shared, np.exp(-np.sum((positions[:, None] - sources) ** 2, axis=-1) / 0.8)


@cache
def _sphere() -> mne.bem.ConductorModel:
    return mne.make_sphere_model((0, 0, 0), _HEAD_RADIUS_M, verbose="error")


@lru_cache(maxsize=8)
def _lead_field(positions: bytes, places: bytes) -> np.ndarray:
    """Channels × dipoles × 3; the arguments are bytes so that they can be cached."""
    electrodes, dipoles = (np.frombuffer(each).reshape(-1, 3) for each in (positions, places))
    electrodes = electrodes / np.linalg.norm(electrodes, axis=1, keepdims=True)
    info = mne.create_info(len(electrodes), 1.0, "eeg")
    on_scalp = dict(zip(info.ch_names, _HEAD_RADIUS_M * electrodes, strict=True))
    info.set_montage(mne.channels.make_dig_montage(on_scalp, coord_frame="head"), verbose="error")
    points = {"rr": _HEAD_RADIUS_M * dipoles, "nn": np.tile([0.0, 0.0, 1.0], (len(dipoles), 1))}
    space = mne.setup_volume_source_space(pos=points, verbose="error")
    forward = mne.make_forward_solution(info, None, space, _sphere(), meg=False, verbose="error")
    return forward["sol"]["data"].reshape(len(electrodes), len(dipoles), 3)
