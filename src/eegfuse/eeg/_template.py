"""The gradient artifact of aligned volumes, as a few waveforms and each volume's share of them.

The waveforms are the mean volume, its slow change, its steps at head movements, and the
principal components of what is left. Each is an average over volumes, and so holds some EEG;
that part is given back wherever the artifact does not stand out from it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ._alignment import sharpen
from ._slices import SliceTemplate

_EEG_BAND_HZ = 150
_SMALLEST_CHANGE = 3e-4  # of the artifact; less is not worth the risk of fitting the heartbeat
_MAX_COMPONENTS = 12


@dataclass(frozen=True)
class Template:
    """One channel's artifact, volumes × samples, is `shares @ waveforms`."""

    shares: np.ndarray
    waveforms: np.ndarray
    noise: float  # variance of a sample of the sharpened residual


@dataclass(frozen=True)
class Variation:
    """How one channel's sharpened volumes differ from their mean."""

    gram: np.ndarray  # volumes × volumes
    sizes: np.ndarray  # each volume's relative size, less 1
    energy: float  # of the mean


def variation(epochs: np.ndarray, sfreq: float) -> Variation:
    features = sharpen(epochs, sfreq)
    mean = features.mean(axis=0)
    features -= mean
    energy = float(mean @ mean)
    sizes = (features @ mean).astype(float) / (energy or 1.0)
    return Variation((features @ features.T).astype(float), sizes, energy)


def find_movements(channels: list[Variation]) -> list[int]:
    """Volumes at which the artifact takes on a new shape and keeps it."""
    gram = np.sum([channel.gram for channel in channels], axis=0)
    energy, count, side = sum(channel.energy for channel in channels), len(gram), 3
    if count < 4 * side:
        return []
    contrasts = np.zeros((count, count))
    for volume in range(side, count - side + 1):
        contrasts[volume, volume - side : volume + side] = np.repeat([-1, 1], side) / side
    steps = np.sum(contrasts @ gram * contrasts, axis=1)
    threshold = max(20 * np.median(steps[side:-side]), 0.005**2 * energy)
    movements = []
    while steps.max() > threshold:
        volume = int(np.argmax(steps))
        # One spoilt volume makes a step too, but its neighbours on both sides stay alike.
        pairs = [(volume - reach, volume + reach - 1) for reach in range(2, side + 1)]
        if min(gram[v, v] + gram[w, w] - 2 * gram[v, w] for v, w in pairs) > 0.5 * steps[volume]:
            movements.append(volume)
        steps[max(volume - side, 0) : volume + side + 1] = 0
    return sorted(movements)


def sliding_basis(count: int, movements: list[int], n_volumes: int) -> np.ndarray:
    """Orthonormal volumes × k that span a template which changes over `n_volumes`.

    It is piecewise linear, and starts afresh at each movement. The first column is constant.
    """
    columns = []
    for stretch in np.split(np.arange(count), movements):
        n_knots = 1 if len(stretch) < 8 else round(len(stretch) / n_volumes) + 1
        for height in np.eye(n_knots):
            column = np.zeros(count)
            column[stretch] = np.interp(stretch, np.linspace(*stretch[[0, -1]], n_knots), height)
            columns.append(column)
    basis, triangle = np.linalg.qr(np.column_stack([np.ones(count), *columns[:-1]]))
    return basis * np.sign(np.diag(triangle))


