"""Evoked responses with known truth, after the experiments of the three evoked methods."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eegfuse.simulate._bubbles import EYES, MOUTH, bubble_masks, visibility

N170_CHANNELS = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 Cz T8 CP3 CP4 P7 Pz P8 PO7 PO8 Oz".split()
N170_TIMES = np.arange(-25, 101) / 250


@dataclass(frozen=True)
class SimulatedResponse:
    data: np.ndarray  # channels × samples
    contributions: np.ndarray  # evoked sources × channels × samples
    onset: int

    @property
    def clean(self) -> np.ndarray:
        return self.contributions.sum(axis=0)


def simulate_response(
    sir_db: float,
    *,
    snr_db: float = 10,
    n_evoked: int = 2,
    mixing: np.ndarray | None = None,
    n_channels: int = 64,
    seed: int = 0,
) -> SimulatedResponse:
    """Damped sinusoids in 600 samples after 400 of rest, three steady ones, and white noise.

    Both ratios are to the power of the response after the onset. ``mixing`` (channels × sources,
    the evoked ones first) is random by default.
    """
    rng, onset, times = np.random.default_rng(seed), 400, np.arange(-400, 600) / 1000
    n = n_evoked + 3
    mixing = rng.standard_normal((n_channels, n)) if mixing is None else mixing
    waves = np.sin(2 * np.pi * (rng.uniform(4, 40, (n, 1)) * times + rng.random((n, 1))))
    since = times - rng.uniform(0, 0.15, (n_evoked, 1))
    waves[:n_evoked] *= (since >= 0) * np.exp(-since / rng.uniform(0.08, 0.2, (n_evoked, 1)))
    parts = (mixing / np.linalg.norm(mixing, axis=0)).T[:, :, None] * waves[:, None]
    clean, interference = parts[:n_evoked].sum(axis=0), parts[n_evoked:].sum(axis=0)
    size, noise = np.sqrt(np.mean(clean[:, onset:] ** 2)), rng.standard_normal(clean.shape)
    interference *= size / np.sqrt(np.mean(interference**2)) / 10 ** (sir_db / 20)
    data = clean + interference + noise * size / 10 ** (snr_db / 20)
    return SimulatedResponse(data, parts[:n_evoked], onset)


def gamma_sources(
    rng: np.random.Generator, shape: tuple[int, int, int], spread: float | np.ndarray
) -> np.ndarray:
    """Trials × sources × times whose variance has mean 10 and variance ``spread`` over time."""
    scale = np.reshape(spread, (-1, 1)) / 10
    return rng.standard_normal(shape) * np.sqrt(rng.gamma(10 / scale, scale, shape[1:]))


def simulate_bubbles(
    n_trials: int = 600, side: int = 24, seed: int = 0
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Epochs (8 channels, 40 times), masks, correct responses, and the mixing matrix.

    The first source follows the eyes around sample 12, and the second the mouth around sample 26.
    The mouth makes responses correct.
    """
    rng = np.random.default_rng(seed)
    masks, sources = bubble_masks(rng, n_trials, side), gamma_sources(rng, (n_trials, 4, 40), 9.0)
    eyes, mouth = (visibility(masks, place) for place in (EYES, MOUTH))
    for source, (shown, at) in enumerate(((eyes, 12), (mouth, 26))):
        sources[:, source] += 4 * np.outer(shown, np.exp(-(((np.arange(40) - at) / 2) ** 2) / 2))
    mixing = rng.standard_normal((8, 4))
    epochs = mixing @ sources + 0.3 * rng.standard_normal((n_trials, 8, 40))
    return epochs, masks, 2 * mouth + rng.logistic(size=n_trials) > 0, mixing


def simulate_n170(
    gains: np.ndarray,
    points_mm: np.ndarray,
    *,
    effect: float = 0.2,
    overlap_uv: float = 1.0,
    local_uv: float = 0.0,
    n_subjects: int = 12,
    n_trials: int = 70,
    seed: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """Subjects × 2 conditions × trials × channels × ``N170_TIMES`` in µV, and the N170's mean map.

    ``gains`` is points × channels × 3. A bilateral N170 of 6 µV (SD 25%, dipoles moved by 6 mm
    SD) is larger by the share ``effect`` in the first condition. Each subject also has a P1, a
    P3 and 12 background sources, each with ``overlap_uv`` (RMS) of evoked activity of its own.
    ``local_uv`` is evoked activity that is particular to one subject and one electrode.
    """
    rng, times = np.random.default_rng(seed), N170_TIMES
    gains = gains - gains.mean(axis=1, keepdims=True)

    def pattern(place: Any, direction: Any) -> np.ndarray:
        distances = np.linalg.norm(points_mm - place - rng.normal(0, 6, 3), axis=1)
        values = gains[distances.argmin()] @ (direction + rng.normal(0, 0.15, 3))
        return values / np.abs(values).max()

    def slow(*shape: int) -> np.ndarray:
        frequencies = np.fft.rfftfreq(256, 1 / 250)
        spectrum = rng.standard_normal((*shape, 2 * len(frequencies))).view(complex)
        spectrum *= (frequencies > 0) * (frequencies < 30) / np.sqrt(frequencies + 1)
        values = np.fft.irfft(spectrum)[..., : len(times)]
        return values / values.std()

    study, truth = [], []
    for _ in range(n_subjects):
        n170 = np.add(*(pattern((x * 42, -35, 35), (x * 0.5, -0.7, -0.5)) for x in (-1, 1)))
        maps = [n170, pattern((0, -50, 50), (0, -1, 0.2)), pattern((0, -10, 80), (0, -0.3, 1))]
        maps += [pattern(rng.choice(points_mm), rng.standard_normal(3)) for _ in range(12)]
        sources = 3 * slow(2, n_trials, 15) * rng.lognormal(0, 0.4, (2, n_trials, 15, 1))
        sources[:, :, :3] /= 3
        sources[:, :, 3:] += overlap_uv * slow(12) * np.clip(times / 0.1, 0, 1)
        peaks = ((-6, 0.17, 0.018), (5, 0.1, 0.015), (6, 0.32, 0.04))
        for row, (size, latency, width) in enumerate(peaks):
            wave = np.exp(-(((times - rng.normal(latency, 0.006)) / width) ** 2) / 2)
            sizes = size * rng.normal(1, 0.25) * rng.normal(1, 0.3, (2, n_trials, 1))
            sizes[0] *= 1 + effect * (row == 0)
            sources[:, :, row] += sizes * wave
        epochs = np.transpose(maps) @ sources + slow(2, n_trials, gains.shape[1])
        epochs += local_uv * slow(gains.shape[1]) * np.clip(times / 0.1, 0, 1)
        study.append(epochs - epochs[..., times < 0].mean(axis=-1, keepdims=True))
        truth.append(n170)
    return np.array(study), np.mean(truth, axis=0)
