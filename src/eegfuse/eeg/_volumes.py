"""When the scanner acquired each volume, from its markers and from its artifact."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from mne.io import BaseRaw

from eegfuse._errors import DataError

from ._alignment import best_lag, sharpen, strong_channels, switch_on
from ._markers import Train, is_scanner_name, marker_trains
from ._recording import annotation_onsets, channels_of, read_finite, stretches_of
from ._repetition import find_period, repeats

_PIECE_S = 20
_PRESENT = 0.7  # correlation of a volume with another
_ABSENT = 0.2


@dataclass(frozen=True)
class Volumes:
    """The scanner's volumes in an EEG recording. Times are seconds from the first sample.

    Attributes
    ----------
    onsets_s
        Every volume, unmarked ones too. `scans` holds the same, as one array a scan.
    marked_s
        The marker train, with missing markers filled and doubled ones dropped. Empty where the
        volumes were found from the signal.
    tr
        Seconds between volumes on the EEG's clock (of the longest scan, where scans differ).
    has_artifact
        False where there are scanner markers, but the gradient artifact is already removed.
    """

    onsets_s: np.ndarray
    marked_s: np.ndarray
    tr: float
    marker: str | None
    has_artifact: bool
    scans: tuple[np.ndarray, ...]
    quality: dict[str, float]
    notes: tuple[str, ...]


def find_volumes(
    raw: BaseRaw, volume_marker: str = "auto", *, tr: float | None = None
) -> Volumes | None:
    """Find the volumes; None where there is no sign of a scanner. Reads `raw` in pieces.

    Markers are annotations, or codes on a stim channel. With "auto", a regular train is taken
    if it has a scanner's name, or if the artifact repeats with it. `tr` (s) is a hint.
    """
    signal = _Signal(raw)
    names, times = _events(raw)
    trains = marker_trains(names, times, str(volume_marker), tr)
    train, has_artifact = _choose(trains, signal, tr, trusted=volume_marker != "auto")
    notes: list[str] = []
    scans: list[np.ndarray] = []
    marked = np.empty(0)
    if train is not None:
        scans, marked = list(train.scans), train.times
        if has_artifact:
            scans, marked = _check_against_signal(train, signal)
        notes += _repairs(train, marked, volume_marker)
    unmarked = _unmarked_scans(signal, scans if has_artifact else [], tr, notes)
    if unmarked and train is not None and not has_artifact:
        notes.append(f"The gradient artifact does not follow the markers {train.name}.")
        scans = []
    if train is None and not unmarked:
        if volume_marker != "auto":
            raise DataError(
                f"The markers {volume_marker!r} are not evenly spaced, and the signal shows no "
                'scanner. Name the volume marker, or use "auto".'
            )
        return None

    scans = _joined(sorted([*scans, *unmarked], key=lambda scan: scan[0]))
    onsets, longest = np.concatenate(scans), max(scans, key=len)
    period = float(np.ptp(longest) / (len(longest) - 1))
    has_artifact = has_artifact or bool(unmarked)
    if train is None:
        notes.append("There are no regular volume markers: volumes were found from the artifact.")
    elif len(onsets) > len(marked):
        notes.append(
            f"{len(onsets) - len(marked)} volumes without a marker were found from the artifact, "
            f"{np.sum(onsets < marked[0] - period / 2)} of them before the first marker."
        )
    if not has_artifact:
        notes.append("There are volume markers but no gradient artifact: it was already removed.")
    if len(scans) > 1:
        counts = ", ".join(str(len(scan)) for scan in scans)
        notes.append(f"The recording holds {len(scans)} scans, of {counts} volumes.")
    if tr is not None and abs(period / tr - 1) > 0.002:
        notes.append(f"The volumes are {period:.4f} s apart, but the stated TR is {tr:g} s.")
    quality = {"n_volumes": float(len(onsets)), "tr_s": period}
    marker = train.name if train else None
    return Volumes(
        onsets, marked, period, marker, has_artifact, tuple(scans), quality, tuple(notes)
    )


class _Signal:
    """Reads stretches of the channels that show the artifact. Times are in seconds."""

    def __init__(self, raw: BaseRaw) -> None:
        self.raw, self.sfreq = raw, raw.info["sfreq"]
        self.end = raw.n_times / self.sfreq
        self.picks = (
            channels_of(raw, "eeg")
            or channels_of(raw, "eeg", "eog", "ecg", "emg", bads=True)
            or channels_of(raw, "misc", "bio", bads=True)
        )
        if not self.picks:
            raise DataError("There is no EEG or ECG channel. Check the channels' types.")

    def read(self, start: float, stop: float, picks: list[int] | None = None) -> np.ndarray:
        first, last = (int(np.clip(t * self.sfreq, 0, self.raw.n_times)) for t in (start, stop))
        if last <= first:
            return np.empty((len(picks or self.picks), 0))
        return read_finite(self.raw, picks or self.picks, first, last)

    def strong(self, start: float, stop: float) -> list[int]:
        rows = strong_channels(sharpen(self.read(start, min(stop, start + 4)), self.sfreq))
        return [self.picks[row] for row in rows]

    def volume(self, onset: float, period: float, picks: list[int]) -> np.ndarray:
        """Sharpened channels × samples from the sample nearest `onset`; zero outside the file."""
        first, length = round(onset * self.sfreq), round(period * self.sfreq)
        start, stop = max(first, 0), min(first + length, self.raw.n_times)
        result = np.zeros((len(picks), length))
        if stop > start:
            data = read_finite(self.raw, picks, start, stop)
            result[:, start - first : stop - first] = sharpen(data, self.sfreq)
        return result

    def match(
        self, known: float, guess: float, period: float, picks: list[int]
    ) -> tuple[float, float]:
        """The onset near `guess` of a volume like that at `known`, and their correlation."""
        period = min(period, max(self.end - guess, 0.05 * period))
        reference, data = (self.volume(time, period, picks) for time in (known, guess))
        lag, correlation = best_lag(reference, data, max(0.012 * self.sfreq, 2))
        if np.linalg.norm(data) < 0.1 * np.linalg.norm(reference):
            correlation = 0.0  # hum can resemble an artifact, but is far smaller
        steps = round(guess * self.sfreq) - round(known * self.sfreq) + lag
        return known + steps / self.sfreq, correlation

    def follow(self, known: float, edge: float, step: float, picks: list[int]) -> list[float]:
        """Onsets of the volumes beyond `edge`, in the direction of `step`, while they last."""
        found, skipped = [edge], 0
        while skipped < 2:  # a single spoilt volume does not end a scan
            guess = found[-1] + (skipped + 1) * step
            if not -1 / self.sfreq < guess < self.end:
                break
            onset, correlation = self.match(known, guess, abs(step), picks)
            # After a pause, a volume off the grid belongs to another scan.
            if correlation < _PRESENT or (skipped and abs(onset - guess) * self.sfreq > 2):
                skipped += 1
                continue
            if skipped and self._is_silent(known, found[-1] + step, abs(step), picks):
                break
            found += np.linspace(found[-1], max(onset, 0), skipped + 2)[1:].tolist()
            known, skipped = onset if correlation > 0.95 else known, 0
        return found[1:]

    def _is_silent(self, known: float, onset: float, period: float, picks: list[int]) -> bool:
        usual, here = (np.linalg.norm(self.volume(t, period, picks)) for t in (known, onset))
        return bool(here < 0.5 * usual)


def _events(raw: BaseRaw) -> tuple[list[str], np.ndarray]:
    """Names and times of annotations, and of the steps to a code on stim channels."""
    names, times = list(raw.annotations.description), list(annotation_onsets(raw))
    piece = round(_PIECE_S * raw.info["sfreq"])
    for pick in channels_of(raw, "stim", bads=True):
        before = 0
        for start in range(0, raw.n_times, piece):
            codes = read_finite(raw, [pick], start, min(start + piece, raw.n_times))[0]
            codes = np.round(codes).astype(np.int64) & 0xFFFF  # higher bits are BioSemi's status
            steps = np.flatnonzero((np.diff(codes, prepend=before) != 0) & (codes != 0))
            names += [f"{raw.ch_names[pick]}/{code}" for code in codes[steps]]
            times += list((start + steps) / raw.info["sfreq"])
            before = codes[-1]
    return names, np.array(times)


def _choose(
    trains: list[Train], signal: _Signal, tr: float | None, *, trusted: bool
) -> tuple[Train | None, bool]:
    """The scanner's train, and whether the artifact repeats with it."""
    named = [train for train in trains if trusted or is_scanner_name(train.name)]
    for train in trains:
        scan, period = max(train.scans, key=len), train.period
        starts = {scan[int(share * (len(scan) - 2))] for share in (0.5, 0.2, 0.8)}
        for start in sorted(starts):
            picks = signal.strong(start, start + period)
            data = signal.read(start, start + max(2 * period, 3), picks)
            if not repeats(data, signal.sfreq, period * signal.sfreq, marked=True):
                continue
            if any(train is other for other in named) or _spans_scan(train, signal, tr, picks):
                return train, True
            break
    return (named[0] if named else None), False


