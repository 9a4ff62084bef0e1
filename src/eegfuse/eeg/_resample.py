"""Changing the sampling rate of a signal that arrives in pieces."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

_ZERO_CROSSINGS = 12


def rate_ratio(sfreq: float, new_sfreq: float) -> tuple[Fraction, float]:
    """The ratio by which to resample, and the rate that this really gives."""
    ratio = Fraction(new_sfreq / sfreq).limit_denominator(20_000)
    reached = float(sfreq * ratio)
    # A header's rounding (1e-7 is 0.4 ms in an hour) should not give every run its own rate.
    return ratio, new_sfreq if abs(reached / new_sfreq - 1) < 1e-7 else reached


def resample_pieces(
    pieces: Iterable[np.ndarray],
    shape: tuple[int, int],
    ratio: Fraction,
    triggers: Sequence[int] = (),
) -> np.ndarray:
    """Join consecutive pieces (channels × samples) of a signal of this `shape`, at a new rate.

    The result does not depend on where the signal was cut, and sample 0 keeps its time.
    Rows in `triggers` hold codes, which are carried over unfiltered.
    """
    up, down = ratio.numerator, ratio.denominator
    result = np.empty((shape[0], -(-shape[1] * up // down)))
    if ratio == 1:
        done = 0
        for piece in pieces:
            result[:, done : done + piece.shape[1]] = piece
            done += piece.shape[1]
        return result

    from scipy.signal import firwin, resample_poly  # slow to import, and often not needed

    half = _ZERO_CROSSINGS * max(up, down)
    taps = firwin(2 * half + 1, 0.9 / max(up, down), window=("kaiser", 7.0))
    context = down * (half // (up * down) + 1)
    held, held_from, done = np.empty((shape[0], 0)), 0, 0
    for piece in pieces:
        held = np.hstack([held, piece])
        end = held_from + held.shape[1]
        ready = end if end == shape[1] else (end - context) // down * down
        if ready <= done:
            continue
        first, last, skip = done * up // down, -(-ready * up // down), held_from * up // down
        for row, values in enumerate(held):
            if row in triggers:
                codes = np.maximum.reduceat(
                    values, np.arange(-(-len(values) * up // down)) * down // up
                )
                result[row, first:last] = codes[first - skip : last - skip]
                continue
            # An electrode's offset would leave a ripple: the filter's phases differ in gain.
            new = resample_poly(values - values[0], up, down, window=taps, padtype="edge")
            result[row, first:last] = new[first - skip : last - skip] + values[0]
        done = ready
        keep_from = max(done - context, 0)
        held, held_from = held[:, keep_from - held_from :].copy(), keep_from
    return result


def resample(data: np.ndarray, ratio: Fraction) -> np.ndarray:
    """Channels × samples at `ratio` times the rate."""
    return resample_pieces([data], (data.shape[0], data.shape[1]), ratio)
