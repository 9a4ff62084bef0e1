"""The second level: one contrast of a linear model over subjects, whose spread may differ.

t has HC2 standard errors (MacKinnon and White 1985). That is the usual t for one sample, and
Welch's for two groups. Its null distribution comes from flipping the signs of the residuals under
the null model, a wild bootstrap (Wu 1986), so that every subject keeps its own spread.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import orth

from eegfuse import DataError

from ._permutation import as_columns, flipped_t, permutation_p, permutation_threshold
from ._shuffles import sign_flips

_BATCH_VALUES = 2**22  # held at a time for a batch of flips
_CONCENTRATION = 5  # an odd power; 1 is least squares, and above 5 only statistical power is lost
_CHUNK = 8192  # variables that are fitted at a time
_TIE = 1e-4  # the flips are in single precision; one that changes nothing must count as a tie


@dataclass(frozen=True)
class ContrastTest:
    """All but ``null`` have the shape of one subject's values."""

    t: np.ndarray
    p_values: np.ndarray  # two-sided, family-wise over all variables
    effect: np.ndarray  # the contrast's estimate, in the unit of the values
    null: np.ndarray  # the largest |t| of each flip

    def threshold(self, alpha: float = 0.05) -> float:
        """The `|t|` above which p ≤ ``alpha``; infinite after too few draws."""
        return permutation_threshold(self.null, alpha)


