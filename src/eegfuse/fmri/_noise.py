"""Models of the noise in a run's residuals: AR(1), and a free spectrum for long memory.

Every first level gets its whitening from `noise_groups`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft, linalg, ndimage, stats

from .._errors import DataError
from ._images import Volume, by_voxels

Whitener = Callable[[np.ndarray], np.ndarray]  # of kept volumes × columns, to the same shape
Groups = Iterator[tuple[np.ndarray, Whitener]]  # voxels that share their noise, and its whitener

_AUTOCORRELATION_FWHM_MM = 8
_N_GROUPS = 12
_SAMPLE = 400  # voxels of a group from which its spectrum is estimated
_SLOW_HZ = 0.06  # the brain's own fluctuations have most of their power below this
_SLOWNESS_FWHM_MM = 12
_LOWEST_KNOT_HZ = 1 / 128
_STIFFNESS = 1.0  # cost of a squared change in the log spectrum's slope from octave to octave
_N_ITERATIONS = 8
_OPEN_VOLUMES = 8  # unknown ones beyond each end; the whitening filter hardly reaches further
_LONGEST_GAP_S = 128  # the spectrum has no knot for a longer memory, so longer gaps are cut to this


@dataclass(frozen=True)
class _Run:
    """`courses` and the orthonormal `basis` have a row for every volume; the basis is 0 in gaps."""

    courses: np.ndarray
    basis: np.ndarray
    kept: np.ndarray
    tr: float
    inside: Volume | None
    open_ends: bool

    def residuals(self) -> Iterator[np.ndarray]:
        """Volumes × some voxels at a time; 0 in gaps."""
        single = self.basis.astype(np.float32)
        for chunk in by_voxels(self.courses):
            residuals = chunk - single @ (single.T @ chunk)
            residuals[~self.kept] = 0
            yield residuals

    def neighbourhood_means(self, values: np.ndarray, fwhm_mm: float) -> np.ndarray:
        """One voxel's estimate is noisy enough to spoil t's distribution; neighbours steady it."""
        if (inside := self.inside) is None:
            return values
        filled = np.zeros(inside.data.shape, np.float32)
        filled[inside.data] = values
        total = Volume(filled, inside.affine).blurred(fwhm_mm).data[inside.data]
        return total / inside.blurred(fwhm_mm).data[inside.data]


def _with_gaps(data: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """From a row for each kept volume to one for every volume."""
    every = np.zeros((len(kept), data.shape[1]), data.dtype)
    every[kept] = data
    return every


def _power(courses: np.ndarray) -> np.ndarray:
    return np.maximum(np.einsum("tv,tv->v", courses, courses), 1e-20)


def _cosines(data: np.ndarray) -> np.ndarray:
    """The cosine transform, in which stationary noise is nearly independent from row to row."""
    return fft.dct(data, norm="ortho", axis=0)


def _frequencies_hz(n_volumes: int, tr: float) -> np.ndarray:
    return np.arange(n_volumes) / (2 * n_volumes * tr)


def _white_groups(run: _Run) -> Groups:
    yield np.arange(run.courses.shape[1]), np.asarray


def _whiten_ar1(data: np.ndarray, rho: float, kept: np.ndarray) -> np.ndarray:
    # The share of the last kept volume's noise that is carried on, across any gap.
    carried = np.r_[0, rho ** np.diff(np.flatnonzero(kept))][:, None]
    whitened = data.copy()
    whitened[1:] -= carried[1:].astype(data.dtype) * data[:-1]
    whitened *= np.sqrt((1 - rho**2) / (1 - carried**2)).astype(data.dtype)
    return whitened


def _sums_by_lag(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Sum the entries (i, j) of ``left @ right.T`` by |i − j|, without making so large a matrix."""
    n = len(left)
    products = fft.rfft(left, 2 * n, axis=0) * fft.rfft(right, 2 * n, axis=0).conj()
    sums = fft.irfft(products.sum(axis=1), 2 * n)
    return np.r_[sums[0], sums[1:n] + sums[:n:-1]]


def _expected_correlations(run: _Run, candidates: np.ndarray) -> np.ndarray:
    """The lag-1 correlation that each true AR(1) coefficient would leave in the residuals.

    With M = diag(kept) − basis · basisᵀ, which makes residuals, and the noise's correlations R,
    it is trace(M[1:]ᵀ · M[:-1] · R) ÷ trace(M · R).
    """
    basis = run.basis
    kept = run.kept
    blank = np.zeros_like(basis[:1])
    earlier = np.vstack([blank, basis[:-1]]) * kept[:, None]
    later = np.vstack([basis[1:], blank]) * kept[:, None]
    lag_one = _sums_by_lag(basis @ (basis.T @ earlier) - earlier - later, basis)
    lag_one[1] += np.sum(kept[1:] & kept[:-1])
    lag_zero = -_sums_by_lag(basis, basis)
    lag_zero[0] += kept.sum()
    correlations = candidates[:, None] ** np.arange(len(kept))
    bias = 1 - 2 / (kept.sum() - basis.shape[1])  # of a ratio of two sums
    return (correlations @ lag_one) / (correlations @ lag_zero) * bias


