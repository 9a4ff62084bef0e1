"""One run's regressor with its shifts in time, which make the null distribution."""

from dataclasses import dataclass

import numpy as np

from eegfuse._errors import DataError

from .model import MIN_DOF, Regressor, RunModel, Whitener, orthonormal, residualize

_MIN_ADDED = 1e-4  # share of a regressor's variance that the others in its model must leave


@dataclass(frozen=True)
class WhitenedShifts:
    """A regressor as one group of voxels meets it: whitened, and less the rest of its model."""

    rows: np.ndarray  # shapes × distinct shifts × kept volumes, each of length 1
    lengths: np.ndarray  # shapes × distinct shifts, before that scaling
    beside: np.ndarray  # kept volumes × columns: an orthonormal basis of the other regressors


class ShiftedRegressor:
    """A shift that is drawn twice is fitted once.

    `draws` has each draw's place among the distinct shifts. The first of both is no shift.
    `lagged` is lags × kept volumes, less the model and of length 1.
    """

    def __init__(
        self, model: RunModel, name: str, number: int, n_shifts: int, rng: np.random.Generator
    ) -> None:
        regressor = model.run.regressors[name]
        kept = model.kept
        self.fitted = model.describe(regressor, number)
        factors = [Regressor(column) for column in regressor.interaction or ()]
        self._beside = model.added_by(model.run.beside(name) + factors)
        self.dof = model.dof - self._beside.shape[1]
        shapes = regressor.shapes[kept]
        shapes = (shapes - shapes.mean(axis=0)) / (shapes[:, 0].std() if regressor.per_sd else 1)
        self.n_shapes = shapes.shape[1]
        alone = residualize(shapes, model.basis)
        added = residualize(alone, self._beside)
        if np.sum(added**2) <= _MIN_ADDED * np.sum(alone**2) or self.dof < MIN_DOF:
            raise DataError("It cannot be told from the other regressors. Fit fewer together.")

        n = len(regressor.trials[1] if regressor.trials else shapes)
        # Small shifts, and none, must be as likely as the others, or the p would be too small.
        shifts = np.r_[0, rng.permutation(np.resize(rng.permutation(n), n_shifts))]
        distinct, self.draws = np.unique(shifts, return_inverse=True)
        order = (np.arange(n)[:, None] - distinct) % n
        self._order = None
        if regressor.interaction:
            seed, context = (column[kept] for column in regressor.interaction)
            self._columns = seed[:, None] * context[order]
        elif regressor.trials:
            responses, weights = regressor.trials
            self._columns = responses[kept] @ weights[order]
        else:
            # A series is shifted after whitening. Before it, the step where its ends meet, and
            # the one at each gap, would set every shift apart from the series itself.
            self._columns = shapes
            self._order = order

        lagged = np.empty((len(kept), 0)) if regressor.lagged is None else regressor.lagged
        lagged = residualize(lagged[kept], model.basis)
        self.lagged = (lagged / np.maximum(np.linalg.norm(lagged, axis=0), 1e-20)).T

    def whitened(self, whiten: Whitener, whitened_design: np.ndarray) -> WhitenedShifts:
        """``whitened_design`` is an orthonormal basis of the run's model, after ``whiten``."""
        beside = orthonormal(residualize(whiten(self._beside), whitened_design))
        columns = whiten(self._columns).astype(np.float32)
        shifted = columns[None] if self._order is None else columns.T[:, self._order]
        shifted = residualize(shifted, np.hstack([whitened_design, beside]))
        lengths = np.maximum(np.linalg.norm(shifted, axis=1), 1e-15)
        shifted /= lengths[:, None]
        return WhitenedShifts(shifted.transpose(0, 2, 1), lengths, beside.astype(np.float32))
