"""Nuisance variables in permutation tests (Freedman and Lane 1983)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import orth
from scipy.stats import rankdata

from eegfuse import DataError

from ._shuffles import shuffled_orders

_MIN_FREE = 3  # degrees of freedom that the nuisances must leave
_MIN_BLOCK = 4  # subjects in an average block; smaller blocks allow too few permutations


@dataclass(frozen=True)
class Nuisance:
    """What to take out of every variable, and which subjects may change places."""

    basis: np.ndarray  # subjects × columns, orthonormal; it spans the constant too
    blocks: np.ndarray  # a label for each subject

    def residuals(self, columns: np.ndarray) -> np.ndarray:
        """What is left of [draws ×] subjects × variables."""
        return columns - self.basis @ (self.basis.T @ columns)

    def orders(self, n_permutations: int, seed: int) -> np.ndarray:
        """The ``shuffled_orders`` of the subjects within their blocks."""
        if n_permutations < 1:
            raise ValueError("Give n_permutations ≥ 1.")
        return shuffled_orders(len(self.blocks), n_permutations, seed, blocks=self.blocks)


def nuisance_model(covariates: ArrayLike | None, n_subjects: int) -> Nuisance:
    """Prepare nuisance variables for a permutation test.

    A measure enters with its values and with its ranks, so that it is taken out of ranked data
    too. Columns with two values, such as the indicators of sites, also form blocks: subjects
    change places within a block only, so sites may differ in their spread as well.

    Parameters
    ----------
    covariates
        Subjects × columns of numbers, or None. Give a group of k levels as indicator columns.
    n_subjects
        The number of rows that the tested data have.

    Returns
    -------
    Nuisance
        With no covariates it takes out the mean, and all subjects form one block.
    """
    try:
        given = np.empty((n_subjects, 0)) if covariates is None else np.asarray(covariates, float)
    except ValueError as error:
        raise DataError("Covariates must be numbers. Give groups as columns of 0 and 1.") from error
    given = given[:, None] if given.ndim == 1 else given
    if given.ndim != 2 or len(given) != n_subjects or not np.isfinite(given).all():
        raise DataError(
            f"Give the covariates as {n_subjects} subjects × columns, without missing values; "
            f"got shape {given.shape}."
        )
    given = given[:, np.ptp(given, axis=0) > 0]
    both = np.hstack([given, rankdata(given, axis=0)]) if given.size else given
    both = (both - both.mean(axis=0)) / both.std(axis=0)
    basis = orth(np.column_stack([np.ones(n_subjects), both]), rcond=1e-8)
    if given.size and n_subjects - basis.shape[1] < _MIN_FREE:
        raise DataError(
            f"The covariates use {basis.shape[1] - 1} degrees of freedom, which leaves too few of "
            f"{n_subjects} subjects to test. Name fewer covariates."
        )
    blocks = np.zeros(n_subjects, dtype=int)
    for column in given.T:
        finer = np.unique(2 * blocks + (column > column.min()), return_inverse=True)[1]
        if len(np.unique(column)) == 2 and n_subjects >= _MIN_BLOCK * (finer.max() + 1):
            blocks = finer
    return Nuisance(basis, blocks)
