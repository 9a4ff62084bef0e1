"""Removing eye and residual pulse components by ICA, chosen automatically."""

import re
import warnings
from dataclasses import dataclass
from typing import Literal

import numpy as np
from mne.io import BaseRaw
from numpy.typing import ArrayLike
from scipy import ndimage, signal

from eegfuse.ica import ConvergenceWarning, infomax

from ._head import share_kept
from ._positions import directions
from ._pulse.beat_matching import cut
from ._recording import channels_of, each_channel, good_samples, raw_like, read, read_finite
from ._spectrum import band_passed

_MIN_CHANNELS = 8  # with fewer, a component mixes the eyes with the brain
_MAX_COMPONENTS = 20  # artifacts are among the strongest sources
_MAX_SAMPLES = 15_000  # for the fit; enough for that many components
_SAMPLES_A_WEIGHT = 20  # of the unmixing matrix; the usual rule of thumb
_MAX_REMOVED = 3  # of each kind
_PIECE = 100_000  # samples that are read at once, to bound the memory
_FIT_RATE_HZ = 80  # enough samples for the band of blinks and pulse
_HIGH_PASSED_HZ = 0.9  # with a lower edge, drift would take up the components
_JOLT = 20  # times the median size; louder samples are left out of the fit
_RANK_LIMIT = 1e-7  # of the largest variance; less is rounding error
_MAX_ITERATIONS = 60  # artifacts settle in far fewer
_TOLERANCE = 1e-4  # of the gradient; tighter changes no artifact's topography
_HEIGHT_PENALTY = 0.3  # an electrode high on the head is less frontal
_FRONTAL = 0.4  # of the head's radius towards the nose: the F row and all before it
_MOSTLY_PLACED = 0.5  # share of channels from which a component's place can be judged
_EYE_TOP_HZ = 10  # blinks and glances have little above this
_FLAT_V = 1e-9  # SD of a channel that is not connected
_FRONT_OVER_REST = 1.5  # an eye's field at the front, over that elsewhere
_BELOW_ALPHA_HZ = 7  # most of an eye component's power lies below this
_MOSTLY_SLOW = 0.5  # share of its power that must
_FOLLOWS_EOG = 0.8  # correlation that is enough by itself
_RESEMBLES = 0.5  # correlation that is enough for a peaked component
_PEAKED = 2  # excess kurtosis; brain rhythms stay near 0
_BLINK_LIKE = 5  # excess kurtosis that marks blinks without an EOG channel
_SECOND_CHANNEL = 0.3  # of the largest weight
_GLANCE_HZ = 0.5  # the lowest frequency at which the eyes' activity is judged
_ACTIVE_SD = 4  # robust SDs; the EEG seldom goes so far
_SD_A_MEDIAN = 1.48  # of the absolute values of a normal distribution
_LEAST_ACTIVE = 0.002  # share of the time; about one blink a minute
_AROUND_BLINK_S = 1.4  # in all, since the eyelid returns slowly
_FADE_S = 0.4  # so that the subtraction makes no step
_SECOND_POLE = 0.4  # of the first, with the other sign; the eyes then move sideways
_WAVE_S = 0.8  # within which a K-complex's two phases lie
_DEEP = 0.7  # of the highest peak beside it; the troughs beside blinks reach about half
_SPARED_S = (-0.7, 1.2)  # around a K-complex's trough, with its positive phase
_MIN_BEATS = 30  # with fewer, chance makes any power wax and wane
_N_PHASES = 8  # parts of the heart's cycle
_PULSE_SCORE = 0.4  # least share of the power that follows the beat
_CHANCE_SCORE = 4  # over the root of the number of beats: what chance stays below


@dataclass(frozen=True)
class RemovedComponent:
    """A component that was subtracted: `outer(pattern, source)`, in volts.

    `source` (samples) has unit variance; an eye's is zero while the eyes rest.
    `score`, from 0 to 1, is an eye component's correlation
    with the EOG or the foremost channels, or the heartbeat-locked share of a pulse component.
    """

    kind: Literal["eye", "pulse"]
    score: float
    pattern: np.ndarray
    source: np.ndarray


