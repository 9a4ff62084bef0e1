"""Sifting, compiled: one kernel for one channel or many, which runs without Python's lock.

Two steps are written as vector operations, which LLVM maps to whatever the processor has: an
envelope's pieces are too short for the compiler's own vector loops, and it does not gather
comparisons into bits. They check no bounds. They stay in this file because numba's cache would
not notice an edit to another.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types

_intrinsic: Any = extending.intrinsic  # its callers leave out the first argument
_LANES, _BITS = 8, 64
_MAX_SIFTS = 200
# Rilling's rule: mean ÷ amplitude of the envelopes is small nearly everywhere, and nowhere large.
_SMALL, _LARGE, _EXCEPTED = 0.05, 0.5, 0.05
_ROUNDING = 1e-10  # of the signal's range; extrema of anything smaller are rounding error


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the installation nor the user's cache folder is writable
        return numba.njit(**options)(function)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, vector: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


@_intrinsic
def _write_cubic(
    typing: Any, out: Any, index: Any, start: Any, a: Any, b: Any, c: Any, d: Any
) -> Any:
    """``out[index + i] = a + bt + ct² + dt³`` at ``t = start + i``, for ``i`` below _LANES."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector, lane = ir.VectorType(ir.DoubleType(), _LANES), ir.IntType(32)

        def repeated(value: Any) -> Any:
            first = builder.insert_element(vector(ir.Undefined), value, lane(0))
            return builder.shuffle_vector(first, first, ir.VectorType(lane, _LANES)(None))

        offset, *coefficients, value = map(repeated, arguments[2:])
        t = builder.fadd(offset, vector([float(i) for i in range(_LANES)]))
        for coefficient in reversed(coefficients):
            value = builder.fadd(builder.fmul(value, t), coefficient)
        place = _address(context, builder, signature.args[0], arguments[0], arguments[1], vector)
        builder.store(value, place, align=8)

    return types.void(types.float64[::1], types.int64, *[types.float64] * 5), generate


@_intrinsic
def _compare_steps(typing: Any, x: Any, index: Any) -> Any:
    """Two words, whose bit ``i`` says that ``x`` rises, and stays level, after ``index + i``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, (array, first) = ir.VectorType(ir.DoubleType(), _BITS), arguments
        now, later = (
            builder.load(_address(context, builder, signature.args[0], array, at, vector), align=8)
            for at in (first, builder.add(first, first.type(1)))
        )
        tests = (builder.fcmp_ordered(test, later, now) for test in (">", "=="))
        words = [builder.bitcast(test, ir.IntType(_BITS)) for test in tests]
        return context.make_tuple(builder, signature.return_type, words)

    return types.UniTuple(types.uint64, 2)(types.float64[::1], types.int64), generate


@_intrinsic
def _lowest_bit(typing: Any, word: Any) -> Any:
    """The place of the lowest bit that is set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.uint64), generate


@_compiled
def _extrema(x: np.ndarray, maxima: np.ndarray, minima: np.ndarray) -> tuple[int, int]:
    """Write the places of the extrema from index 1 on, and count them. A plateau counts once."""
    one, top = np.uint64(1), np.uint64(_BITS - 1)
    high, low, done, rising = 0, 0, 0, np.uint64(x[1] > x[0])
    while done + _BITS < len(x):
        rises, level = _compare_steps(x, done)
        if level:
            break
        rose = (rises << one) | rising
        falls_back, turns_up = rose & ~rises, rises & ~rose
        while falls_back:
            high += 1
            maxima[high] = done + _lowest_bit(falls_back)
            falls_back &= falls_back - one
        while turns_up:
            low += 1
            minima[low] = done + _lowest_bit(turns_up)
            turns_up &= turns_up - one
        rising, done = rises >> top, done + _BITS
    # One by one through the last samples, or from the first plateau on.
    direction, start = (1 if rising else -1) if done else 0, done
    for i in range(done, len(x) - 1):
        if x[i + 1] != x[i]:
            step = 1 if x[i + 1] > x[i] else -1
            maxima[high + 1], minima[low + 1] = (start + i) // 2, (start + i) // 2
            high += step == -1 and direction == 1
            low += step == 1 and direction == -1
            direction, start = step, i + 1
    return high, low


@_compiled
def _end_value(x: np.ndarray, near: int, far: int, end: int) -> float:
    """The line through the two outermost extrema, followed no further than they are apart."""
    if near == far:
        return x[near]
    return x[near] + (x[near] - x[far]) * min((end - near) / (near - far), 1.0)


