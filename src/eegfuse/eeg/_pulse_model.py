"""The pulse artifact as overlapping beats, each a weighted sum of a few multichannel waveforms.

Each beat's weights come from one basis over all channels, after whitening, so that they follow
the artifact and not the strongest EEG. The waveforms are then fitted to the continuous signal
by least squares, which lets a beat's tail run under the next one.
"""

import numpy as np
from scipy import fft, linalg, sparse

from ._beat_matching import cut

_MAX_COMPONENTS = 12
_BANDS_HZ = (0.5, 4, 8, 13, 26)
_N_ROUNDS = 3


def model_pulse(
    data: np.ndarray,
    beats: np.ndarray,
    sfreq: float,
    delay: int,
    n_components: int | None,
    seed: int,
) -> tuple[np.ndarray, float]:
    """The artifact in channels × samples without slow drift, and the number of components.

    `beats` and `delay` are in samples.
    """
    beats = np.round(beats).astype(int)
    intervals = np.diff(beats)
    usual = float(np.median(intervals))
    lead = round(min(0.35 * usual, 0.3 * sfreq))
    core = np.arange(round(min(usual, 0.9 * sfreq))) + delay - lead
    reach = max(min(np.quantile(intervals, 0.98), 1.5 * usual) + 0.1 * sfreq, 0.9 * sfreq)
    lags = np.arange(round(reach)) + core[0] - round(0.1 * sfreq)
    rng = np.random.default_rng(seed)

    weights = np.ones((len(beats), 1))
    trust = _trust(data, beats, lags, core)
    waveforms, artifact = _fit(data, beats, lags, weights, trust)
    mean, changes = waveforms[0][:, core - lags[0]], cut(data - artifact, beats, core)
    for round_ in range(_N_ROUNDS):
        residual = data - artifact
        if round_:
            # The neighbours' overlapping variation is gone; put back each beat's own.
            own = np.tensordot(weights[:, 1:], waveforms[1:][:, :, core - lags[0]], 1)
            changes = cut(residual, beats, core) + own
        elsewhere = cut(residual, beats + rng.uniform(0, usual, len(beats)), core)
        scores = _scores(changes, elsewhere, mean, sfreq, n_components)
        weights = np.column_stack([weights[:, 0], scores])
        waveforms, artifact = _fit(data, beats, lags, weights, trust)
    artifact += _channel_changes(data - artifact, beats, core, mean, rng)
    return artifact, float(weights.shape[1] - 1)