def _ar1_groups(run: _Run) -> Groups:
    """By their AR(1) coefficient, in steps of 0.01.

    Residuals are less autocorrelated than the noise, as the design takes its slow part. Their
    lag-1 correlation is therefore looked up in a table of what each true value would leave.
    """
    observed = np.concatenate(
        [
            np.einsum("tv,tv->v", residuals[1:], residuals[:-1]) / _power(residuals)
            for residuals in run.residuals()
        ]
    )
    observed = run.neighbourhood_means(observed, _AUTOCORRELATION_FWHM_MM)
    candidates = np.linspace(-0.6, 0.95, 32)
    expected = np.maximum.accumulate(_expected_correlations(run, candidates))
    rho = np.round(np.interp(observed, expected, candidates), 2)
    for value in np.unique(rho):
        yield np.flatnonzero(rho == value), partial(_whiten_ar1, rho=value, kept=run.kept)


def _spectrum(courses: np.ndarray, basis: np.ndarray, tr: float) -> np.ndarray:
    """The noise power in each row of `_cosines`, up to a factor for each voxel.

    Its logarithm is linear between knots an octave apart. It is fitted by restricted maximum
    likelihood, which allows for the part of the noise that the design has taken.
    """
    data = _cosines(courses[:, :: 1 + courses.shape[1] // _SAMPLE].astype(float))
    design, frequencies = _cosines(basis), _frequencies_hz(len(basis), tr)
    lowest = min(max(_LOWEST_KNOT_HZ, frequencies[2]), frequencies[-1] / 4)
    octaves = np.log2(np.maximum(frequencies, lowest))
    knots = np.linspace(octaves[0], octaves[-1], 1 + round(np.ptp(octaves)))
    shapes = np.column_stack(
        [np.interp(octaves, knots, knot_weights) for knot_weights in np.eye(len(knots))]
    )
    bends = np.diff(np.eye(len(knots)), 2, axis=0)
    penalty, levels = _STIFFNESS * bends.T @ bends, np.zeros(len(knots))
    for _ in range(_N_ITERATIONS):
        weights = np.exp(-shapes @ levels / 2)[:, None]
        whitened, residuals = np.linalg.qr(design * weights)[0], data * weights
        residuals -= whitened @ (whitened.T @ residuals)
        expected = 1 - (whitened**2).sum(axis=1)
        observed = np.mean(residuals**2 / _power(residuals), axis=1) * expected.sum()
        curvature = (shapes.T * np.maximum(observed, expected)) @ shapes + penalty
        slope = shapes.T @ (observed - expected) - penalty @ levels
        levels += np.clip(np.linalg.solve(curvature + 1e-6 * np.eye(len(knots)), slope), -2, 2)
    return np.exp(shapes @ levels)


def _flatten(data: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """Filter volumes × columns so that noise of this spectrum becomes white."""
    gains = (spectrum[:, None] ** -0.5).astype(data.dtype)
    return fft.idct(_cosines(data) * gains, norm="ortho", axis=0)


def _spectrum_whitener(spectrum: np.ndarray, kept: np.ndarray, gaps: np.ndarray) -> Whitener:
    """`gaps` has a column for each volume that is not kept, with a 1 in its row.

    The filter spreads the unknown values of those volumes over their neighbours. A reflection
    (Householder's) gathers them in their own rows again, and leaves the other rows white.
    """
    if kept.all():
        return partial(_flatten, spectrum=spectrum)
    spread = np.linalg.qr(_flatten(gaps, spectrum))[0]
    spread = spread @ linalg.polar(spread[~kept])[0].T  # each column nearest to its own row
    normals = np.linalg.qr(spread + gaps)[0]

    def whiten(data: np.ndarray) -> np.ndarray:
        flat = _flatten(_with_gaps(data, kept), spectrum)
        mirror = normals.astype(data.dtype)
        return flat[kept] - 2 * mirror[kept] @ (mirror.T @ flat)

    return whiten


def _spectrum_groups(run: _Run) -> Groups:
    """By the share of their residuals' power that is slow. Each group has a spectrum of its own."""
    reach = int(np.ceil(_LONGEST_GAP_S / 2 / run.tr))
    near = ndimage.binary_dilation(run.kept, iterations=reach)
    frequencies = _frequencies_hz(near.sum(), run.tr)
    n_slow = int(np.sum(frequencies < min(_SLOW_HZ, frequencies[-1] / 2)))
    shares = [
        _power(_cosines(residuals[near])[:n_slow]) / _power(residuals)
        for residuals in run.residuals()
    ]
    slowness = run.neighbourhood_means(np.concatenate(shares), _SLOWNESS_FWHM_MM)
    order = np.argsort(slowness, kind="stable")
    kept = np.pad(run.kept[near], _OPEN_VOLUMES if run.open_ends else 0)
    gaps = 1.0 * (np.arange(len(kept))[:, None] == np.flatnonzero(~kept))
    basis = np.hstack([_with_gaps(run.basis[run.kept], kept), gaps])
    for voxels in map(np.sort, np.array_split(order, min(_N_GROUPS, len(order)))):
        sample = run.courses[:, voxels[:: 1 + len(voxels) // _SAMPLE]][run.kept]
        spectrum = _spectrum(_with_gaps(sample, kept), basis, run.tr)
        yield voxels, _spectrum_whitener(spectrum, kept, gaps)


_NOISE_MODELS = {"ols": _white_groups, "ar1": _ar1_groups, "long_memory": _spectrum_groups}


def noise_groups(
    courses: np.ndarray,
    basis: np.ndarray,
    tr: float,
    noise_model: str = "ar1",
    *,
    kept: np.ndarray | None = None,
    grid: tuple[np.ndarray, np.ndarray] | None = None,
    open_ends: bool = False,
) -> Groups:
    """Estimate the noise that a design leaves in a run, and give the means to whiten it.

    Parameters
    ----------
    courses
        All volumes × voxels or regions. Every value is finite.
    basis
        Kept volumes × columns: an orthonormal basis of the design.
    tr
        The repetition time in seconds.
    noise_model : {"ar1", "long_memory", "ols"}
        As in `fit_glm`.
    kept
        True for the volumes that count; None keeps all. To leave a volume out is the same as to
        give it a column in the design, and is faster.
    grid
        A boolean volume whose true voxels are the courses, and its affine. Neighbours then steady
        each other's estimates. None is for regions, which have no neighbours.
    open_ends
        Whether ``"long_memory"`` takes the time beyond the run's ends as unknown, and not as the
        run's mirror image. In filtered data the mirror gives the first and last volumes a hundred
        times the weight of the others, which a test by shifts cannot bear.

    Returns
    -------
    iterator of tuple
        For each group of courses with the same noise, their rising indices and a function that
        whitens kept volumes × columns. Its result has the same shape, and is in the order of time.
    """
    if noise_model not in _NOISE_MODELS:
        raise DataError(f"There is no noise model {noise_model!r}. Use one of {[*_NOISE_MODELS]}.")
    kept = np.ones(len(courses), bool) if kept is None else kept
    inside = None if grid is None else Volume(*grid)
    run = _Run(courses, _with_gaps(basis, kept), kept, tr, inside, open_ends)
    return _NOISE_MODELS[noise_model](run)


def false_positive_rates(
    courses: np.ndarray,
    basis: np.ndarray,
    rows: np.ndarray,
    groups: list[tuple[np.ndarray, Whitener]],
    tr: float,
) -> np.ndarray:
    """For each contrast in `rows`, the share of null voxels that a simple model gives p < 0.05.

    The residuals' free spectrum stands for the truth, in each third of the voxels.
    """
    n, dof = len(basis), len(basis) - basis.shape[1]
    ordered = np.concatenate([voxels for voxels, _ in groups])
    ends = np.cumsum([len(voxels) for voxels, _ in groups])
    rates = []
    for places in np.array_split(np.arange(len(ordered)), min(3, len(ordered))):
        whiten = groups[np.searchsorted(ends, places[len(places) // 2], side="right")][1]
        spectrum = _spectrum(courses[:, ordered[places[:: 1 + len(places) // _SAMPLE]]], basis, tr)
        whitened, triangle = np.linalg.qr(whiten(basis))
        # Columns of independent noise with that spectrum, as the model's whitening leaves them.
        noise = whiten(_cosines(np.eye(n)).T * np.sqrt(spectrum))
        fitted, projected = whitened.T @ noise, rows @ np.linalg.inv(triangle)
        claimed = (projected**2).sum(axis=1) * (np.sum(noise**2) - np.sum(fitted**2)) / dof
        true = ((projected @ fitted) ** 2).sum(axis=1)
        rates.append(2 * stats.t.sf(stats.t.isf(0.025, dof) * np.sqrt(claimed / true), dof))
    return np.mean(rates, axis=0)
