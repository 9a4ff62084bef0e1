"""Heartbeats from the ECG, or from the pulse artifact where the ECG fails."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
from mne.io import BaseRaw
from scipy import ndimage

from eegfuse._errors import DataError

from .._recording import channels_of, each_channel
from .._resample import resample
from .._spectrum import band_passed
from .beat_matching import best_train, cut, exact_peaks, usual_interval
from .locked import locked_share
from .trains import USUAL_DELAY_S, Train, train_from_ecg, train_from_eeg

_LOWEST_RATE = 60  # Hz; below it the QRS complex is lost
_LONGEST_INTERVAL_S = 3  # 20 beats a minute
_WORKING_HZ = 250  # beats are sought near this rate, and then timed between samples
_MAX_CHANNELS = 33  # about as many show the pulse artifact well enough
_CLEAR = 0.85  # likeness of a beat that the ECG shows well
_GAP = 1.5  # usual intervals between clear beats, from which one may be missing
_EEG_WEIGHT = 0.8  # of the EEG's likeness where the ECG is in doubt
_ECG_WEIGHT = 0.25  # of the ECG's there; it still sharpens the timing
_OTHER_BEAT_S = 0.1  # from the ECG's nearest beat
_ONE_MISSED = 1.7  # usual intervals
_TOO_MANY_MISSED = 4.5  # usual intervals; the rhythm cannot place beats over more
_PREMATURE = 0.8  # of the usual interval
_SHOWN = 0.5  # likeness of the EEG at a beat whose artifact shows
_AGREE_S = 0.05  # between a beat of the ECG and one of the EEG, beyond their usual lag
_RUN_BEATS = 7  # over which the ECG and the EEG are compared; one odd beat decides nothing
_FEWEST_AGREEING = 0.1  # share of the beats, from which an ECG is of use
_BETTER = 1.5  # times the locked power at the ECG's beats, from which the EEG's are the true ones
_PULSE_SHARE = 0.04  # of the EEG's power; the heart's own field and its evoked response have less
_PULSE_BAND_HZ = (2, 20)  # the artifact's, above blinks


@dataclass(frozen=True)
class Heartbeats:
    """R-peak times in seconds from the first sample; empty where no heartbeat shows.

    `quality` has `heart_rate_bpm`, `n_heartbeats`, and `n_heartbeats_inferred`: those placed by
    the rhythm alone. `pulse_share` is the share of the EEG's power at 2–20 Hz that repeats with
    the beats after the QRS complex, and `from_ecg` tells whether an ECG shows them.
    """

    times_s: np.ndarray
    quality: dict[str, float]
    notes: tuple[str, ...]
    pulse_share: float = 0.0
    from_ecg: bool = False

    @property
    def shows_pulse(self) -> bool:
        """Whether the EEG has a pulse artifact, as it does in a magnet until it is cleaned."""
        return self.pulse_share > _PULSE_SHARE


def detect_heartbeats(raw: BaseRaw) -> np.ndarray:
    """Find the heartbeats: `find_heartbeats` without the quality figures and notes.

    Parameters
    ----------
    raw
        A recording that is free of gradient artifact. It need not have an ECG.

    Returns
    -------
    numpy.ndarray
        R-peak times in seconds from the first sample.
    """
    found = find_heartbeats(raw)
    if not len(found.times_s):
        raise DataError(f"{found.notes[-1]} Check the ECG, and remove the gradient artifact first.")
    return found.times_s


def find_heartbeats(raw: BaseRaw) -> Heartbeats:
    """Find the heartbeats in a recording that is free of gradient artifact.

    QRS complexes are found by their k-Teager energy, then corrected against a template: extra ones
    are dropped and missed ones added, from the EEG's pulse artifact wherever the ECG is absent,
    saturated or noisy.

    Parameters
    ----------
    raw
        The recording, with or without an ECG.

    Returns
    -------
    Heartbeats
    """
    ecg_picks, eeg_picks = channels_of(raw, "ecg"), channels_of(raw, "eeg")
    if not ecg_picks and not eeg_picks:
        raise DataError("There is no ECG or EEG channel. Check the channels' types.")
    if raw.info["sfreq"] < _LOWEST_RATE or raw.n_times < _LONGEST_INTERVAL_S * raw.info["sfreq"]:
        raise DataError("Heartbeats need 3 s at 60 Hz or more. Use a longer or faster recording.")
    step = max(int(raw.info["sfreq"] // _WORKING_HZ), 1)
    sfreq = raw.info["sfreq"] / step

    def channels(picks: list[int]) -> Iterator[np.ndarray]:
        return (resample(row[None], Fraction(1, step))[0] for row in each_channel(raw, picks))

    leads = [train for lead in channels(ecg_picks) if (train := train_from_ecg(lead, sfreq))]
    ecg = max(leads, key=lambda train: train.match * train.coverage, default=None)
    eeg = None
    if eeg_picks:
        used = eeg_picks[:: len(eeg_picks) // _MAX_CHANNELS + 1]
        slow = np.empty((len(used), -(-raw.n_times // step)))
        for row, channel in zip(slow, channels(used), strict=True):
            row[:] = band_passed(channel, sfreq, *_PULSE_BAND_HZ)
        eeg = train_from_eeg(slow, sfreq, ecg.beats if ecg else None)
        if ecg is not None and not _confirms(eeg, ecg, sfreq):
            ecg, eeg = _checked(ecg, eeg, slow, sfreq)

    notes = []
    if ecg is not None:
        beats, n_from_eeg = _combined(ecg, eeg, sfreq)
        if n_from_eeg:
            notes.append(f"{n_from_eeg} heartbeats that the ECG missed were found in the EEG.")
    elif eeg is not None:
        beats = exact_peaks(eeg.curve, eeg.beats)
        notes.append(
            f"{'The ECG is unusable' if ecg_picks else 'There is no ECG'}, so heartbeats were "
            f"found in the EEG and placed {USUAL_DELAY_S * 1000:.0f} ms before the pulse's peak."
        )
    else:
        quality = {"heart_rate_bpm": np.nan, "n_heartbeats": 0.0, "n_heartbeats_inferred": 0.0}
        return Heartbeats(np.empty(0), quality, ("No heartbeat shows in the ECG or the EEG.",))

    inferred = _missed(beats)
    times = np.sort(np.r_[beats, inferred]) / sfreq
    if len(inferred):
        notes.append(f"{len(inferred)} hidden heartbeats were placed by the rhythm alone.")
    intervals = np.diff(np.r_[0, times, raw.n_times / raw.info["sfreq"]])
    if blind := intervals[intervals > _LONGEST_INTERVAL_S].sum():
        notes.append(f"No heartbeat was found for {blind:.0f} s; any pulse artifact stays there.")
    inner = intervals[1:-1]
    quality = {
        "heart_rate_bpm": float(60 / inner[inner < 2 * np.median(inner)].mean()),
        "n_heartbeats": float(len(times)),
        "n_heartbeats_inferred": float(len(inferred)),
    }
    share = locked_share(slow, beats, sfreq) if eeg_picks else 0.0
    return Heartbeats(times, quality, tuple(notes), share, ecg is not None)


def _confirms(eeg: Train | None, ecg: Train, sfreq: float) -> bool:
    """Whether the pulse artifact follows the ECG's beats throughout the run."""
    if eeg is None or ecg.coverage < eeg.coverage - _FEWEST_AGREEING:
        return False
    return bool(ndimage.median_filter(_shown(eeg, ecg.beats, sfreq), _RUN_BEATS).min() > _SHOWN)


