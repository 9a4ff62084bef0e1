"""One regressor's sums over a subject's runs, and the maps that come of them."""

from dataclasses import dataclass

import numpy as np
from nibabel import Nifti1Image

from eegfuse._conventions import LAGS_S, LEVEL
from eegfuse._errors import DataError

from .model import MIN_DOF, FittedRegressor, Regressor, RunModel, without

_MIN_ADDED = 1e-4  # share of a regressor's variance that the others in its model must leave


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


class Pool:
    """Runs count by their precision. Arrays have the first run's voxels along their last axis.

    The products of all shifts are kept only while a further run may come.
    """

    def __init__(self, n_voxels: int, n_shifts: int, seed: int) -> None:
        self.n_shifts, self._rng = n_shifts, np.random.default_rng(seed)
        self.alive = np.ones(n_voxels, bool)  # in every run so far
        self.fitted: list[FittedRegressor] = []
        self._dof, self._largest = 0, np.zeros(n_shifts + 1)
        self._squares: list[np.ndarray] = []  # by run: shapes × shifts
        self._precisions: list[np.ndarray] = []  # by run: of each voxel's noise
        self._products: np.ndarray | None = None  # shapes × shifts × voxels
        self._scores, self._by_lag = np.zeros((0, n_voxels)), np.zeros((0, n_voxels))

    def begin_run(
        self, model: RunModel, regressor: Regressor, others: list[Regressor], number: int
    ) -> None:
        others = others + [Regressor(column) for column in regressor.interaction or ()]
        fitted, beside = model.describe(regressor, number), model.beside(others)
        shapes = regressor.shapes[model.kept]
        shapes = (shapes - shapes.mean(axis=0)) / (shapes[:, 0].std() if regressor.per_sd else 1)
        n, whitened = len(shapes), model.whitened(shapes)
        alone = without(model.white, whitened)
        is_told_apart = np.sum(without(beside, alone) ** 2) > _MIN_ADDED * np.sum(alone**2)
        if not is_told_apart or model.dof - beside.shape[1] < MIN_DOF:
            raise DataError("It cannot be told from the other regressors. Fit fewer together.")
        rolled = self._shifted(model, regressor, whitened)
        rolled = without(beside, without(model.white, rolled))
        squares = np.maximum(np.sum(rolled**2, axis=1), 1e-300)
        self._lengths = np.sqrt(squares)[..., None].astype(np.float32)
        self._unit = (rolled / np.sqrt(squares)[:, None]).transpose(0, 2, 1).reshape(-1, n)
        self._unit, self._beside = self._unit.astype(np.float32), beside.T.astype(np.float32)
        self._run_dof, self.lagged = model.dof - beside.shape[1], None
        if regressor.lagged is not None:
            lagged = without(model.basis, regressor.lagged[model.kept])
            self.lagged = (lagged / np.maximum(np.linalg.norm(lagged, axis=0), 1e-20)).T
        if not self.fitted:
            self._scores = np.zeros((shapes.shape[1], len(self.alive)))
            self._by_lag = np.zeros(
                (0 if self.lagged is None else len(self.lagged), len(self.alive))
            )
        self.fitted.append(fitted)
        self._squares.append(squares[:, self._which])
        self._precisions.append(np.zeros(len(self.alive)))
        self._dof += self._run_dof

    def _shifted(self, model: RunModel, regressor: Regressor, whitened: np.ndarray) -> np.ndarray:
        """Shapes × volumes × the distinct shifts, of which the first is none."""
        n = len(regressor.trials[1] if regressor.trials else whitened)
        # Small shifts, and none, must be as likely as the others, or the p would be too small.
        shifts = np.r_[0, self._rng.permutation(np.resize(self._rng.permutation(n), self.n_shifts))]
        distinct, self._which = np.unique(shifts, return_inverse=True)
        rows = (np.arange(n)[:, None] - distinct) % n
        if regressor.interaction:
            seed, context = (column[model.kept] for column in regressor.interaction)
            return model.whitened(seed[:, None] * context[rows])[None]
        if not regressor.trials:
            return whitened.T[:, rows]
        responses, weights = regressor.trials
        return model.whitened(responses[model.kept] @ weights[rows])[None]

    def add_lags(self, voxels: np.ndarray, plain: np.ndarray) -> None:
        """``plain`` are the residuals before whitening."""
        lengths = np.maximum(np.linalg.norm(plain, axis=0), 1e-10)
        self._by_lag[:, voxels] += self._run_dof * (self.lagged @ plain) / lengths

    def add(
        self, voxels: np.ndarray, residuals: np.ndarray, power: np.ndarray, is_last: bool
    ) -> None:
        """``residuals`` are whitened, volumes × ``voxels``, and ``power`` their sums of squares."""
        left = power - np.sum((self._beside @ residuals) ** 2, axis=0, dtype=float)
        precision = self._precisions[-1][voxels] = self._run_dof / np.maximum(left, 1e-10)
        products = (self._unit @ residuals).reshape(*self._lengths.shape[:2], -1)
        self._scores[:, voxels] += products[:, 0] * self._lengths[:, 0] * precision
        if not self.n_shifts:
            return
        if is_last and len(self.fitted) == 1:  # the usual case, without a pass for the pooling
            products *= np.sqrt(precision, dtype=np.float32)
            largest = np.maximum(products.max(axis=(0, 2)), -products.min(axis=(0, 2)))
            np.maximum(self._largest, largest[self._which], out=self._largest)
            return
        products *= self._lengths
        products *= precision.astype(np.float32)
        products = products[:, self._which]
        if self._products is not None:
            products += self._products[..., voxels]
        if is_last:
            self._note_largest(voxels, products)
            return
        if self._products is None:
            self._products = np.zeros((*products.shape[:2], len(self.alive)), np.float32)
        self._products[..., voxels] = products

    def _note_largest(self, voxels: np.ndarray, products: np.ndarray) -> None:
        by_run = np.moveaxis(np.array(self._squares, np.float32), 0, -1)
        variances = by_run @ np.array([run[voxels] for run in self._precisions], np.float32)
        largest = np.sqrt((products**2 / variances).max(axis=(0, 2), initial=0))
        np.maximum(self._largest, largest, out=self._largest)

    def maps(
        self, inside: np.ndarray, affine: np.ndarray, chunks: list[np.ndarray]
    ) -> RegressorMap:
        if self._products is not None and not self._largest.any():  # it was not in the last run
            for voxels in (chunk[self.alive[chunk]] for chunk in chunks):
                self._note_largest(voxels, self._products[..., voxels])
        self._products, inside = None, inside.copy()
        inside[inside] = self.alive
        by_run = np.array([squares[:, 0] for squares in self._squares]).T
        precisions = by_run @ np.array(self._precisions)[:, self.alive]
        by_shape = self._scores[:, self.alive] / np.sqrt(precisions)
        best = np.abs(by_shape).argmax(axis=0), np.arange(by_shape.shape[1])
        z, largest = by_shape[best], np.sort(self._largest)
        below = np.searchsorted(largest, np.abs(z) * (1 - 1e-5))  # less rounding errors
        p = np.maximum(len(largest) - below, 1) / len(largest)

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
            regressors=tuple(self.fitted),
            shape=image(best[0] + 1.0),
        )
