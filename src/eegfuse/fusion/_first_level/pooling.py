"""One regressor's sums over a subject's runs, and the maps that come of them."""

from dataclasses import dataclass

import numpy as np
from nibabel import Nifti1Image

from eegfuse._conventions import LAGS_S, LEVEL
from eegfuse.stats import permutation_p

from .model import FittedRegressor
from .shifts import ShiftedRegressor, WhitenedShifts

CHUNK = 2048  # voxels at a time, so that their products with all shifts take little memory
_ROUNDING = 1e-5  # relative; a shift that changes nothing must tie in single precision too


@dataclass(frozen=True)
class RegressorMap:
    """One subject's maps, which are 0 outside `mask`.

    `effect` is the percent signal change for one SD or one unit of the regressor. `p` is
    family-wise over the voxels and shapes and two-sided, and is 1 outside the mask; `p_value` is
    its least value. `threshold` is the `|t|` that a voxel must exceed for a p of 0.05. `by_lag` has
    a volume for each of `lags_s`: the voxel's partial correlation with the signal that many seconds
    earlier. `shape` is the number, from 1, of the shape that fits each voxel best.
    """

    effect: Nifti1Image
    t: Nifti1Image
    p: Nifti1Image
    mask: Nifti1Image
    p_value: float
    threshold: float
    n_shifts: int
    lags_s: np.ndarray
    by_lag: Nifti1Image
    regressors: tuple[FittedRegressor, ...]
    shape: Nifti1Image | None = None


@dataclass(frozen=True)
class _RunWeights:
    """What one run adds to the variance of the pooled products. Voxels come in noise groups."""

    squares: list[np.ndarray]  # for each group, shapes × draws: the regressor's sum of squares
    groups: np.ndarray  # each voxel's
    precisions: np.ndarray  # of each voxel's noise

    def variances(self, voxels: np.ndarray, draws: slice) -> np.ndarray:
        """Shapes × draws × voxels."""
        squares = np.stack([group[:, draws] for group in self.squares], axis=-1)
        return squares[..., self.groups[voxels]] * self.precisions[voxels]


class FixedEffects:
    """Runs count by their precision. Arrays have the first run's voxels along their last axis.

    Call `begin_run`, then `begin_group` for each noise group, and `add` for that group's voxels.
    The products of all shifts are kept only while a further run may come.
    """

    def __init__(self, n_voxels: int, n_shifts: int, seed: int) -> None:
        self.n_shifts = n_shifts
        self.rng = np.random.default_rng(seed)
        self.alive = np.ones(n_voxels, bool)  # in every run so far
        self._fitted: list[FittedRegressor] = []
        self._weights: list[_RunWeights] = []
        self._dof = 0
        self._largest = np.zeros(n_shifts + 1)  # |z| of each draw, of which the first is no shift
        self._products: np.ndarray | None = None  # shapes × draws × voxels

    def begin_run(self, regressor: ShiftedRegressor) -> None:
        n_voxels = len(self.alive)
        if not self._fitted:
            self._scores = np.zeros((regressor.n_shapes, n_voxels))
            self._by_lag = np.zeros((len(regressor.lagged), n_voxels))
        self.regressor = regressor
        self._fitted.append(regressor.fitted)
        self._weights.append(
            _RunWeights([], np.zeros(n_voxels, int), np.zeros(n_voxels, np.float32))
        )
        self._dof += regressor.dof

    def begin_group(self, shifts: WhitenedShifts) -> None:
        self._shifts = shifts
        self._weights[-1].squares.append(shifts.lengths[:, self.regressor.draws] ** 2)

    def add_lags(self, voxels: np.ndarray, plain: np.ndarray) -> None:
        """``plain`` are the residuals before whitening, each of length 1."""
        lagged = self.regressor.lagged.astype(plain.dtype)
        self._by_lag[:, voxels] += self.regressor.dof * (lagged @ plain)

    def add(
        self, voxels: np.ndarray, residuals: np.ndarray, power: np.ndarray, is_last: bool
    ) -> None:
        """``residuals`` are whitened, volumes × ``voxels``, and ``power`` their sums of squares."""
        shifts = self._shifts
        weights = self._weights[-1]
        left = power - np.sum((shifts.beside.T @ residuals) ** 2, axis=0, dtype=float)
        precisions = (self.regressor.dof / np.maximum(left, 1e-10)).astype(np.float32)
        weights.precisions[voxels] = precisions
        weights.groups[voxels] = len(weights.squares) - 1
        products = shifts.rows @ residuals
        self._scores[:, voxels] += products[:, 0] * shifts.lengths[:, :1] * precisions
        if not self.n_shifts:
            return
        if is_last and len(self._fitted) == 1:  # the usual case, without a pass for the pooling
            products *= np.sqrt(precisions)
            largest = np.maximum(products.max(axis=(0, 2)), -products.min(axis=(0, 2)))
            np.maximum(self._largest, largest[self.regressor.draws], out=self._largest)
            return
        products *= shifts.lengths[..., None]
        products *= precisions
        products = products[:, self.regressor.draws]
        if self._products is not None:
            products += self._products[..., voxels]
        if is_last:
            self._note_largest(voxels, products)
            return
        if self._products is None:
            self._products = np.zeros((*products.shape[:2], len(self.alive)), np.float32)
        self._products[..., voxels] = products

    def _note_largest(self, voxels: np.ndarray, products: np.ndarray) -> None:
        variances = sum(run.variances(voxels, slice(None)) for run in self._weights)
        largest = np.sqrt((products**2 / variances).max(axis=(0, 2), initial=0))
        np.maximum(self._largest, largest, out=self._largest)

    def maps(self, inside: np.ndarray, affine: np.ndarray) -> RegressorMap:
        alive = np.flatnonzero(self.alive)
        if self._products is not None and not self._largest.any():  # it was not in the last run
            for voxels in np.array_split(alive, 1 + len(alive) // CHUNK):
                self._note_largest(voxels, self._products[..., voxels])
        self._products = None
        inside = inside.copy()
        inside[inside] = self.alive
        precisions = np.sum([run.variances(alive, slice(1))[:, 0] for run in self._weights], axis=0)
        by_shape = self._scores[:, alive] / np.sqrt(precisions)
        best = np.abs(by_shape).argmax(axis=0), np.arange(len(alive))
        z = by_shape[best]
        p = permutation_p(np.abs(z) * (1 - _ROUNDING), self._largest[1:])
        largest = np.sort(self._largest)

        def as_t(score: np.ndarray) -> np.ndarray:
            """A score's noise still holds the effect, which keeps it the same for all shifts."""
            return score * np.sqrt((self._dof - 1) / np.maximum(self._dof - score**2, 1e-6))

        def image(values: np.ndarray, outside: float = 0) -> Nifti1Image:
            volume = np.full(inside.shape + values.shape[:-1], outside, np.float32)
            volume[inside] = values.T
            return Nifti1Image(volume, affine)

        has_lags = bool(len(self._by_lag))
        return RegressorMap(
            effect=image(z / np.sqrt(precisions[best])),
            t=image(as_t(z)),
            p=image(p, 1),
            mask=Nifti1Image(inside.astype(np.uint8), affine),
            p_value=float(p.min()),
            threshold=float(as_t(largest[::-1][int(LEVEL * len(largest))]))
            if self.n_shifts
            else np.inf,
            n_shifts=self.n_shifts,
            lags_s=LAGS_S if has_lags else LAGS_S[:0],
            by_lag=image(self._by_lag[:, self.alive] / self._dof if has_lags else 0 * z),
            regressors=tuple(self._fitted),
            shape=image(best[0] + 1.0),
        )