def _shown(train: Train, beats: np.ndarray, sfreq: float) -> np.ndarray:
    return ndimage.maximum_filter1d(train.curve, 2 * round(_AGREE_S * sfreq) + 1)[beats]


def _checked(
    ecg: Train, guided: Train | None, slow: np.ndarray, sfreq: float
) -> tuple[Train | None, Train | None]:
    """The ECG's and the EEG's trains, with the ECG silenced where the EEG shows other beats.

    A lead that comes off can still beat: it keeps time with the gradients, or with its noise.
    """
    free = train_from_eeg(slow, sfreq, None)
    if free is None:
        return ecg, guided
    at_ecg, at_eeg = (locked_share(slow, train.beats, sfreq) for train in (ecg, free))
    half = round(np.median(np.diff(free.beats)) / 2)
    marks = np.zeros((1, len(free.curve)))
    marks[0, ecg.beats] = 1
    lags, reach = np.arange(-half, half + 1), round(_AGREE_S * sfreq)
    counts = cut(marks, free.beats, lags).sum(axis=(0, 1))
    lag = int(lags[np.argmax(ndimage.gaussian_filter1d(counts, reach / 2))])
    beats = free.beats + lag
    beats = beats[(beats >= 0) & (beats < len(free.curve))]
    agree = cut(marks, beats, np.arange(-reach, reach + 1)).any(axis=(1, 2))
    share = ndimage.uniform_filter1d(agree.astype(float), _RUN_BEATS, mode="mirror")
    if np.mean(share > _CLEAR) < _FEWEST_AGREEING:
        return (None, free) if at_eeg > _BETTER * at_ecg else (ecg, guided)
    free = replace(free, beats=beats, curve=ndimage.shift(free.curve, lag, order=0))
    # Beats that only the ECG has speak against it as much as those that it misses.
    confirmed = (_shown(free, ecg.beats, sfreq) > _SHOWN).astype(float)
    confirmed = ndimage.uniform_filter1d(confirmed, _RUN_BEATS, mode="mirror")
    share = np.minimum(share, np.interp(beats, ecg.beats, confirmed))
    clear = ndimage.median_filter(free.curve[beats], _RUN_BEATS, mode="mirror") > _CLEAR
    failed = ndimage.maximum_filter1d(clear & (share < 1 - 2.5 / _RUN_BEATS), _RUN_BEATS)
    silenced = np.interp(np.arange(len(free.curve)), beats, failed) > 0.5
    # The EEG's beats stand in there, so that the rhythm is the heart's.
    kept = np.sort(np.r_[ecg.beats[~silenced[ecg.beats]], beats[silenced[beats]]])
    return replace(ecg, beats=kept, curve=np.where(silenced, 0, ecg.curve)), free