def fit_template(
    epochs: np.ndarray,
    core: slice,
    sfreq: float,
    basis: np.ndarray,
    changes: Variation,
    slices: SliceTemplate | None,
) -> Template:
    """Fit one channel's volumes × samples, of which `core` is exactly one period."""
    shares, noise = _with_components(basis, changes, core.stop - core.start)
    shares = shares.astype(np.float32)
    waveforms = shares.T @ epochs
    rows = np.unique(np.linspace(0, len(epochs) - 1, 12).astype(int))
    residual = epochs[rows, core] - shares[rows] @ waveforms[:, core]
    freedom = max(np.sum(1 - np.sum(shares[rows] ** 2, axis=1)), 0.5)
    n_bins = min(int(_EEG_BAND_HZ * residual.shape[1] / sfreq), residual.shape[1] // 2 + 1)
    background = np.sum(np.abs(fft.rfft(residual)[:, :n_bins]) ** 2, axis=0, dtype=float) / freedom
    background[0] = background[1]
    background = _running(np.mean, background, 3 if freedom > 6 else 7) + 1e-30

    spectra = fft.rfft(waveforms[:, core].astype(float))
    eeg = np.zeros_like(spectra)
    eeg[0, :n_bins] = _eeg_in_mean(spectra[0], background, slices)
    mean = (spectra[0] - eeg[0])[:n_bins]
    for k in range(1, len(spectra)):
        rest = _without_size_and_delay(spectra[k, :n_bins], mean, background)
        gain = _artifact_share(rest, background)
        if (peak := np.abs(shares[:, k]).max()) > 0.7:
            # A component of one volume may be a twitch: it may not outgrow the artifact.
            gain *= np.abs(rest) * peak < np.abs(mean) * shares[0, 0]
        eeg[k, :n_bins] = (1 - gain) * rest
    margins = (core.start, epochs.shape[1] - core.stop)
    waveforms -= np.pad(fft.irfft(eeg, residual.shape[1]), ((0, 0), margins), "edge")
    return Template(shares, waveforms, noise)


def fit_partial(
    template: Template, nearest: int, epoch: np.ndarray, present: slice, sfreq: float
) -> np.ndarray:
    """The artifact of a volume that was not part of the fit, judged by its `present` samples."""
    shares = template.shares[nearest].astype(float)
    sharp = sharpen(template.waveforms[:, present], sfreq).astype(float)
    misfit = sharpen(epoch[present], sfreq) - shares @ sharp
    unexplained = misfit @ misfit / max(len(misfit), 1)
    # The ridge keeps a short piece near its neighbour; 10 allows for correlated samples.
    ridge = 10 * len(template.shares) * max(template.noise, 0.01 * unexplained) + 1e-30
    shares += np.linalg.solve(sharp @ sharp.T + ridge * np.eye(len(sharp)), sharp @ misfit)
    return shares.astype(np.float32) @ template.waveforms


def cancel_adaptively(residual: np.ndarray, artifact: np.ndarray, sfreq: float) -> np.ndarray:
    """What a short filter of the artifact, refitted for each volume, explains of the residual."""
    lags = np.arange(-2, 3) * max(round(sfreq / 250), 1)
    explained = np.empty_like(residual)
    for volume, (rest, reference) in enumerate(zip(residual, artifact, strict=True)):
        delayed = np.array([np.roll(reference, lag) for lag in lags], float)
        # Fitting on differences keeps the EEG's slow waves from steering the filter.
        slopes = np.diff(delayed)
        explained[volume] = np.linalg.lstsq(slopes @ slopes.T, slopes @ np.diff(rest))[0] @ delayed
    return explained


def _with_components(
    basis: np.ndarray, changes: Variation, length: int
) -> tuple[np.ndarray, float]:
    """Add the size and the principal components that stand out; also give the noise variance."""
    count = len(basis)

    def remainder(basis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        outside = np.eye(count) - basis @ basis.T
        values, vectors = np.linalg.eigh(outside @ changes.gram @ outside)
        return values[::-1][: count - basis.shape[1]], vectors[:, ::-1]

    values, vectors = remainder(basis)
    if len(values) < 2:
        return basis, float(np.sum(values)) / length
    floor = max(np.quantile(values, 0.4, method="lower"), 0.0)
    sizes = changes.sizes - basis @ (basis.T @ changes.sizes)
    if np.mean(sizes**2) * changes.energy > max(20 * floor / length, 1e-8 * changes.energy):
        basis = np.column_stack([basis, sizes / np.linalg.norm(sizes)])
        values, vectors = remainder(basis)
    chance = 1.3 * floor * (1 + np.sqrt(4 * count / length)) ** 2  # Marchenko and Pastur's edge
    n_clear = np.sum(values > max(chance, _SMALLEST_CHANGE**2 * count * changes.energy))
    n_kept = min(n_clear, len(values) * 2 // 3, _MAX_COMPONENTS)
    return np.column_stack([basis, vectors[:, :n_kept]]), floor / length


def _running(statistic: Callable[..., np.ndarray], values: np.ndarray, width: int) -> np.ndarray:
    padded = np.pad(values, width // 2, "edge")
    return statistic(np.lib.stride_tricks.sliding_window_view(padded, width), axis=1)


def _artifact_share(spectrum: np.ndarray, background: np.ndarray) -> np.ndarray:
    """A Wiener gain: near 1 for a line that stands out, or in a band that does as a whole."""
    ratio = np.maximum(np.abs(spectrum) ** 2 / background, 1e-12)
    band = _running(np.median, ratio, 21) / np.log(2)
    return np.clip(np.maximum(1 - (3 / ratio) ** 2, 1 - 1.3 / band), 0, 1)


def _eeg_in_mean(
    spectrum: np.ndarray, background: np.ndarray, slices: SliceTemplate | None
) -> np.ndarray:
    """The EEG in the mean volume's low bins: what neither slices nor harmonics explain."""
    rest = spectrum[: len(background)]
    if slices is not None:
        other = (spectrum - slices(spectrum))[: len(background)]
        risks = [np.minimum(np.abs(x) ** 2, 4 * background)[1:].sum() for x in (rest, other)]
        rest = other if risks[1] < risks[0] else rest
    eeg = (1 - _artifact_share(rest, background)) * rest
    eeg[0] = 0
    return eeg


def _without_size_and_delay(
    spectrum: np.ndarray, mean: np.ndarray, background: np.ndarray
) -> np.ndarray:
    for shape in (mean, 1j * np.arange(len(mean)) * mean):
        weighted = shape / background
        if (energy := np.vdot(weighted, shape).real) > 0:
            spectrum = spectrum - shape * np.vdot(weighted, spectrum).real / energy
    return spectrum
