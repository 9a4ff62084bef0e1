"""The pulse artifact as overlapping beats, each a weighted sum of a few multichannel waveforms.

Each beat's weights come from one basis over all channels, after whitening, so that they follow
the artifact and not the strongest EEG. The waveforms are then fitted to the continuous signal
by least squares, which lets a beat's tail run under the next one.
"""

import numpy as np
from scipy import fft, linalg, ndimage

from .beat_matching import cut
from .overlap import add_epochs, epoch_products, fit_waveforms
from .templates import Estimate

_MAX_COMPONENTS = 12  # more have not been seen to stand out
_BANDS_HZ = (0.5, 4, 8, 13, 26)  # edges of the EEG's rhythms, whose topographies differ
_BEATS_A_COMPONENT = 22  # each component takes one beat's worth of EEG with it
_N_ROUNDS = 3  # of weights and waveforms in turn; more change little
_LARGEST_SHIFT_S = 0.048  # under half a wave of the artifact, lest the next wave match
_LEAD = 0.35  # of the interval lies before the artifact's peak, as it rises faster than it decays
_LONGEST_LEAD_S = 0.3  # in a slow heart
_ARTIFACT_S = 0.9  # for which a beat's artifact lasts
_LONG_QUANTILE = 0.98  # of the intervals, which the waveforms must span
_LONGEST = 1.5  # usual intervals; a longer one hides a missed beat
_MARGIN_S = 0.1  # of the waveforms, before and after a beat's own stretch
_ROUGH_BEATS = 40  # are enough for a first median
_CLEAR_TIMING = 0.5  # whitened energy a sample; with less, realigning would follow the EEG
_QUIET = 0.75  # quantile of the beats; the rest may hold blinks or movements
_SHRINKAGE = 0.05  # of the mean variance, added to a covariance before it is inverted
_LOUD = 4  # times the median power; a louder beat counts for less
_ABOVE_CHANCE = 1.15  # a component's variance over the largest in windows cut at random
_BEATS_IF_SHORT = 8  # a component, for the first two in a short run
_POWER_FLOOR = 0.01  # of the mean power, so that empty frequencies are not amplified
_BAND_SHRINKAGE = 0.02  # of the mean variance in a band, at least
_GAIN_SMOOTHING_S = 0.03  # SD; about a quarter of one of the artifact's waves
_ABOVE_EEG = 1.3  # a waveform's power over that of averaged EEG, from which it is kept
_RIDGE = 1e-5  # of the mean diagonal, for channels with no artifact
_N_ERRORS = 4  # standard errors by which a variance must exceed chance
_LEAST_EXCESS = 0.2  # of the chance variance, on the median channel
_CAP = 6  # medians of the absolute values, which is about four SDs
_BETWEEN = (0.4, 0.6, -0.5)  # of an interval: shifts at which a fit sees only the EEG