def _combined(ecg: Train, eeg: Train | None, sfreq: float) -> tuple[np.ndarray, int]:
    """Beats realigned on ECG and EEG together, and how many only the EEG shows."""
    if eeg is None:
        return exact_peaks(ecg.curve, ecg.beats), 0
    # The ECG times a beat better, so the EEG decides only around beats that the ECG shows badly.
    clear = ecg.beats[ecg.curve[ecg.beats] > _CLEAR]
    doubtful = np.zeros(len(ecg.curve), bool)
    edges = np.r_[-1e9, clear, 1e9]
    usual = usual_interval(ecg.beats, edges[:-1])
    for (start, stop), interval in zip(pairwise(edges), usual, strict=True):
        if stop - start > _GAP * interval:
            room = 0.5 * interval
            doubtful[int(max(start + room, 0)) : int(np.clip(stop - room, 0, len(doubtful)))] = True
    curve = np.where(doubtful, _EEG_WEIGHT * eeg.curve + _ECG_WEIGHT * ecg.curve, ecg.curve)
    beats = best_train(curve, sfreq, ecg.beats)
    distance = np.abs(
        ecg.beats[np.rint(np.interp(beats, ecg.beats, range(len(ecg.beats)))).astype(int)] - beats
    )
    from_eeg = (distance > _OTHER_BEAT_S * sfreq) | (ecg.curve[beats] == 0)
    return exact_peaks(curve, beats), int(from_eeg.sum())


def _missed(beats: np.ndarray) -> np.ndarray:
    """Evenly spaced beats for gaps of two to four intervals.

    A pause that makes up for an early beat is no gap.
    """
    intervals = np.diff(beats)
    usual = usual_interval(beats, beats[1:])
    added = []
    for k in np.flatnonzero(
        (intervals > _ONE_MISSED * usual) & (intervals < _TOO_MANY_MISSED * usual)
    ):
        if not k or intervals[k - 1] > _PREMATURE * usual[k]:
            count = round(intervals[k] / usual[k])
            added += [beats[k] + intervals[k] * n / count for n in range(1, count)]
    return np.array(added)