@_compiled
def _envelope(
    signals: np.ndarray,
    guide: np.ndarray,
    knots: np.ndarray,
    count: int,
    side: float,
    envelope: np.ndarray,
    work: np.ndarray,
) -> None:
    """Write each channel's natural cubic spline through the extrema of ``guide``.

    The rows of ``envelope`` are _LANES longer than the signals.
    """
    last = len(guide) - 1
    knots[0], knots[count + 1] = 0, last
    first, second = knots[1], knots[min(2, count)]
    final, before = knots[count], knots[max(count - 1, 1)]
    # Where the signal ends outside its envelope, the envelope ends on the signal.
    open_start = side * (guide[0] - _end_value(guide, first, second, 0)) > 0
    open_end = side * (guide[last] - _end_value(guide, final, before, last)) > 0
    values, slopes, factors, bends, inverse = work[0], work[1], work[2], work[3], work[4]
    # Unsigned indices spare numba the test for negative ones.
    one, n = np.uint64(1), np.uint64(count + 1)
    for channel in range(len(signals)):
        x, out = signals[channel], envelope[channel]
        for k in range(one, n):
            values[k] = x[np.uint64(knots[k])]
        values[0] = x[0] if open_start else _end_value(x, first, second, 0)
        values[n] = x[last] if open_end else _end_value(x, final, before, last)
        for k in range(n):
            inverse[k] = 1.0 / (knots[k + one] - knots[k])
            slopes[k] = (values[k + one] - values[k]) * inverse[k]
        # The tridiagonal system is eliminated from the end, so that the spline is written from the
        # start: what one piece writes too many, the next one overwrites.
        factor, bend = 0.0, 0.0
        factors[n], bends[n] = 0.0, 0.0
        for back in range(one, n):
            j = n - back
            left, right = float(knots[j] - knots[j - one]), float(knots[j + one] - knots[j])
            pivot = 1.0 / (2.0 * (left + right) - right * factor)
            factor = left * pivot
            bend = (3.0 * (slopes[j] - slopes[j - one]) - right * bend) * pivot
            factors[j], bends[j] = factor, bend
        c = 0.0
        for k in range(n):
            start, width = knots[k], knots[k + one] - knots[k]
            following = bends[k + one] - factors[k + one] * c
            a, b = values[k], slopes[k] - width * (2.0 * c + following) * (1 / 3)
            d, offset = (following - c) * inverse[k] * (1 / 3), 0
            while offset < width:
                _write_cubic(out, start + offset, float(offset), a, b, c, d)
                offset += _LANES
            c = following
        out[last] = values[n]


@_compiled
def _is_mode(total: np.ndarray, spread: np.ndarray) -> bool:
    """Rilling's rule, from the sum of the envelopes and the sum of their distances."""
    over = 0
    for t in range(len(spread)):
        square = 0.0
        for channel in range(len(total)):
            square += total[channel, t] ** 2
        if square > (_LARGE * spread[t]) ** 2:
            return False
        over += square > (_SMALL * spread[t]) ** 2
    return over <= _EXCEPTED * len(spread)


@_compiled
def sift(signals: np.ndarray, directions: np.ndarray, n_sifts: int, modes: np.ndarray) -> int:
    """Add the modes of channels × samples to ``modes`` (modes × channels × samples); count them.

    ``signals`` is left holding the residue. Envelopes follow the extrema along each of
    ``directions`` (directions × channels). ``n_sifts=0`` stops by Rilling's rule.
    """
    n_channels, n = signals.shape
    maxima, minima = np.empty(n + 2, np.int64), np.empty(n + 2, np.int64)
    work, projection, spread = np.empty((5, n + 2)), np.empty(n), np.empty(n)
    mode, total = np.empty((n_channels, n)), np.empty((n_channels, n))
    upper, lower = np.empty((n_channels, n + _LANES)), np.empty((n_channels, n + _LANES))
    flat_signals, flat_mode, flat_total = signals.reshape(-1), mode.reshape(-1), total.reshape(-1)
    floor, direct = 0.0, n_channels == 1 and n_sifts > 0  # direct: no sums need to be kept
    for index in range(len(modes)):
        size = 0.0
        for channel in range(n_channels):
            for t in range(n):
                mode[channel, t] = signals[channel, t]
                size = max(size, abs(signals[channel, t] - signals[channel, 0]))
        floor = max(floor, _ROUNDING * size)
        if size <= floor:
            return index
        flat_total.fill(0.0)
        for turn in range(n_sifts if n_sifts else _MAX_SIFTS):
            used = 0
            if not n_sifts:
                spread.fill(0.0)
            for direction in range(len(directions)):
                guide = mode[0] if n_channels == 1 else projection
                if n_channels > 1:
                    projection.fill(0.0)
                    for channel in range(n_channels):
                        weight = directions[direction, channel]
                        for t in range(n):
                            projection[t] += weight * mode[channel, t]
                n_high, n_low = _extrema(guide, maxima, minima)
                if n_high + n_low < 3:
                    continue
                used += 1
                _envelope(mode, guide, maxima, n_high, 1.0, upper, work)
                _envelope(mode, guide, minima, n_low, -1.0, lower, work)
                if direct:
                    for t in range(n):
                        mode[0, t] -= 0.5 * (upper[0, t] + lower[0, t])
                    continue
                for channel in range(n_channels):
                    for t in range(n):
                        total[channel, t] += upper[channel, t] + lower[channel, t]
                for t in range(0 if n_sifts else n):
                    square = 0.0
                    for channel in range(n_channels):
                        square += (upper[channel, t] - lower[channel, t]) ** 2
                    spread[t] += np.sqrt(square)
            if not used and not turn:
                return index
            if not used or (not n_sifts and _is_mode(total, spread)):
                break
            share = 0.5 / used
            for t in range(0 if direct else len(flat_mode)):
                flat_mode[t] -= share * flat_total[t]
                flat_total[t] = 0.0
        out = modes[index].reshape(-1)
        for t in range(len(flat_mode)):
            out[t] += flat_mode[t]
            flat_signals[t] -= flat_mode[t]
    return len(modes)
