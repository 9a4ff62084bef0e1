"""Changing the sampling rate of a signal that arrives in pieces."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import firwin, resample_poly

_ZERO_CROSSINGS = 12  # on each side of the filter; they set how steep it is
_MAX_DENOMINATOR = 20_000  # of the ratio; the filter's length grows with it
_SAME_RATE = 1e-7  # relative; 0.4 ms in an hour
_PASSBAND = 0.9  # of the lower Nyquist frequency
_AT_ONCE = 100_000  # values; more would leave the cache
_OUTPUTS_A_ROW = 8  # of the matrix product that decimates; it divides twice _ZERO_CROSSINGS
_KAISER_BETA = 7.0  # side lobes near −70 dB


def rate_ratio(sfreq: float, new_sfreq: float) -> tuple[Fraction, float]:
    """The ratio by which to resample, and the rate that this really gives."""
    ratio = Fraction(new_sfreq / sfreq).limit_denominator(_MAX_DENOMINATOR)
    reached = float(sfreq * ratio)
    # A header's rounding should not give every run its own rate.
    return ratio, new_sfreq if abs(reached / new_sfreq - 1) < _SAME_RATE else reached


def resample_pieces(
    pieces: Iterable[np.ndarray],
    shape: tuple[int, int],
    ratio: Fraction,
    triggers: Sequence[int] = (),
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Join consecutive pieces (channels × samples) of a signal of this `shape`, at a new rate.

    The result does not depend on where the signal was cut, and sample 0 keeps its time.
    Rows in `triggers` hold codes, which are carried over unfiltered.
    """
    up, down = ratio.numerator, ratio.denominator
    result = np.empty((shape[0], -(-shape[1] * up // down))) if out is None else out
    if ratio == 1:
        done = 0
        for piece in pieces:
            result[:, done : done + piece.shape[1]] = piece
            done += piece.shape[1]
        return result

    half = _ZERO_CROSSINGS * max(up, down)
    context = down * (half // (up * down) + 1)
    held, held_from, done = np.empty((shape[0], 0)), 0, 0
    for piece in pieces:
        held = np.hstack([held, piece]) if held.size else piece
        end = held_from + held.shape[1]
        ready = end if end == shape[1] else (end - context) // down * down
        if ready <= done:
            continue
        first, last, skip = done * up // down, -(-ready * up // down), held_from * up // down
        kept, step = slice(first - skip, last - skip), max(_AT_ONCE // held.shape[1], 1)
        for row in range(0, len(held), step):
            rows = slice(row, row + step)
            result[rows, first:last] = _resampled(held[rows], up, down)[:, kept]
        for row in triggers:
            starts = np.arange(-(-held.shape[1] * up // down)) * down // up
            result[row, first:last] = np.maximum.reduceat(held[row], starts)[kept]
        done = ready
        keep_from = max(done - context, 0)
        held, held_from = held[:, keep_from - held_from :].copy(), keep_from
    return result


def resample_segment(
    pieces: Iterable[np.ndarray],
    span: tuple[int, int],
    result: np.ndarray,
    ratio: Fraction,
    triggers: Sequence[int] = (),
) -> None:
    """Put the samples from `span[0]` to `span[1]` of a recording into the resampled `result`."""
    (start, stop), (up, down) = span, ratio.as_integer_ratio()
    lead = start % down  # samples back to one that lies on both grids
    first, last = -(-start * up // down), -(-stop * up // down)
    origin = (start - lead) * up // down
    earlier = result[:, origin:first].copy()
    led = (
        np.pad(piece, ((0, 0), (lead, 0)), "edge") if lead and not number else piece
        for number, piece in enumerate(pieces)
    )
    shape = (len(result), stop - start + lead)
    resample_pieces(led, shape, ratio, triggers, out=result[:, origin:last])
    result[:, origin:first] = earlier


def _resampled(values: np.ndarray, up: int, down: int) -> np.ndarray:
    """SciPy's `resample_poly` of rows × samples. Whole ratios use a far faster matrix product."""
    factor, (n_rows, n_samples) = max(up, down), values.shape
    taps = _taps(factor)
    if min(up, down) > 1:
        # An electrode's offset would leave a ripple: the filter's phases differ in gain.
        offsets = values[:, :1]
        return offsets + resample_poly(values - offsets, up, down, 1, taps, padtype="edge")
    if down == 1:
        phases = np.pad(taps, (0, factor - 1)).reshape(-1, factor)
        padded = np.pad(values, ((0, 0), (_ZERO_CROSSINGS, _ZERO_CROSSINGS)), "edge")
        near = np.ascontiguousarray(sliding_window_view(padded, len(phases), axis=1))
        return (near @ (phases[::-1] / phases.sum(axis=0))).reshape(n_rows, -1)
    # Each row of `padded` gives its part of the outputs that begin in it, and in the rows before.
    margin, width = _ZERO_CROSSINGS * factor, _OUTPUTS_A_ROW * factor
    count, reach = -(-n_samples // width), 2 * margin // width + 1
    padded = np.empty((n_rows, (count + reach - 1) * width))
    padded[:, :margin], padded[:, margin + n_samples :] = values[:, :1], values[:, -1:]
    padded[:, margin : margin + n_samples] = values
    parts = (padded.reshape(-1, width) @ _banded(factor)).reshape(n_rows, -1, reach, _OUTPUTS_A_ROW)
    result = sum(parts[:, lag : lag + count, lag] for lag in range(reach))
    return np.reshape(result, (n_rows, -1))[:, : -(-n_samples // factor)]


@lru_cache
def _taps(factor: int) -> np.ndarray:
    n_taps = 2 * _ZERO_CROSSINGS * factor + 1
    return firwin(n_taps, _PASSBAND / factor, window=("kaiser", _KAISER_BETA))


@lru_cache
def _banded(factor: int) -> np.ndarray:
    """A row's samples × (rows further back, outputs): the taps at each output's place."""
    taps, width = _taps(factor), _OUTPUTS_A_ROW * factor
    band = np.zeros((len(taps) - 1 + width, _OUTPUTS_A_ROW))
    for output in range(_OUTPUTS_A_ROW):
        band[output * factor :][: len(taps), output] = taps
    return np.hstack(np.split(band, len(band) // width))


def resample(data: np.ndarray, ratio: Fraction) -> np.ndarray:
    """Channels × samples at `ratio` times the rate."""
    return resample_pieces([data], (data.shape[0], data.shape[1]), ratio)