@dataclass(frozen=True)
class IcaCleaning:
    """A recording without the `removed` components, whose patterns run over `channels`.

    `taken` (channels × channels) is the matrix by which they were subtracted, on average over time.
    """

    raw: BaseRaw
    removed: tuple[RemovedComponent, ...]
    channels: tuple[str, ...]
    quality: dict[str, float]
    notes: tuple[str, ...]
    taken: np.ndarray | None = None


def has_ica_channels(raw: BaseRaw) -> bool:
    """Tell whether a recording has enough good EEG channels for `clean_ica`.

    Parameters
    ----------
    raw
        The recording, which need not be loaded.

    Returns
    -------
    bool
    """
    return len(channels_of(raw, "eeg")) >= _MIN_CHANNELS


def clean_ica(
    raw: BaseRaw, beats: ArrayLike | None = None, *, seed: int = 0, eyes: bool = True
) -> IcaCleaning:
    """Decompose the EEG by Infomax, and subtract the components that are clearly artifacts.

    Whatever is in doubt stays.

    Parameters
    ----------
    raw
        Band-passed EEG. With fewer than eight good channels it is returned as it is, with a note.
    beats
        Heartbeats in seconds from the first sample. Pulse components are sought only if they are
        given.
    seed
        For every random choice.
    eyes
        Seek eye components too, with or without an EOG channel.

    Returns
    -------
    IcaCleaning
    """
    picks, sfreq, data = channels_of(raw, "eeg"), raw.info["sfreq"], read(raw)
    channels = tuple(raw.ch_names[pick] for pick in picks)
    notes: list[str] = []
    removed: list[RemovedComponent] = []
    taken = np.zeros((len(picks), len(picks)))  # of the EEG, on average over time
    if fitted := _fit(raw, picks, seed, notes):
        mixing, unmixing = fitted
        sources = np.empty((len(unmixing), raw.n_times))
        for start in range(0, raw.n_times, _PIECE):
            piece = read_finite(raw, picks, start, min(start + _PIECE, raw.n_times))
            sources[:, start : start + _PIECE] = unmixing @ piece
        sources -= sources.mean(axis=1, keepdims=True)
        eye = _eye_scores(raw, picks, mixing, sources, notes) if eyes else {}
        n_spared = 0
        times = np.asarray(() if beats is None else beats, float)
        pulse = {k: s for k, s in _pulse_scores(sources, times * sfreq).items() if k not in eye}
        kinds: dict[Literal["eye", "pulse"], dict[int, float]] = {"eye": eye, "pulse": pulse}
        for kind, scores in kinds.items():
            for k in sorted(scores, key=scores.__getitem__, reverse=True)[:_MAX_REMOVED]:
                active = _when_active(sources[k], sfreq) if kind == "eye" else np.ones(1)
                if kind == "eye":
                    waves = _brain_waves(raw, picks, mixing[:, k], sources[k])
                    active, n_spared = _sparing(active, waves, sfreq), n_spared + len(waves)
                sources[k] *= active
                taken += active.mean() * np.outer(mixing[:, k], unmixing[k])
                if not (size := sources[k].std()):
                    continue
                removed.append(
                    RemovedComponent(kind, scores[k], mixing[:, k] * size, sources[k] / size)
                )
        if n_spared:
            notes.append(
                f"{n_spared} frontal waves are negative, as K-complexes and spikes are and blinks "
                "are not. They were left in the EEG."
            )
    for component in removed:
        for pick, weight in zip(picks, component.pattern, strict=True):
            data[pick] -= weight * component.source
    quality = {
        f"n_{kind}_components_removed": float(sum(each.kind == kind for each in removed))
        for kind in ("eye", "pulse")
    }
    quality["ica_signal_kept"] = share_kept(taken, directions(raw, picks)) if removed else 1.0
    return IcaCleaning(raw_like(raw, data), tuple(removed), channels, quality, tuple(notes), taken)