def model_pulse(
    data: np.ndarray,
    beats: np.ndarray,
    sfreq: float,
    delay: int,
    n_components: int | None,
    seed: int,
) -> Estimate:
    """The artifact in channels × samples without slow drift; `beats` and `delay` are samples."""
    unit = float(np.median(np.abs(data[:, ::7]))) or float(np.abs(data).max())
    if not unit:
        return Estimate(np.zeros(data.shape), 0.0)
    data = (data / unit).astype(np.float32)  # twice as fast, and exact enough for an artifact
    beats = np.round(beats).astype(int)
    intervals = np.diff(beats)
    usual = float(np.median(intervals))
    lead = round(min(_LEAD * usual, _LONGEST_LEAD_S * sfreq))
    core = np.arange(round(min(usual, _ARTIFACT_S * sfreq))) + delay - lead
    reach = max(
        min(np.quantile(intervals, _LONG_QUANTILE), _LONGEST * usual) + _MARGIN_S * sfreq,
        _ARTIFACT_S * sfreq,
    )
    lags = np.arange(round(reach)) + core[0] - round(_MARGIN_S * sfreq)
    rng = np.random.default_rng(seed)

    beats = _realigned(data, beats, core, sfreq)
    weights = np.ones((len(beats), 1), np.float32)
    epochs = cut(data, beats, core)
    trust = _trust(
        epochs - np.median(epochs[:: len(beats) // _ROUGH_BEATS + 1], axis=0),
        beats,
        lags,
        data.shape[1],
    )
    waveforms, artifact = fit_waveforms(data, beats, lags, weights, trust)
    for _ in range(_N_ROUNDS):
        residual = data - artifact
        unexplained = cut(residual, beats, core)
        trust = _trust(unexplained, beats, lags, data.shape[1])
        # The neighbours' overlapping variation is gone; put back each beat's own.
        modelled = (weights[:, 1:], waveforms[1:, :, core - lags[0]])
        elsewhere = cut(residual, beats + rng.uniform(0, usual, len(beats)), core)
        scores = _scores(modelled, unexplained, elsewhere, sfreq, n_components)
        weights = np.column_stack([weights[:, 0], scores]).astype(np.float32)
        waveforms, artifact = fit_waveforms(data, beats, lags, weights, trust)
    eeg = waveforms * (1 - _artifact_share(waveforms, cut(data - artifact, beats, core), sfreq))
    eeg[0] = 0  # the mean is needed whole: with a steady rhythm its ends cancel each other
    add_epochs(artifact, beats + lags[0], -np.tensordot(weights, eeg, 1))
    waveforms -= eeg
    waveforms = waveforms[:, :, core - lags[0]]
    shared = np.multiply(artifact, unit, dtype=float)
    for waves in (waveforms, np.gradient(waveforms, axis=2)):
        shapes = np.tensordot(weights, waves, 1)
        sizes = _channel_changes(data - artifact, beats, core, shapes, usual)
        if sizes.any():
            add_epochs(artifact, beats + core[0], sizes[:, :, None] * shapes)
    return Estimate(np.multiply(artifact, unit, dtype=float), float(weights.shape[1] - 1), shared)


def _realigned(data: np.ndarray, beats: np.ndarray, core: np.ndarray, sfreq: float) -> np.ndarray:
    """Each beat moved to where its artifact best matches the mean, if that is clear enough.

    The artifact's delay varies, and components describe a large shift poorly.
    """
    reach = round(_LARGEST_SHIFT_S * sfreq)
    wide = cut(data, beats, np.arange(core[0] - reach - 1, core[-1] + reach + 2))
    wide = wide[:, :, 2:] - wide[:, :, :-2]  # timing shows best in the slopes
    windows = np.lib.stride_tricks.sliding_window_view(wide, len(core), axis=2)
    best = np.full(len(beats), reach)
    for _ in range(_N_ROUNDS):
        epochs = windows[np.arange(len(beats)), :, best]
        mean = epochs.mean(axis=0)
        epochs -= mean
        weighted = _precision(epochs) @ mean
        if np.sum(weighted * mean) < _CLEAR_TIMING * len(core):
            break
        placed = np.zeros((2 * reach + 1, *wide.shape[1:]), wide.dtype)
        for shift, template in enumerate(placed):
            template[:, shift : shift + len(core)] = weighted
        match = wide.reshape(len(wide), -1) @ placed.reshape(len(placed), -1).T
        previous, best = best, np.argmax(match, axis=1)
        best[(best == 0) | (best == 2 * reach)] = reach
        if np.array_equal(best, previous):
            break
    return beats + best - reach


def _precision(epochs: np.ndarray) -> np.ndarray:
    """The regularised inverse covariance of channels, in the quieter three quarters of epochs."""
    products = epochs @ epochs.transpose(0, 2, 1)
    loudness = np.trace(products, axis1=1, axis2=2)
    quiet = products[loudness <= np.quantile(loudness, _QUIET)]
    values, vectors = linalg.eigh(quiet.mean(axis=0) / epochs.shape[2])
    return vectors / (np.abs(values) + _SHRINKAGE * values.mean() + 1e-30) @ vectors.T


def _trust(misfit: np.ndarray, beats: np.ndarray, lags: np.ndarray, n_samples: int) -> np.ndarray:
    """A weight for each sample, which is low in beats with a movement or another large event."""
    power = np.einsum("bct,bct->b", misfit, misfit)
    limit = _LOUD * np.median(power)
    trust = np.ones(n_samples)
    for beat, loudness in zip(beats[power > limit], power[power > limit], strict=True):
        span = slice(*np.clip(beat + lags[[0, -1]], 0, None))
        trust[span] = np.minimum(trust[span], limit / loudness)
    return trust


def _scores(
    modelled: tuple[np.ndarray, np.ndarray],
    unexplained: np.ndarray,
    elsewhere: np.ndarray,
    sfreq: float,
    n_components: int | None,
) -> np.ndarray:
    """Beats × components, each of unit variance: the ways in which beats differ beyond chance.

    `modelled` has the weights and waveforms of the differences explained so far. The others are
    beats × channels × lags: the residual at the beats, and the residual cut at random.
    """
    (weights, waveforms), n_beats = modelled, len(unexplained)
    shapes, unknown, unlocked = _whitened([waveforms, unexplained, elsewhere], sfreq)
    known = weights @ shapes
    locked = known + unknown
    # A blink or a twitch must not become a component of its own.
    limit = np.quantile(np.linalg.norm(unknown, axis=1), _QUIET) + 1e-30
    unknown, unlocked = (
        x * (limit / np.maximum(np.linalg.norm(x, axis=1, keepdims=True), limit))
        for x in (unknown, unlocked)
    )
    capped = [known + unknown, unlocked]
    most = min(_MAX_COMPONENTS if n_components is None else max(n_components, 1), n_beats)
    largest = (n_beats - most, n_beats - 1)
    values, vectors = linalg.eigh(capped[0] @ capped[0].T, subset_by_index=largest)
    chance = linalg.eigvalsh(capped[1] @ capped[1].T)[-1]
    count = min(
        np.sum(values > _ABOVE_CHANCE * chance),
        max(n_beats // _BEATS_A_COMPONENT, min(n_beats // _BEATS_IF_SHORT, 2)),
    )
    count = count if n_components is None else min(n_components, n_beats // 2)
    scores = locked @ (capped[0].T @ vectors[:, ::-1][:, :count])
    basis = np.linalg.qr(np.column_stack([np.ones(len(scores)), scores]))[0]
    return basis[:, 1:] * np.sqrt(len(scores))


def _whitened(sets: list[np.ndarray], sfreq: float) -> list[np.ndarray]:
    """Each set as beats × features, whitened over channels in each band by the last set."""
    _, n_channels, n_lags = sets[0].shape
    freqs = np.arange(n_lags) * sfreq / (2 * n_lags)
    cosines = fft.dct(np.eye(n_lags, dtype=np.float32), norm="ortho")[:, freqs < _BANDS_HZ[-1]]
    spectra = [np.tensordot(epochs, cosines, 1).transpose(0, 2, 1) for epochs in sets]
    bands = np.digitize(freqs[: cosines.shape[1]], _BANDS_HZ)
    power = np.median(np.sum(spectra[-1] ** 2, axis=2), axis=0)
    power = np.sqrt(power + _POWER_FLOOR * power.mean() + 1e-30)[:, None]
    features: list[list[np.ndarray]] = [[] for _ in sets]
    for band in np.unique(bands[bands > 0]):
        parts = [spectrum[:, bands == band] / power[bands == band] for spectrum in spectra]
        background = parts[-1].reshape(-1, n_channels)
        values, vectors = linalg.eigh(background.T @ background / len(background))
        ridge = max(_BAND_SHRINKAGE, n_channels / len(background)) * values.mean() + 1e-12
        for feature_blocks, part in zip(features, parts, strict=True):
            white = np.tensordot(part, vectors / np.sqrt(np.abs(values) + ridge), 1)
            feature_blocks.append(white.reshape(len(part), part.shape[1] * n_channels))
    return [np.hstack(blocks) for blocks in features]


def _artifact_share(waveforms: np.ndarray, residual: np.ndarray, sfreq: float) -> np.ndarray:
    """Components × 1 × lags: a Wiener gain that is 0 where a waveform is only averaged EEG."""
    precision = _precision(residual)
    energy = np.einsum("bct,bct->b", precision @ residual, residual)
    noise = np.median(energy) / residual.size
    power = np.mean(precision @ waveforms * waveforms, axis=1, keepdims=True)
    power = ndimage.gaussian_filter1d(power, _GAIN_SMOOTHING_S * sfreq)
    return np.clip(1 - (_ABOVE_EEG * noise / np.maximum(power, 1e-30)) ** 2, 0, 1)


def _channel_changes(
    residual: np.ndarray, beats: np.ndarray, core: np.ndarray, shapes: np.ndarray, usual: float
) -> np.ndarray:
    """How much more of `shapes` (beats × channels × lags) each beat has on each channel alone.

    The same fit between the beats shows how much of it is EEG; a Wiener filter leaves that.
    """
    n_channels = len(residual)
    between = [(beats + share * usual).astype(int) for share in _BETWEEN]
    precision = _precision(cut(residual, between[2], core))
    normal = precision * np.mean(shapes @ shapes.transpose(0, 2, 1), axis=0)
    solver = linalg.pinvh(normal + _RIDGE * np.trace(normal) / n_channels * np.eye(n_channels))

    weighted = precision @ residual

    def fitted(times: np.ndarray) -> np.ndarray:
        return epoch_products(weighted, times + core[0], shapes) @ solver

    sizes, chance = fitted(beats), np.vstack([fitted(times) for times in between])
    seen, expected = (np.mean(_capped(x) ** 2, axis=0) for x in (sizes, chance))
    ratio, error = seen / np.maximum(expected, 1e-30), np.sqrt(3 / len(beats))
    real = (ratio > 1 + _N_ERRORS * error) | (
        np.median(ratio) > 1 + max(_LEAST_EXCESS, _N_ERRORS * error / n_channels**0.5)
    )
    excess = np.diag(np.maximum(seen - expected, 0) * real)
    noise = _capped(chance).T @ _capped(chance) / len(chance)
    noise += np.diag((_SHRINKAGE + n_channels / len(chance)) * expected + 1e-30)
    return _capped(sizes) @ np.linalg.solve(excess + noise, excess)


def _capped(values: np.ndarray) -> np.ndarray:
    """Columns clipped at about four SDs, as judged by their medians."""
    limit = _CAP * np.median(np.abs(values), axis=0)
    return np.clip(values, -limit, limit)
