"""Stretches that no template can mend: clipped, missing, or with unexplained artifact."""

from collections import defaultdict

import numpy as np
from mne.io import BaseRaw

from .._alignment import sharpen
from .._recording import bridge_gaps, channels_of, mark_bad, stretches_of

_SMALLEST_RANGE = 4e-4  # volts; no amplifier saturates below this
_PAD_S = 0.1  # on both sides of damage, which the resampling filter spreads
_WINDOW_S = 0.1  # in which loudness is measured; longer than a slice
_MOSTLY = 0.2  # share of the run; beyond it the channel goes, not the time
_N_WATCHED = 5  # channels are enough for a median
_LEFT_OVER = 0.1  # of the artifact's size; more is something that no template fitted
_LOUD = 8  # times the usual fast activity; muscles seldom reach it on most channels
_MIN_AT_RAIL = 5  # samples; fewer may share a value by chance
_JUST_BELOW = 0.002  # of the channel's range


class Damage:
    """Watches a recording go by in pieces, then annotates the result."""

    def __init__(self, raw: BaseRaw, picks: list[int]) -> None:
        self.raw, self.picks, self.sfreq = raw, picks, raw.info["sfreq"]
        self.eeg = channels_of(raw, "eeg")
        self.spans: dict[str, dict[int, list[np.ndarray]]] = {
            kind: defaultdict(list) for kind in ("clipped", "missing")
        }
        self.times: list[float] = []
        self.loudness: list[float] = []

    def check_recorded(self, piece: np.ndarray, start: int) -> None:
        """Note clipping in all channels × samples as read; bridge missing values in place."""
        join = 2 * _PAD_S * self.sfreq
        tops, bottoms, gaps = piece.max(axis=1), piece.min(axis=1), {}
        if not np.isfinite([tops, bottoms]).all():
            gaps = bridge_gaps(piece)
            tops, bottoms = piece.max(axis=1), piece.min(axis=1)
        for row in self.picks:
            if row in gaps:
                self.spans["missing"][row].append(start + stretches_of(gaps[row], join))
            if len(samples := _clipped(piece[row], tops[row], bottoms[row])):
                self.spans["clipped"][row].append(start + stretches_of(samples, join))

    def check_cleaned(self, piece: np.ndarray, start: int) -> None:
        """Note how much fast activity is left on a typical channel."""
        rows = self.eeg or self.picks
        width = round(_WINDOW_S * self.sfreq)
        data = sharpen(piece[rows[:: max(len(rows) // _N_WATCHED, 1)]], self.sfreq)
        starts = np.arange(0, max(data.shape[1] - width // 2, 1), width)
        power = np.add.reduceat(data**2, starts, axis=1) / width
        self.loudness += np.sqrt(np.median(power, axis=0)).tolist()
        self.times += ((start + starts) / self.sfreq).tolist()

    def annotate(self, result: BaseRaw, artifact_size: float) -> tuple[float, list[str]]:
        """Mark `result`; return the seconds marked, and notes."""
        notes, total = [], 0.0
        duration = self.raw.n_times / self.sfreq
        for kind, by_row in self.spans.items():
            spans = {row: np.vstack(parts) / self.sfreq for row, parts in sorted(by_row.items())}
            if others := [row for row in spans if row not in self.eeg]:
                notes.append(f"Partly {kind}, though not marked: {self._names(others)}.")
            eeg = {row: _merged(spans[row]) for row in spans if row in self.eeg}
            # A few channels that fail throughout should not cost every trial.
            lost = [row for row in eeg if np.diff(eeg[row]).sum() > _MOSTLY * duration]
            if lost and len(lost) <= len(self.eeg) // 2:
                result.info["bads"] = [*result.info["bads"], *(self.raw.ch_names[r] for r in lost)]
                notes.append(f"Marked bad, as {kind} much of the time: {self._names(lost)}.")
                eeg = {row: eeg[row] for row in eeg if row not in lost}
            if eeg:
                stretches = _merged(np.vstack(list(eeg.values())), pad=0)
                mark_bad(result, stretches, f"BAD_{kind}")
                total += (seconds := float(np.diff(stretches).sum()))
                notes.append(f"{seconds:.1f} s in which the EEG is {kind} were marked bad.")
        if artifact_size:
            limit = max(_LEFT_OVER * artifact_size, _LOUD * float(np.median(self.loudness)))
            starts = np.array(self.times)[np.array(self.loudness) > limit]
            if len(starts):
                stretches = _merged(np.column_stack([starts, starts + _WINDOW_S]))
                mark_bad(result, stretches, "BAD_gradient")
                total += (seconds := float(np.diff(stretches).sum()))
                notes.append(
                    f"{seconds:.1f} s with artifact that no template fits, such as preparation "
                    f"pulses, were marked bad (the first at {starts[0]:.1f} s)."
                )
        return total, notes

    def _names(self, rows: list[int]) -> str:
        return ", ".join(self.raw.ch_names[row] for row in rows)


def _clipped(values: np.ndarray, top: float, bottom: float) -> np.ndarray:
    """Samples that pile up at the largest or smallest value."""
    piles = np.empty(0, int)
    for rail in (top, bottom):
        if abs(rail) < _SMALLEST_RANGE:
            continue
        if np.count_nonzero(is_at_rail := values == rail) < _MIN_AT_RAIL:
            continue
        at_rail = np.flatnonzero(is_at_rail)
        # A rounded peak repeats its top value too, but the values just below it as often.
        near = np.count_nonzero(np.abs(values - rail) < _JUST_BELOW * (top - bottom)) - len(at_rail)
        if top == bottom or (top - bottom > _SMALLEST_RANGE / 2 and len(at_rail) > 2 * near):
            piles = np.union1d(piles, at_rail)
    return piles


def _merged(spans: np.ndarray, pad: float = _PAD_S) -> np.ndarray:
    """Stretches × (start, stop), widened by `pad`, with overlapping ones joined."""
    spans = spans[np.argsort(spans[:, 0])] + [-pad, pad]
    stops = np.maximum.accumulate(spans[:, 1])
    breaks = np.flatnonzero(spans[1:, 0] > stops[:-1])
    return np.column_stack([spans[np.r_[0, breaks + 1], 0], stops[np.r_[breaks, -1]]])