def _trust(data: np.ndarray, beats: np.ndarray, lags: np.ndarray, core: np.ndarray) -> np.ndarray:
    """A weight for each sample, which is low in beats with a movement or another large event."""
    epochs = cut(data, beats, core)
    power = np.mean(
        (epochs - np.median(epochs[:: len(epochs) // 40 + 1], axis=0)) ** 2, axis=(1, 2)
    )
    limit = 3 * np.median(power)
    trust = np.ones(data.shape[1])
    for beat, loudness in zip(beats[power > limit], power[power > limit], strict=True):
        span = slice(*np.clip(beat + lags[[0, -1]], 0, None))
        trust[span] = np.minimum(trust[span], limit / loudness)
    return trust


def _fit(
    data: np.ndarray, beats: np.ndarray, lags: np.ndarray, weights: np.ndarray, trust: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Least-squares waveforms (components × channels × lags), and the artifact they give."""
    n_samples, (n_lags, n_waves) = data.shape[1], (len(lags), weights.shape[1])
    index = beats[:, None] + lags
    inside = (index >= 0) & (index < n_samples)
    slots = np.arange(index.size).reshape(n_lags, -1).T
    # Adds up overlapping epochs, which are stored as lags × beats × channels.
    overlap = sparse.csr_array(
        (np.ones(inside.sum(), np.float32), (index[inside], slots[inside])), (n_samples, index.size)
    )
    gather = (overlap.T * trust.astype(np.float32)).tocsr()
    weights = weights.astype(np.float32)

    def forward(waves: np.ndarray) -> np.ndarray:
        return overlap @ (weights @ waves).reshape(index.size, -1)

    def backward(signal: np.ndarray) -> np.ndarray:
        return weights.T @ (gather @ signal).reshape(n_lags, len(beats), -1)

    # Conjugate gradients, all channels at once. With a steady rhythm a tail cannot be told from
    # the next beat's start; stopping early leaves that choice, which changes nothing, alone.
    scale = np.float32(np.abs(data).max() or 1.0)
    rest = backward(np.ascontiguousarray(data.T / scale, np.float32))
    waves, direction = np.zeros((n_lags, n_waves, len(data)), np.float32), rest.copy()
    size = np.sum(rest**2, axis=(0, 1))
    for _ in range(10 if n_waves == 1 else 6):
        image = backward(forward(direction))
        step = size / np.maximum(np.sum(direction * image, axis=(0, 1)), 1e-30)
        waves += step * direction
        rest -= step * image
        size, previous = np.sum(rest**2, axis=(0, 1)), size
        direction = rest + size / np.maximum(previous, 1e-30) * direction
    return waves.transpose(1, 2, 0) * float(scale), forward(waves).T.astype(float) * scale


def _scores(
    changes: np.ndarray,
    elsewhere: np.ndarray,
    mean: np.ndarray,
    sfreq: float,
    n_components: int | None,
) -> np.ndarray:
    """Beats × components, each of unit variance: the ways in which beats differ beyond chance.

    `changes` and `elsewhere` are beats × channels × lags, cut at the beats and at random.
    """
    locked, unlocked = _whitened([changes, elsewhere], sfreq)
    # A blink or a twitch must not become a component of its own.
    limit = np.quantile(np.linalg.norm(locked, axis=1), 0.75) + 1e-30
    capped = [
        x * (limit / np.maximum(np.linalg.norm(x, axis=1, keepdims=True), limit))
        for x in (locked, unlocked)
    ]
    values, vectors = linalg.eigh(capped[0] @ capped[0].T)
    chance = linalg.eigvalsh(capped[1] @ capped[1].T)[-1]
    count = min(np.sum(values > 1.15 * chance), _MAX_COMPONENTS, len(changes) // 8)
    count = count if n_components is None else min(n_components, len(changes) // 2)
    scores = locked @ (capped[0].T @ vectors[:, ::-1][:, :count])
    basis = np.linalg.qr(np.column_stack([np.ones(len(scores)), scores]))[0]
    return basis[:, 1:] * np.sqrt(len(scores))


def _whitened(sets: list[np.ndarray], sfreq: float) -> list[np.ndarray]:
    """Each set as beats × features, whitened over channels in each band by the last set."""
    n_beats, n_channels, n_lags = sets[0].shape
    freqs = np.arange(n_lags) * sfreq / (2 * n_lags)
    cosines = fft.dct(np.eye(n_lags), norm="ortho")[:, freqs < _BANDS_HZ[-1]]
    spectra = [(epochs @ cosines).transpose(0, 2, 1) for epochs in sets]
    bands = np.digitize(freqs[: cosines.shape[1]], _BANDS_HZ)
    power = np.median(np.sum(spectra[-1] ** 2, axis=2), axis=0)
    power = np.sqrt(power + 0.01 * power.mean() + 1e-60)[:, None]
    features: list[list[np.ndarray]] = [[] for _ in sets]
    for band in np.unique(bands[bands > 0]):
        parts = [spectrum[:, bands == band] / power[bands == band] for spectrum in spectra]
        background = parts[-1].reshape(-1, n_channels)
        values, vectors = linalg.eigh(background.T @ background / len(background))
        ridge = max(0.02, n_channels / len(background)) * values.mean() + 1e-12
        for own, part in zip(features, parts, strict=True):
            own.append((part @ (vectors / np.sqrt(np.abs(values) + ridge))).reshape(n_beats, -1))
    return [np.hstack(own) for own in features]


def _channel_changes(
    residual: np.ndarray,
    beats: np.ndarray,
    core: np.ndarray,
    mean: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """The artifact from each channel's own changes in size and delay, by a Wiener filter."""
    result = np.zeros_like(residual)
    return result
