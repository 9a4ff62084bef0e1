"""One run's model: the volumes that count, what is taken out of them, and their noise."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import linalg

from eegfuse._errors import DataError
from eegfuse.fmri import BoldRun, PreparedRun, drift_columns, noise_groups

Whitener = Callable[[np.ndarray], np.ndarray]  # of kept volumes × columns

MIN_DOF = 20  # with fewer, there are too few different shifts for a p of 0.05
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

    def beside(self, name: str) -> list[Regressor]:
        """The other regressors that share a regressor's model."""
        others = (other for other in self.regressors[name].beside if other != name)
        return [self.regressors[other] for other in others if other in self.regressors]

    def usable(self, name: str) -> np.ndarray:
        """The volumes for which a regressor and those beside it are known."""
        usable = np.ones(self.bold.img.shape[3], bool)
        for regressor in (self.regressors[name], *self.beside(name)):
            if len(regressor.values) != len(usable) or not np.isfinite(regressor.values).all():
                raise DataError(f"Give {name!r} a number for each of the {len(usable)} volumes.")
            usable &= True if regressor.usable is None else regressor.usable
        return usable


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


def residualize(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """What an orthonormal basis leaves of [shapes ×] volumes × columns, in their precision."""
    basis = basis.astype(values.dtype, copy=False)
    return values - basis @ (basis.T @ values)


def orthonormal(columns: np.ndarray) -> np.ndarray:
    """A basis of independent columns. Each of its first k columns is made of their first k."""
    return linalg.qr(columns, mode="economic", check_finite=False)[0]


class RunModel:
    """What the regressors with the same volumes and the same high-pass share."""

    def __init__(
        self, run: RegressorRun, prepared: PreparedRun, kept: np.ndarray, high_pass_s: float | None
    ) -> None:
        self.run = run
        self.prepared = prepared
        self.kept = kept
        drifts = np.column_stack(
            [np.ones(len(kept)), *drift_columns(len(kept), run.bold.tr, high_pass_s)]
        )
        self.design = np.column_stack([prepared.design.matrix, drifts, *run.nuisances.values()])
        self.drifts = basis_of(drifts[kept])
        self.basis = basis_of(self.design[kept])
        self.dof = int(kept.sum()) - self.basis.shape[1]
        if self.dof < MIN_DOF:
            raise DataError(
                f"Only {kept.sum()} of {len(kept)} volumes have usable EEG or signal and are not "
                "censored, too few beside the confounds. Leave the run out."
            )

    def noise_groups(self, noise_model: str) -> Iterator[tuple[np.ndarray, Whitener]]:
        """The tested regressors stay out of this estimate, or it would favour them over shifts."""
        bold = self.run.bold
        grid = self.prepared.inside, bold.img.affine
        return noise_groups(
            self.prepared.courses,
            self.basis,
            bold.tr,
            noise_model,
            kept=self.kept,
            grid=grid,
            open_ends=True,
        )

    def added_by(self, others: Sequence[Regressor]) -> np.ndarray:
        """An orthonormal basis of what other regressors add to this model."""
        if not others:
            return self.basis[:, :0]
        columns = np.hstack([other.shapes for other in others])[self.kept]
        added = residualize(columns, self.basis)
        is_new = np.linalg.norm(added, axis=0) > 1e-7 * np.linalg.norm(columns, axis=0)
        return basis_of(added[:, is_new])

    def describe(self, regressor: Regressor, number: int) -> FittedRegressor:
        kept = self.kept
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
        left = float(np.mean(residualize(values[kept], self.basis) ** 2))
        passed = float(np.mean(residualize(values[kept], self.drifts) ** 2))
        if left < _MIN_LEFT:
            raise DataError(
                "Movement, heart rate, drift and task explain nearly all of the regressor, so its "
                "own effect cannot be told. Leave the run out, or lengthen its high-pass."
            )
        times_s = self.run.bold.times_s
        return FittedRegressor(times_s, values, kept, correlations, left, 1 - passed, number)
