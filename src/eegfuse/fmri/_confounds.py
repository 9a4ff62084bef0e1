"""Confound columns with fMRIPrep's names and units: computing them and choosing among them."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from .._conventions import MOTION_COLUMNS, NON_STEADY
from .._errors import DataError
from ._images import by_voxels, move
from ._rigid import rotation_angles

_STRATEGIES = ("none", "motion", "motion24")
_HEAD_RADIUS_MM = 50


def motion_columns(transforms: np.ndarray, centre: np.ndarray) -> dict[str, np.ndarray]:
    """Translations of `centre` (mm), rotations (radians) and Power's framewise displacement."""
    shifts = np.array([move(transform, centre) - centre for transform in transforms])
    angles = np.array([rotation_angles(transform) for transform in transforms])
    steps = np.abs(np.diff(np.hstack([shifts, _HEAD_RADIUS_MM * angles]), axis=0))
    columns = dict(zip(MOTION_COLUMNS, [*shifts.T, *angles.T], strict=True))
    return columns | {"framewise_displacement": np.r_[np.nan, steps.sum(axis=1)]}


def _level_and_change(courses: np.ndarray) -> np.ndarray:
    """Each voxel's median, and the SD of its change between volumes in a quiet run."""
    # NumPy sorts faster than it selects.
    low, middle, high = np.percentile(np.sort(courses, axis=0), [25, 50, 75], axis=0)
    centred = courses - courses.mean(axis=0)
    power = np.maximum((centred**2).sum(axis=0), 1e-20)
    autocorrelation = np.minimum((centred[1:] * centred[:-1]).sum(axis=0) / power, 1)
    return np.array([middle, np.sqrt(2 * (1 - autocorrelation)) * (high - low) / 1.349])


def signal_columns(courses: np.ndarray, n_non_steady: int) -> dict[str, np.ndarray]:
    """Global signal, DVARS and steady-state columns from realigned volumes × brain voxels.

    DVARS is in thousandths of the median intensity. Its standardised form is divided by the value
    expected from each voxel's robust SD and autocorrelation, so it is near 1 in a quiet run.
    """
    steps = (np.mean((late - early) ** 2, dtype=float) for early, late in pairwise(courses))
    change = np.sqrt([np.nan, *steps])
    middle, spread = np.hstack(
        [_level_and_change(chunk) for chunk in by_voxels(courses[n_non_steady:])]
    )
    expected = np.mean(spread)
    columns = {
        "global_signal": courses.mean(axis=1, dtype=float),
        "dvars": 1000 * change / np.median(middle),
        "std_dvars": change / (expected if expected > 0 else np.nan),
    }
    for volume in range(n_non_steady):
        columns[f"{NON_STEADY}{volume:02d}"] = (np.arange(len(courses)) == volume).astype(float)
    return columns


def select_confounds(
    table: Mapping[str, np.ndarray],
    strategy: str = "motion",
    *,
    censor_fd_mm: float | None = None,
) -> dict[str, np.ndarray]:
    """Choose nuisance regressors from columns with fMRIPrep's names.

    Parameters
    ----------
    table : mapping
        One value a volume for each name, such as `Realignment.confounds`.
    strategy : {"motion", "motion24", "none"}
        ``"motion"`` gives the six motion parameters, and ``"motion24"`` adds their differences and
        the squares of both. All three keep the columns that mark volumes before steady state.
    censor_fd_mm : float, optional
        Also give a column to each volume that `censored_volumes` finds with this limit.

    Returns
    -------
    dict
        The chosen columns, for `BoldRun.confounds`.
    """
    if strategy not in _STRATEGIES:
        raise DataError(f"There is no confound strategy {strategy!r}. Use one of {_STRATEGIES}.")
    names = [] if strategy == "none" else list(MOTION_COLUMNS)
    if missing := [name for name in names if name not in table]:
        raise DataError(
            f"The confounds lack the columns {', '.join(missing)}. Give the table that `realign` "
            "or fMRIPrep 1.2 or later wrote."
        )
    chosen = {name: complete_column(name, table[name]) for name in names}
    if strategy == "motion24":
        for name in names:
            chosen[f"{name}_derivative1"] = np.diff(chosen[name], prepend=chosen[name][0])
        chosen |= {f"{name}_power2": values**2 for name, values in chosen.items()}
    spikes = [name for name in table if name.startswith(NON_STEADY)]
    chosen |= {name: complete_column(name, table[name]) for name in spikes}
    if censor_fd_mm is not None:
        censored = censored_volumes(table, censor_fd_mm)
        for volume in np.flatnonzero(censored):
            chosen[f"censored_{volume:03d}"] = (np.arange(len(censored)) == volume).astype(float)
    return chosen


def censored_volumes(table: Mapping[str, np.ndarray], fd_mm: float) -> np.ndarray:
    """Find the volumes that a movement of the head has spoilt.

    A large framewise displacement says that the head moved during this volume or the one before.
    It also leaves tissue with another magnetisation in the next, so all three are marked.

    Parameters
    ----------
    table : mapping
        Confounds with a ``framewise_displacement`` column in mm.
    fd_mm : float
        The largest displacement that passes. 0.5 is usual, and 0.9 is lenient.

    Returns
    -------
    ndarray of bool
        True for each volume to leave out.

    Examples
    --------
    >>> censored_volumes({"framewise_displacement": [0, 0.1, 0.1, 2, 0.1, 0.1]}, 0.5).tolist()
    [False, False, True, True, True, False]
    """
    if "framewise_displacement" not in table or not fd_mm > 0:
        raise DataError(
            "Censoring needs a limit above 0 mm, and confounds with a framewise_displacement "
            "column. Give both, or do not censor."
        )
    moved = np.asarray(table["framewise_displacement"], float) > fd_mm
    return np.convolve(moved, np.ones(3))[1:-1] > 0


def complete_column(name: str, values: np.ndarray) -> np.ndarray:
    """A copy in which a missing first row, as differences have, repeats the second."""
    column = np.array(values, float)
    if column.ndim == 1 and len(column) > 1 and np.isnan(column[0]):
        column[0] = column[1]
    if column.ndim != 1 or not np.isfinite(column).all():
        raise DataError(
            f"The confound {name!r} does not have one number for every volume after the first. "
            "Fill it or leave it out."
        )
    return column
