"""One run's model: the volumes that count, what is taken out of them, and the whitening."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import linalg

from eegfuse._errors import DataError
from eegfuse.fmri import BoldRun, PreparedRun, drift_columns

MIN_DOF = 20  # with fewer, there are too few different shifts for a p of 0.05
_SAMPLED_VOXELS = 4096  # from which the autocorrelation is estimated
_MAX_RHO = 0.9
_MIN_LEFT = 0.02  # share of the regressor's variance that the other columns must leave


@dataclass(frozen=True)
class Regressor:
    """What is tested against one run's BOLD signal.

    Attributes
    ----------
    values : ndarray, volumes [× shapes]
        With several shapes, each voxel takes the one that fits best, and p allows for the choice.
    usable : ndarray of bool, optional
        The volumes for which it is known.
    high_pass_s : float or None
        The shortest period that counts as drift; None gives no drift terms.
    per_sd : bool
        Whether the effect is for one SD of `values`, and not for one unit.
    beside : tuple of str
        The run's other regressors that share its model, so that its map shows what it adds.
    lagged : ndarray, volumes × lags, optional
        Series whose partial correlation with each voxel is wanted too.
    trials : tuple, optional
        Volumes × trials of responses, and the trials' weights, whose product is `values`. The
        shifts then pass the weights on to other trials, and every response stays in its place.
    interaction : tuple, optional
        A seed and a context, whose product is `values`. Both join the model, and the shifts move
        the context alone.
    """

    values: np.ndarray
    usable: np.ndarray | None = None
    high_pass_s: float | None = 128
    per_sd: bool = True
    beside: tuple[str, ...] = ()
    lagged: np.ndarray | None = None
    trials: tuple[np.ndarray, np.ndarray] | None = None
    interaction: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def shapes(self) -> np.ndarray:
        """Volumes × shapes."""
        return np.asarray(self.values, float).reshape(len(self.values), -1)


@dataclass(frozen=True)
class RegressorRun:
    """One BOLD run with its regressors by name. It may lack some of those of other runs.

    Each of `nuisances` is volumes × columns. The regressors' correlation with its first column is
    reported.
    """

    bold: BoldRun
    regressors: Mapping[str, Regressor]
    nuisances: Mapping[str, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True)
class FittedRegressor:
    """One run's regressor, in SDs, at the times of its volumes.

    `correlations` are with the nuisances, such as "displacement" and "heart_rate", before the model
    adjusts for them. `share_left` is the part of its variance that neither they nor the drifts,
    confounds and task explain, and `share_filtered` the part that the high-pass alone takes. `run`
    counts from 0.
    """

    times_s: np.ndarray
    values: np.ndarray
    kept: np.ndarray
    correlations: dict[str, float]
    share_left: float
    share_filtered: float = 0
    run: int = 0


def basis_of(columns: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(columns, axis=0)
    if not np.any(lengths > 0):
        return columns[:, :0]
    return linalg.orth(columns[:, lengths > 0] / lengths[lengths > 0], 1e-8)


def without(basis: np.ndarray, values: np.ndarray) -> np.ndarray:
    basis = basis.astype(values.dtype, copy=False)
    return values - basis @ (basis.T @ values)


class RunModel:
    """What the regressors with the same volumes and the same high-pass share."""

    def __init__(
        self, run: RegressorRun, prepared: PreparedRun, kept: np.ndarray, high_pass_s: float | None
    ) -> None:
        self.run, self.kept, self.rows = run, kept, np.flatnonzero(kept)
        drifts = np.column_stack(
            [np.ones(len(kept)), *drift_columns(len(kept), run.bold.tr, high_pass_s)]
        )
        others = np.column_stack([prepared.design.matrix, drifts, *run.nuisances.values()])[kept]
        self.drifts, self.basis = basis_of(drifts[kept]), basis_of(others)
        self.dof = len(self.rows) - self.basis.shape[1]
        if self.dof < MIN_DOF:
            raise DataError(
                f"Only {kept.sum()} of {len(kept)} volumes have usable EEG or signal and are not "
                "censored, too few beside the confounds. Leave the run out."
            )
        # One AR(1) coefficient for all voxels gains most of the precision; the shifts do the rest.
        step = prepared.courses.shape[1] // _SAMPLED_VOXELS + 1
        sample, gaps = (
            without(self.basis, prepared.courses[:, ::step][kept].astype(float)),
            np.diff(self.rows),
        )
        products = np.einsum("t,tv,tv->v", 1.0 * (gaps == 1), sample[1:], sample[:-1])
        rho = np.clip(
            np.median(products / np.maximum(np.sum(sample**2, axis=0), 1e-20)), 0, _MAX_RHO
        )
        self._carried = np.r_[0, rho**gaps][:, None]  # of the last kept volume, across any gap
        self._scales = np.sqrt((1 - rho**2) / (1 - self._carried**2))
        self.white = basis_of(self.whitened(self.basis))

    def whitened(self, values: np.ndarray) -> np.ndarray:
        """Of kept volumes × columns."""
        result = values.copy()
        result[1:] -= self._carried[1:].astype(values.dtype) * values[:-1]
        result *= self._scales.astype(values.dtype)
        return result

    def beside(self, others: Sequence[Regressor]) -> np.ndarray:
        """A whitened basis of what other regressors add to this model."""
        if not others:
            return self.white[:, :0]
        columns = self.whitened(np.hstack([other.shapes for other in others])[self.kept])
        added = without(self.white, columns)
        is_new = np.linalg.norm(added, axis=0) > 1e-7 * np.linalg.norm(columns, axis=0)
        return basis_of(added[:, is_new])

    def describe(self, regressor: Regressor, number: int) -> FittedRegressor:
        kept, bold = self.kept, self.run.bold
        first = regressor.shapes[:, 0]
        values = first - first[kept].mean()
        if not values[kept].std() > 1e-9 * np.abs(first).max():
            raise DataError("The regressor does not vary during the run. Choose another signal.")
        values /= values[kept].std()
        correlations = {
            name: float(np.corrcoef(values[kept], columns[kept, 0])[0, 1])
            for name, columns in self.run.nuisances.items()
            if np.ptp(columns[kept, 0]) > 1e-9
        }
        left, passed = (
            float(np.mean(without(b, values[kept]) ** 2)) for b in (self.basis, self.drifts)
        )
        if left < _MIN_LEFT:
            raise DataError(
                "Movement, heart rate, drift and task explain nearly all of the regressor, so its "
                "own effect cannot be told. Leave the run out, or lengthen its high-pass."
            )
        times_s = bold.times_s
        return FittedRegressor(times_s, values, kept, correlations, left, 1 - passed, number)