def _fit(
    raw: BaseRaw, picks: list[int], seed: int, notes: list[str]
) -> tuple[np.ndarray, np.ndarray] | None:
    """Mixing (channels × components) and unmixing, from a subset of the usable samples."""
    if len(picks) < _MIN_CHANNELS:
        notes.append(f"ICA was skipped: it needs {_MIN_CHANNELS} channels, not {len(picks)}.")
        return None
    sfreq = raw.info["sfreq"]
    good = np.flatnonzero(good_samples(raw))
    chosen = good[:: max(round(sfreq / _FIT_RATE_HZ), -(-len(good) // _MAX_SAMPLES), 1)]
    rows = each_channel(raw, picks)
    if raw.info["highpass"] < _HIGH_PASSED_HZ:
        rows = (band_passed(row, sfreq, 1) for row in rows)
    sample = np.array([row[chosen] for row in rows])
    n_components = min(_MAX_COMPONENTS, int(np.sqrt(len(chosen) / _SAMPLES_A_WEIGHT)))
    if n_components >= _MIN_CHANNELS - 1:
        loudness = np.linalg.norm(sample, axis=0)
        sample = sample[:, loudness <= _JOLT * np.median(loudness)]
        variances = np.linalg.eigvalsh(np.cov(sample))
        n_components = min(n_components, int(np.sum(variances > _RANK_LIMIT * variances[-1])))
    if n_components < _MIN_CHANNELS - 1:
        notes.append("ICA was skipped: there is too little usable, independent signal.")
        return None
    with warnings.catch_warnings():
        # Near-Gaussian background components never settle; artifacts do so in a few steps.
        warnings.simplefilter("ignore", ConvergenceWarning)
        result = infomax(sample, n_components, seed, max_iter=_MAX_ITERATIONS, tol=_TOLERANCE)
    return result.mixing, result.unmixing


def _eye_scores(
    raw: BaseRaw, picks: list[int], mixing: np.ndarray, sources: np.ndarray, notes: list[str]
) -> dict[int, float]:
    """Components that are slow and frontal, and either follow the EOG or look like blinks."""
    sfreq, places = raw.info["sfreq"], directions(raw, picks)
    front = _frontal(raw, picks)
    placed = bool(front.any()) or np.isfinite(places[:, 0]).mean() > _MOSTLY_PLACED
    eog = (
        band_passed(read_finite(raw, channels_of(raw, "eog")), sfreq, 1, _EYE_TOP_HZ)
        if channels_of(raw, "eog")
        else np.empty((0, raw.n_times))
    )
    eog = eog[eog.std(axis=1) > _FLAT_V]
    if not len(eog) and not front.any():
        notes.append("Eye components were not sought: no EOG or frontal channel is known.")
        return {}
    leads = [*eog, eog[0] - eog[1]] if len(eog) > 1 else list(eog)
    good = good_samples(raw)

    scores = {}
    for k, (pattern, source) in enumerate(zip(mixing.T, sources, strict=True)):
        # An eye's field is strongest at the front, whatever the reference.
        weights = np.abs(pattern - np.median(pattern))
        peak = int(np.argmax(weights))
        if placed and not (
            front[peak] and _rms(weights[front]) > _FRONT_OVER_REST * _rms(weights[~front])
        ):
            continue
        slow = band_passed(source, sfreq, 1, _EYE_TOP_HZ)[good]
        if (
            band_passed(source, sfreq, 1, _BELOW_ALPHA_HZ)[good].var()
            < _MOSTLY_SLOW * band_passed(source, sfreq, 1)[good].var()
        ):
            continue
        peaked = np.mean(slow**4) / np.mean(slow**2) ** 2 - 3
        with_eog = max((_correlation(slow, lead[good]) for lead in leads), default=0.0)
        if with_eog > _FOLLOWS_EOG or (with_eog > _RESEMBLES and peaked > _PEAKED):
            scores[k] = with_eog
        elif front[peak] and peaked > _BLINK_LIKE:
            # Blinks reach both sides of the forehead; a loose electrode reaches only itself.
            spread = np.sort(weights)[-2] > _SECOND_CHANNEL * weights[peak]
            channel = band_passed(read_finite(raw, [picks[peak]])[0], sfreq, 1, _EYE_TOP_HZ)[good]
            if spread and (with_channel := _correlation(slow, channel)) > _RESEMBLES:
                scores[k] = with_channel
    return scores


def _when_active(source: np.ndarray, sfreq: float) -> np.ndarray:
    """1 within half a second of where an eye component stands out, fading to 0 elsewhere.

    Between blinks and glances it holds little but frontal brain activity, which should stay.
    """
    slow = np.abs(band_passed(source, sfreq, _GLANCE_HZ, _EYE_TOP_HZ))
    active = slow > _ACTIVE_SD * _SD_A_MEDIAN * np.median(slow)
    if active.mean() < _LEAST_ACTIVE:  # the eyes never rest, or never stand out
        return np.ones(len(source))
    near = ndimage.maximum_filter1d(active, round(_AROUND_BLINK_S * sfreq)).astype(float)
    return ndimage.uniform_filter1d(near, round(_FADE_S * sfreq)).round(9)


def _brain_waves(
    raw: BaseRaw, picks: list[int], pattern: np.ndarray, source: np.ndarray
) -> np.ndarray:
    """The samples at which an eye component holds a K-complex, a slow wave or a spike.

    These may have the eyes' topography, but they are negative at the forehead, where a blink is
    positive. A glance down is negative too, but is larger in the EOG; one sideways has two poles.
    """
    sfreq, field = raw.info["sfreq"], pattern - np.median(pattern)
    peak = field[np.argmax(np.abs(field))]
    front = _frontal(raw, picks)
    if not front.any() or np.min(field[front] / peak) < -_SECOND_POLE:
        return np.empty(0, int)
    slow = band_passed(peak * source, sfreq, _GLANCE_HZ, _EYE_TOP_HZ)
    height = _ACTIVE_SD * _SD_A_MEDIAN * np.median(np.abs(slow))
    troughs = signal.find_peaks(-slow, height, distance=_WAVE_S * sfreq)[0]
    reach = 2 * round(_WAVE_S * sfreq) + 1
    # A high-pass puts a trough beside every blink, but a far shallower one.
    troughs = troughs[-slow[troughs] > _DEEP * ndimage.maximum_filter1d(slow, reach)[troughs]]
    for pick in channels_of(raw, "eog"):
        eog = band_passed(read_finite(raw, [pick])[0], sfreq, _GLANCE_HZ, _EYE_TOP_HZ)
        troughs = troughs[np.abs(eog[troughs]) < -slow[troughs]]
    return troughs


def _sparing(active: np.ndarray, waves: np.ndarray, sfreq: float) -> np.ndarray:
    """`active`, faded to 0 around the `waves` (samples)."""
    spared = np.zeros(len(active))
    for wave in waves:
        first, last = np.maximum(wave + np.array(_SPARED_S) * sfreq, 0).astype(int)
        spared[first:last] = 1
    return active * (1 - ndimage.uniform_filter1d(spared, round(_FADE_S * sfreq)).round(9))


def _frontal(raw: BaseRaw, picks: list[int]) -> np.ndarray:
    places = directions(raw, picks)
    front = np.nan_to_num(places[:, 1] - _HEIGHT_PENALTY * np.abs(places[:, 2]), nan=-1) > _FRONTAL
    return front | [bool(re.match(r"fp|af", raw.ch_names[pick], re.IGNORECASE)) for pick in picks]


def _pulse_scores(sources: np.ndarray, beats: np.ndarray) -> dict[int, float]:
    """Components with over 40% of their power tied to the heartbeat's phase.

    After template subtraction the mean is gone, so what counts is power that waxes and wanes.
    """
    beats = np.unique(np.round(beats[(beats >= 0) & (beats < sources.shape[1])]))
    if len(beats) < _MIN_BEATS:
        return {}
    lags = np.arange(round(np.median(np.diff(beats))))
    scores = {}
    for k, source in enumerate(sources):
        power = np.median(cut(source[None], beats, lags)[:, 0] ** 2, axis=0)
        parts = np.array([part.mean() for part in np.array_split(power, min(_N_PHASES, len(lags)))])
        score = 1 - np.sort(parts)[:2].mean() / (parts.mean() or 1.0)
        if max(_PULSE_SCORE, _CHANCE_SCORE / np.sqrt(len(beats))) < score < 1:
            scores[k] = float(score)
    return scores


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2))) if len(values) else 0.0


def _correlation(a: np.ndarray, b: np.ndarray) -> float:
    return float(abs(a @ b) / (np.linalg.norm(a) * np.linalg.norm(b) or 1.0))