def _spans_scan(train: Train, signal: _Signal, tr: float | None, picks: list[int]) -> bool:
    """Whether a train marks every volume's start, as stimuli that are locked to the TR do not."""
    scan, period = max(train.scans, key=len), train.period
    data = signal.read(scan[0], min(scan[-1] + period, scan[0] + 30), picks)
    own, is_tr = find_period(data, signal.sfreq, tr) or (0.0, False)
    if is_tr and period > 1.5 * own / signal.sfreq:
        return False
    known = scan[len(scan) // 2]
    first = [scan[0], *signal.follow(known, scan[0], -period, picks)][-1]
    start = _artifact_start(signal, known, first, period, picks)
    return start is None or abs((start - first + period / 2) % period - period / 2) < 0.1


def _check_against_signal(train: Train, signal: _Signal) -> tuple[list[np.ndarray], np.ndarray]:
    """Scans as far as their artifact reaches, and the markers without those filled in a pause."""
    scans, marked, period = [], [], train.period
    for whole in train.scans:
        is_filled = np.isin(whole, train.filled)
        real = whole[~is_filled]
        known = real[(len(real) - 1) // 2]
        picks = signal.strong(known, known + period)

        def absent(onset: float, known: float = known, picks: list[int] = picks) -> bool:
            return signal.match(known, onset, period, picks)[1] < _ABSENT

        kept = np.flatnonzero(
            [not (f and absent(t)) for t, f in zip(whole, is_filled, strict=True)]
        )
        marked.append(whole[kept])
        for start, stop in stretches_of(kept):
            while stop - start > 2 and absent(whole[start]):
                start += 1
            while (
                stop - start > 2
                and whole[stop - 1] + period < signal.end
                and absent(whole[stop - 1])
            ):
                stop -= 1
            before = signal.follow(known, whole[start], -period, picks)
            after = signal.follow(known, whole[stop - 1], period, picks)
            scans.append(np.r_[before[::-1], whole[start:stop], after])
    return [scan for scan in scans if len(scan) > 1], np.concatenate(marked)


def _repairs(train: Train, marked: np.ndarray, volume_marker: str) -> list[str]:
    notes = []
    if volume_marker == "auto" and not is_scanner_name(train.name):
        notes.append(f"{train.name} was taken as the volume marker: the artifact repeats with it.")
    if train.marks_slices:
        notes.append(f"{train.name} marks slices; the first of each volume was used.")
    if n_filled := np.isin(marked, train.filled).sum():
        notes.append(f"{n_filled} missing volume markers were filled in.")
    if train.n_dropped:
        notes.append(f"{train.n_dropped} doubled or misplaced volume markers were dropped.")
    return notes


def _joined(scans: list[np.ndarray]) -> list[np.ndarray]:
    """Scans in order, with those that overlap or continue each other made one."""
    result = scans[:1]
    for scan in scans[1:]:
        last = result[-1]
        period = np.median(np.diff(last))
        scan = scan[scan > last[-1] + min(period / 2, 0.1)]
        if len(scan) and abs(scan[0] - last[-1] - period) < 0.012:
            result[-1] = np.r_[last, scan]
        elif len(scan) > 1:
            result.append(scan)
    return result


def _unmarked_scans(
    signal: _Signal, known: list[np.ndarray], tr: float | None, notes: list[str]
) -> list[np.ndarray]:
    """Search the parts of the recording that the known scans leave free."""
    taken = [(scan[0], 2 * scan[-1] - scan[-2]) for scan in known]
    edges = [0.0, *np.ravel(taken), signal.end]
    free, found = list(zip(edges[::2], edges[1::2], strict=True)), []
    while free:
        start, stop = free.pop()
        for first, last in _loud_stretches(signal, start, stop):
            scan, is_tr = _scan_within(signal, first, last, tr)
            scan = scan[(scan > start - 0.1) & (scan < stop - 0.1)]
            if len(scan) < 3:
                continue
            found.append(scan)
            free += [(start, scan[0]), (2 * scan[-1] - scan[-2], stop)]
            if not is_tr:
                notes.append(
                    f"From {scan[0]:.1f} s the slices follow each other evenly, so the TR cannot "
                    "be told from the signal; a multiple of their spacing stands in for it."
                )
            break
    return found


def _loud_stretches(signal: _Signal, start: float, stop: float) -> list[tuple[float, float]]:
    """Where most channels have the most fast activity; the longest stretches first."""
    if stop - start < 2:
        return []
    width = round(0.25 * signal.sfreq)
    picks = signal.picks[:: max(len(signal.picks) // 7, 1)]
    times, sizes = [], []
    for first, last in pairwise([*np.arange(start, stop, _PIECE_S), stop]):
        data = sharpen(signal.read(first, last, picks), signal.sfreq)
        windows = data[:, : data.shape[1] // width * width].reshape(len(data), -1, width)
        sizes += np.median(windows.std(axis=2), axis=0).tolist()
        times += (first + np.arange(windows.shape[1]) * width / signal.sfreq).tolist()
    loud = np.flatnonzero(np.array(sizes) > 0.25 * np.sort(sizes)[-5])
    # Join across the silences of sparse sampling, but try unbroken stretches as well.
    spans = {(times[a] + 0.25, times[b - 1]) for gap in (2, 40) for a, b in stretches_of(loud, gap)}
    return sorted((s for s in spans if s[1] - s[0] > 1.2), key=lambda s: (s[0] - s[1], s))[:12]


def _scan_within(
    signal: _Signal, start: float, stop: float, tr: float | None
) -> tuple[np.ndarray, bool]:
    """Onsets of the scan in the middle of a stretch, and whether their spacing is the TR."""
    middle = (start + stop) / 2
    start, stop = max(start, middle - 20), min(stop, middle + 20)
    picks = signal.strong(start, stop)
    data = signal.read(start, stop, picks)
    samples, is_tr = find_period(data, signal.sfreq, tr) or (0.0, False)
    if not samples or not repeats(data, signal.sfreq, samples, marked=False):
        return np.empty(0), False
    period = samples / signal.sfreq
    known = max(middle - period / 2, start)
    first = [known, *signal.follow(known, known, -period, picks)][-1]
    true_start = _artifact_start(signal, known, first, period, picks)
    if true_start is not None:
        known += (true_start - first + period / 2) % period - period / 2
    before, after = (signal.follow(known, known, step, picks) for step in (-period, period))
    return np.r_[before[::-1], known, after], is_tr


def _artifact_start(
    signal: _Signal, known: float, first: float, period: float, picks: list[int]
) -> float | None:
    """When the artifact begins, within a period of `first`; None if the file begins later."""
    known = signal.match(first + period, known, period, picks)[0]
    expected, data = [], []
    for onset in (first - period, first):
        # The two cuts start on whole samples; turn the known volume by the difference.
        lag = (
            (onset - known) * signal.sfreq
            - round(onset * signal.sfreq)
            + round(known * signal.sfreq)
        )
        volume = signal.volume(known, period, picks)
        turn = np.exp(-2j * np.pi * np.fft.rfftfreq(volume.shape[1]) * lag)
        expected.append(np.fft.irfft(np.fft.rfft(volume) * turn, volume.shape[1]))
        data.append(signal.volume(onset, period, picks))
    start = first - period + switch_on(np.hstack(data), np.hstack(expected)) / signal.sfreq
    return start if start > 0.1 else None
