"""Empirical mode decomposition of one channel or several, plain or assisted by noise."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from eegfuse import DataError

from ._inputs import as_samples, require_counts, standardised
from ._sift import sift

_ONE_DIRECTION = np.ones((1, 1))
_MIN_SAMPLES = 5  # three extrema and two ends
_MIN_FLAT = 16  # samples
_MAX_CHANNELS = 64


def _live_stretches(signals: np.ndarray) -> list[tuple[int, int]]:
    """What lies between flat stretches that are long beside the signal's own swings.

    A spline has no knot in such a stretch, and would swing far out across it.
    """
    steps, n = np.diff(signals, axis=1), signals.shape[1]
    moving = np.flatnonzero(steps.any(axis=0))
    if not len(moving):
        return []
    signs = np.sign(steps[:, moving])
    turns = moving[1:][(signs[:, 1:] * signs[:, :-1] < 0).any(axis=0)]
    swing = np.median(np.diff(turns)) if len(turns) > 1 else n
    edges = np.r_[-1, moving, n - 1]
    flat = np.flatnonzero(np.diff(edges) > max(_MIN_FLAT, 4 * swing))
    starts, stops = np.r_[0, edges[flat + 1] + 1], np.r_[edges[flat] + 1, n]
    return [(a, b) for a, b in zip(starts, stops, strict=True) if b - a >= _MIN_SAMPLES]


def _decompose(
    x: np.ndarray,
    directions: np.ndarray,
    n_modes: int | None,
    n_sifts: int | None,
    noise: np.ndarray | None = None,
) -> np.ndarray:
    """Modes × channels × samples, residue last. ``noise`` holds channels that only assist."""
    require_counts(1, n_modes=n_modes, n_sifts=n_sifts)
    unit, spread = standardised(x)
    most = n_modes or x.shape[1].bit_length() + 8
    modes, count = np.zeros((most, *x.shape)), 0
    for start, stop in _live_stretches(unit):
        piece = (unit if noise is None else np.vstack([unit, noise]))[:, start:stop].copy()
        own = np.zeros((most, *piece.shape))
        count = max(count, sift(piece, directions, int(n_sifts or 0), own))
        modes[:, :, start:stop] = own[:, : len(x)] * spread
    modes = modes[: n_modes or count]
    return np.concatenate([modes, [x - modes.sum(axis=0)]])


def emd(x: ArrayLike, n_modes: int | None = None, n_sifts: int | None = 10) -> np.ndarray:
    """The modes of one channel, fastest first: modes × samples, residue last. They sum to ``x``.

    ``n_modes`` does not count the residue; modes that the signal lacks are zero. With None,
    modes are taken until fewer than three extrema are left, so that a constant, a trend or a
    very short signal is all residue. ``n_sifts=None`` sifts until Rilling's rule is met.
    """
    return _decompose(as_samples(x, 1)[None], _ONE_DIRECTION, n_modes, n_sifts)[:, 0]


def _in_order(task: Callable[[int], np.ndarray], count: int, n_jobs: int) -> Iterator[np.ndarray]:
    """The results in a fixed order, so that their sum rounds alike, with few held at a time."""
    if n_jobs == 1:
        yield from map(task, range(count))
        return
    with ThreadPoolExecutor(n_jobs) as pool:
        waiting: deque[Future[np.ndarray]] = deque()
        for index in range(count):
            waiting.append(pool.submit(task, index))
            if len(waiting) > 2 * n_jobs:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)


def _require_noise(noise: float) -> None:
    if not 0 <= noise < np.inf:
        raise ValueError(f"noise cannot be {noise!r}. Give a multiple of the SD, from 0.")


def eemd(
    x: ArrayLike,
    n_ensembles: int = 100,
    noise: float = 0.2,
    n_modes: int | None = None,
    n_sifts: int | None = 10,
    seed: int = 0,
    *,
    n_jobs: int = 1,
) -> np.ndarray:
    """Ensemble EMD of one channel: modes × samples, residue last. They sum to ``x``.

    Each of ``n_ensembles`` members gets white noise of ``noise`` times the SD of ``x``; the
    members' noises cancel in pairs. ``n_modes`` does not count the residue, and defaults to
    ⌊log₂ samples⌋ − 1. The result does not depend on the number of threads, ``n_jobs``.
    """
    signal = as_samples(x, 1)
    require_counts(1, n_ensembles=n_ensembles, n_modes=n_modes, n_sifts=n_sifts, n_jobs=n_jobs)
    _require_noise(noise)
    n, (unit, spread) = len(signal), standardised(signal)
    count = n_modes or max(n.bit_length() - 2, 1)
    if not noise or not spread[0] or n < _MIN_SAMPLES:
        return emd(signal, count, n_sifts)
    if n_ensembles == 1:
        raise ValueError("One member's noise cannot cancel. Give n_ensembles ≥ 2, or noise=0.")

    def group(index: int) -> np.ndarray:
        rng = np.random.default_rng([seed, index])
        first = rng.standard_normal(n)
        noises = [first, -first]
        if index == 0 and n_ensembles % 2:  # three noises at 120° to each other cancel too
            second = np.sqrt(0.75) * rng.standard_normal(n)
            noises = [first, second - first / 2, -second - first / 2]
        modes = np.zeros((count, 1, n))
        for added in noises:
            sift((unit + noise * added)[None], _ONE_DIRECTION, int(n_sifts or 0), modes)
        return modes[:, 0]

    total = np.zeros((count, n))
    for modes in _in_order(group, n_ensembles // 2, n_jobs):
        total += modes
    total *= spread / n_ensembles
    return np.vstack([total, signal - total.sum(axis=0)])


def _directions(n_channels: int, count: int) -> np.ndarray:
    """Evenly spread unit vectors. Each serves twice: its minima are the opposite one's maxima."""
    if n_channels == 1:
        return _ONE_DIRECTION
    if n_channels == 2:
        angles = np.pi * np.arange(count) / count
        return np.column_stack([np.cos(angles), np.sin(angles)])
    # Multiples of the powers of a generalised golden ratio fill a cube of any dimension evenly.
    ratio = 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (n_channels + 1))
    cube = (0.5 + np.outer(np.arange(1, count + 1), ratio ** -np.arange(1.0, n_channels + 1))) % 1
    points = np.vectorize(NormalDist().inv_cdf)(cube)
    if count >= n_channels:  # so that no channel, or mix of channels, is favoured
        left, _, right = np.linalg.svd(points, full_matrices=False)
        points = left @ right
    return np.ascontiguousarray(points / np.linalg.norm(points, axis=1, keepdims=True))