@dataclass(frozen=True)
class Model:
    """A design with its contrast."""

    estimator: np.ndarray  # by subject: the effect is this times the values
    basis: np.ndarray  # subjects × rank, orthonormal
    weights: np.ndarray  # by subject: the variance is this times the squared residuals

    @property
    def dof(self) -> float:
        """Of t if all subjects had one spread (Bell and McCaffrey 2002); n − 1 for one sample."""
        form = self._variance_form()
        return float(round(np.trace(form) ** 2 / np.sum(form**2), 9))

    def _variance_form(self) -> np.ndarray:
        forming = np.eye(len(self.basis)) - self.basis @ self.basis.T
        return forming * self.weights @ forming

    def t_values(self, columns: np.ndarray) -> np.ndarray:
        parts = []
        for part in np.array_split(columns, 1 + columns.shape[1] // _CHUNK, axis=1):
            variance = self.weights @ (part - self.basis @ (self.basis.T @ part)) ** 2
            rounding = 1e-24 * (self.weights @ part**2)
            effect = self.estimator @ part
            effect[effect**2 <= rounding] = 0
            parts.append(effect / np.sqrt(np.maximum(variance, 1e6 * rounding + 1e-300)))
        return np.concatenate(parts)

    def draws(self, columns: np.ndarray, n_permutations: int, seed: int) -> Iterator[np.ndarray]:
        """The t of each column of subjects × variables: first as given, then under each flip."""
        if self.basis.shape[1] == 1 and np.ptp(self.estimator) < 1e-12 * abs(self.estimator[0]):
            sign = np.sign(self.estimator[0])
            yield from flipped_t(columns if sign > 0 else -columns, n_permutations, seed)
            return
        yield self.t_values(columns)
        residuals = self._null_residuals(columns)
        # The variance is 1, which no flip changes, plus a few squares of weighted sums.
        sizes, directions = np.linalg.eigh(self._variance_form() - np.diag(self.weights))
        matters = np.abs(sizes) > 1e-9 * self.weights.max()
        rows = np.vstack([self.estimator, (directions * np.sqrt(np.abs(sizes))).T[matters]])
        signs = sign_flips(len(columns), n_permutations, seed)[1:]
        step = max(_BATCH_VALUES // (len(rows) * columns.shape[1]), 1)
        for start in range(0, len(signs), step):
            flipped = (rows[:, None] * signs[start : start + step]).astype(np.float32)
            sums = (flipped.reshape(-1, len(columns)) @ residuals).reshape(*flipped.shape[:2], -1)
            variance = np.ones(sums.shape[1:], np.float32)
            for size, squares in zip(
                sizes[matters], np.square(sums[1:], out=sums[1:]), strict=True
            ):
                (np.add if size > 0 else np.subtract)(variance, squares, out=variance)
            np.sqrt(np.maximum(variance, 1e-7, out=variance), out=variance)
            yield from np.divide(sums[0], variance, out=variance)

    def _null_residuals(self, columns: np.ndarray) -> np.ndarray:
        """Each subject's is as large as its error would be, and their weighted squares sum to 1.

        They are the model's residuals with the estimated effect put back. Least squares would
        spread it over all subjects. Here it goes to those on whom it rests, such as the smaller
        group, which gives fewer false alarms where their values are skewed.
        """
        hat = self.basis @ self.basis.T
        shares = hat @ (self.estimator / np.abs(self.estimator).max()) ** _CONCENTRATION
        forming = (
            np.eye(len(hat)) - hat + np.outer(shares / (self.estimator @ shares), self.estimator)
        )
        forming /= np.maximum(np.linalg.norm(forming, axis=1, keepdims=True), 1e-4)
        scaled = []
        for part in np.array_split(columns, 1 + columns.shape[1] // _CHUNK, axis=1):
            residuals = forming @ part
            power = self.weights @ residuals**2
            varies = power > 1e-24 * (self.weights @ part**2)
            scaled.append((residuals / np.sqrt(np.where(varies, power, np.inf))).astype(np.float32))
        return np.hstack(scaled)


def linear_model(design: ArrayLike | None, contrast: ArrayLike | None, n_subjects: int) -> Model:
    """Without a design it is the test of the mean against zero."""
    if (design is None) != (contrast is None):
        raise DataError("A design needs a contrast, and a contrast a design. Give both or neither.")
    matrix = np.ones((n_subjects, 1)) if design is None else np.asarray(design, dtype=float)
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    vector = np.ones(1) if contrast is None else np.ravel(contrast).astype(float)
    if matrix.shape != (n_subjects, len(vector)):
        raise DataError(
            f"The design has shape {matrix.shape} for {n_subjects} subjects and {len(vector)} "
            "weights. Give it a row for each subject and a column for each weight."
        )
    if not (np.isfinite(matrix).all() and np.isfinite(vector).all() and vector.any()):
        raise DataError("The design or the contrast has a missing value, or all weights are 0.")
    lengths = np.linalg.norm(matrix, axis=0)
    lengths[lengths == 0] = 1
    matrix, vector = matrix / lengths, vector / lengths
    estimator = vector @ np.linalg.pinv(matrix, 1e-9)
    if not np.allclose(estimator @ matrix, vector, atol=1e-6 * np.abs(vector).max()):
        raise DataError(
            "The contrast cannot be told from the design's other columns. Take out the column "
            "that determines it."
        )
    basis = orth(matrix, 1e-9)
    left = 1 - np.sum(basis**2, axis=1)
    if np.any((left < 1e-9) & (np.abs(estimator) > 1e-7 * np.abs(estimator).max())):
        raise DataError(
            "The effect rests on a subject who is alone in a group, so its spread is unknown. "
            "Give each group two or more subjects, or name fewer columns."
        )
    return Model(estimator, basis, estimator**2 / np.maximum(left, 1e-9))


def contrast_test(
    values: ArrayLike,
    design: ArrayLike,
    contrast: ArrayLike,
    *,
    n_permutations: int = 999,
    seed: int = 0,
) -> ContrastTest:
    """Test one contrast of a second-level model in many variables, with family-wise error (FWE).

    It stays valid where subjects differ in their spread, as a small group of patients often does.
    t is Welch's for two groups, and in general has HC2 standard errors.

    Parameters
    ----------
    values
        Subjects × variables. For an effect within subjects, give each subject's difference.
    design
        Subjects × columns. No constant is added.
    contrast
        A weight for each column.
    n_permutations
        Sign flips. Where there are no more distinct ones than this, all are used.
    seed
        Of the random numbers. The same seed gives the same result.

    Returns
    -------
    ContrastTest

    Examples
    --------
    >>> import numpy as np
    >>> from eegfuse import stats
    >>> is_patient = np.arange(24) < 10
    >>> values = np.random.default_rng(0).standard_normal((24, 3))
    >>> values[is_patient, 2] += 3
    >>> design = np.column_stack([is_patient, ~is_patient])
    >>> stats.contrast_test(values, design, [1, -1]).p_values <= 0.05
    array([False, False,  True])
    """
    columns, shape = as_columns(values, n_permutations), np.shape(values)[1:] or (1,)
    model = linear_model(design, contrast, len(columns))
    draws = model.draws(columns, n_permutations, seed)
    t = next(draws)
    null = (1 + _TIE) * np.array([max(flipped.max(), -flipped.min()) for flipped in draws], float)
    p_values, effect = permutation_p(np.abs(t), null), model.estimator @ columns
    return ContrastTest(t.reshape(shape), p_values.reshape(shape), effect.reshape(shape), null)


def contrast_dof(design: ArrayLike, contrast: ArrayLike) -> float:
    """The degrees of freedom of ``contrast_test``'s t if all subjects had one spread.

    They set the threshold at which clusters form, and no p value rests on them. This also checks
    that the design can estimate the contrast.

    Parameters
    ----------
    design, contrast
        As in ``contrast_test``.

    Returns
    -------
    float
        By the formula of Bell and McCaffrey (2002); n − 1 for one sample.
    """
    return linear_model(design, contrast, len(np.asarray(design))).dof