def _as_channels(x: ArrayLike) -> np.ndarray:
    signals = as_samples(x, 2)
    if len(signals) > _MAX_CHANNELS:
        raise DataError(
            f"There are {len(signals)} channels, and the limit is {_MAX_CHANNELS}. "
            "Give channels × samples, or fewer channels."
        )
    return signals


def memd(
    x: ArrayLike, n_modes: int | None = None, n_sifts: int | None = 10, *, n_directions: int = 32
) -> np.ndarray:
    """Multivariate EMD of channels × samples: modes × channels × samples, residue last.

    An oscillation that channels share falls in the same mode of each. Channels are weighted
    equally, whatever their units. The other arguments are those of `emd`.
    """
    signals = _as_channels(x)
    require_counts(2, n_directions=n_directions)
    return _decompose(signals, _directions(len(signals), n_directions), n_modes, n_sifts)


def bivariate_emd(
    x: ArrayLike, n_modes: int | None = None, n_sifts: int | None = 10, *, n_directions: int = 8
) -> np.ndarray:
    """`memd` of 2 × samples, or of a complex signal, whose modes × samples are then complex."""
    values = np.asanyarray(x)
    if np.iscomplexobj(values) and values.ndim == 1:
        parts = memd([values.real, values.imag], n_modes, n_sifts, n_directions=n_directions)
        return parts[:, 0] + 1j * parts[:, 1]
    if values.ndim != 2 or len(values) != 2:
        raise DataError(f"Expected 2 × samples, got shape {values.shape}. Reshape it, or use memd.")
    return memd(values, n_modes, n_sifts, n_directions=n_directions)


def na_memd(
    x: ArrayLike,
    n_modes: int | None = None,
    n_sifts: int | None = 10,
    seed: int = 0,
    *,
    noise: float = 0.2,
    n_noise_channels: int = 2,
    n_directions: int = 32,
) -> np.ndarray:
    """Noise-assisted `memd` of samples or channels × samples: modes × the shape of ``x``.

    Channels of white noise, ``noise`` times the SD, keep each mode to about an octave. They are
    never added to the signal.
    """
    values = as_samples(x, 1, 2)
    signals = _as_channels(np.atleast_2d(values))
    require_counts(1, n_noise_channels=n_noise_channels)
    require_counts(2, n_directions=n_directions)
    _require_noise(noise)
    added = noise * np.random.default_rng(seed).standard_normal(
        (n_noise_channels, values.shape[-1])
    )
    directions = _directions(len(signals) + n_noise_channels, n_directions)
    return _decompose(signals, directions, n_modes, n_sifts, added).reshape(-1, *values.shape)
