"""Group t maps and corrected thresholds."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from nibabel import Nifti1Image
from nibabel.spatialimages import SpatialImage
from numpy.typing import ArrayLike
from scipy.stats import false_discovery_control, t as student

from eegfuse.stats import contrast_dof, contrast_test, judge, map_cluster_test, sign_flip_test

from .._errors import DataError
from ._images import as_mask, as_volume, check_same_grid, new_image, unmask
from ._threads import single_threaded

_CORRECTIONS = ("fdr", "permutation", "cluster")
_FORMING_P = 0.001


@dataclass(frozen=True)
class GroupMap:
    """A two-sided test of the mean effect. Maps are 0 outside `mask`.

    Attributes
    ----------
    t, mean : nibabel.Nifti1Image
    threshold : float
        Voxels with `|t|` at or above this survive correction; it is infinite where none does. Under
        the cluster correction it is the cluster-forming threshold, and they survive only where
        `cluster_p` is small enough too.
    dof : int
    mask : nibabel.Nifti1Image
        The voxels tested.
    quality : dict
    notes : tuple of str
    cluster_p : nibabel.Nifti1Image or None
        In each voxel of a cluster, that cluster's family-wise p. It is 1 in all other voxels.
    p_value : float or None
        The least family-wise p: of a voxel under ``"permutation"``, else of a cluster, if any were
        tested.
    """

    t: Nifti1Image
    mean: Nifti1Image
    threshold: float
    dof: int
    mask: Nifti1Image
    quality: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    cluster_p: Nifti1Image | None = None
    p_value: float | None = None


@single_threaded
def group_map(
    effects: Sequence[SpatialImage],
    mask: SpatialImage,
    *,
    paired_with: Sequence[SpatialImage] | None = None,
    correction: str = "fdr",
    alpha: float = 0.05,
    n_permutations: int = 999,
    seed: int = 0,
    cluster_forming_p: float | None = None,
    design: ArrayLike | None = None,
    contrast: ArrayLike | None = None,
) -> GroupMap:
    """Test one effect map a subject against 0, or against the same subjects' other maps.

    A voxel that is 0 or NaN in any map was not measured and is not tested.

    Parameters
    ----------
    effects : sequence of nibabel images
        One 3D map a subject, on the grid of `mask`.
    mask : nibabel image
    paired_with : sequence of nibabel images, optional
        The maps to subtract, in the same order.
    correction : {"fdr", "permutation", "cluster"}
        ``"fdr"`` controls the false discovery rate of voxels (Benjamini-Hochberg), which says
        nothing about clusters. ``"permutation"`` controls the family-wise error of voxels by the
        largest `|t|` under sign flips, and ``"cluster"`` that of clusters by the largest mass.
    alpha : float
        The corrected, two-sided level.
    n_permutations : int
        Sign flips. Where there are no more distinct ones than this, all are used.
    seed : int
    cluster_forming_p : float, optional
        The uncorrected, two-sided p from which voxels form clusters. If it is given, clusters are
        tested under any correction. For ``"cluster"`` the default is 0.001.
    design, contrast : array_like, optional
        A second-level model, as in ``stats.contrast_test``; `mean` is then the contrast's estimate.
        Its t has no known distribution where spreads differ, so ``"fdr"`` cannot be used.

    Returns
    -------
    GroupMap

    Examples
    --------
    >>> import numpy as np
    >>> from nibabel import Nifti1Image
    >>> maps = np.random.default_rng(0).normal(size=(12, 10, 10, 10))
    >>> maps[:, :3, :3, :3] += 3
    >>> mask, *effects = (Nifti1Image(x, np.eye(4)) for x in (np.ones((10, 10, 10)), *maps))
    >>> p = group_map(effects, mask, correction="cluster").cluster_p.get_fdata()
    >>> bool(p[1, 1, 1] < 0.05), bool(p[8, 8, 8] < 0.05)
    (True, False)
    """
    if correction not in _CORRECTIONS:
        raise DataError(f"There is no correction {correction!r}. Use one of {_CORRECTIONS}.")
    _check_alpha(alpha)
    if design is not None and correction == "fdr":
        raise DataError("A design needs the correction 'permutation' or 'cluster'. Choose one.")
    if len(effects) < 2:
        raise DataError(f"A group test needs at least 2 subjects, not {len(effects)}. Add some.")
    if paired_with is not None and len(paired_with) != len(effects):
        raise DataError(
            f"A paired test got {len(effects)} and {len(paired_with)} maps. Give both maps of "
            "every subject, in the same order."
        )
    inside = as_mask(mask, effects[0])
    values = _stack(effects, mask, inside)
    tested = (values != 0).all(axis=0)
    if paired_with is not None:
        others = _stack(paired_with, mask, inside)
        tested &= (others != 0).all(axis=0)
        values -= others
    tested &= np.ptp(values, axis=0) > 0
    if not tested.any():
        raise DataError(
            "No voxel of the mask is measured in every subject and differs between them. Check "
            "that the maps overlap and are not copies of one."
        )
    notes = []
    if not tested.all():
        notes.append(
            f"{(~tested).sum()} of {tested.size} voxels were not tested, as a subject lacks them "
            "or all subjects have the same value."
        )
    inside[inside] = tested
    values = values[:, tested]

    n = len(values)
    if correction != "fdr" and n_permutations < 1:
        raise DataError(f"{n_permutations} permutations are too few. Give 999, for instance.")
    if design is None or contrast is None:
        mean, dof = values.mean(axis=0), n - 1.0
        t = (mean / values.std(axis=0, ddof=1) * np.sqrt(n)).astype(np.float32)
        fit = None
    else:
        n_draws = n_permutations if correction == "permutation" else 1
        fit = contrast_test(values, design, contrast, n_permutations=n_draws, seed=seed)
        mean, t, dof = fit.effect, fit.t.astype(np.float32), contrast_dof(design, contrast)
    cluster_img = p_value = None
    if correction == "cluster" or cluster_forming_p is not None:
        forming_p = _FORMING_P if cluster_forming_p is None else cluster_forming_p
        clusters = map_cluster_test(
            values,
            inside,
            n_permutations,
            seed,
            forming_p=forming_p,
            design=design,
            contrast=contrast,
        )
        cluster_p = np.r_[1, clusters.p_values][clusters.labels]
        p_value, filled = float(cluster_p.min()), np.ones(inside.shape)
        filled[inside] = cluster_p
        cluster_img = new_image(filled, mask.affine)
        if not judge(1 / min(2 ** (n - 1), n_permutations + 1), level=alpha).found:
            notes.append(
                f"With {n} subjects and their sign flips no cluster can reach p ≤ {alpha:g}."
            )
    passing = np.ones(len(t), bool)
    if correction == "fdr":
        threshold = _fdr_threshold(t, n - 1, alpha)
    elif correction == "cluster":
        passing = judge(cluster_p, level=alpha).found
        threshold = float(student.isf(forming_p / 2, dof)) if passing.any() else np.inf
    else:
        test = fit or sign_flip_test(values, n_permutations, seed)
        p_value = float(test.p_values.min())
        threshold = test.threshold(alpha) * (1 + 1e-6)  # the margin settles ties
        if np.isinf(threshold):
            notes.append(
                f"With {n} subjects and {len(test.null) + 1} sign flips no voxel can reach "
                f"p ≤ {alpha:g}."
            )
        if threshold > np.abs(t).max():
            threshold = np.inf
    quality = {"surviving_voxels": float((passing & (np.abs(t) >= threshold)).sum())}
    t_img, mean_img = unmask(t, inside, mask.affine), unmask(mean, inside, mask.affine)
    tested_img = new_image(inside, mask.affine)
    return GroupMap(
        t_img,
        mean_img,
        threshold,
        round(dof),
        tested_img,
        quality,
        tuple(notes),
        cluster_img,
        p_value,
    )


def threshold_t(t_img: SpatialImage, mask: SpatialImage, dof: float, alpha: float = 0.05) -> float:
    """Find the `|t|` from which voxels survive a two-sided false discovery rate.

    Parameters
    ----------
    t_img : nibabel image
    mask : nibabel image
        The voxels that were tested, on the same grid.
    dof : float
        The degrees of freedom of t.
    alpha : float
        The false discovery rate among voxels.

    Returns
    -------
    float
        The threshold; infinite if no voxel survives.
    """
    _check_alpha(alpha)
    if not dof > 0:
        raise DataError(f"A t map cannot have {dof} degrees of freedom. Give the model's.")
    return _fdr_threshold(as_volume(t_img, "t map").data[as_mask(mask, t_img)], dof, alpha)


def _check_alpha(alpha: float) -> None:
    if not 0 < alpha < 1:
        raise DataError(f"The significance level is {alpha}. Give one between 0 and 1.")


def _stack(images: Sequence[SpatialImage], mask: SpatialImage, inside: np.ndarray) -> np.ndarray:
    for img in images:
        check_same_grid(img, mask, "An effect map and the mask")
    return np.array([as_volume(img, "effect map").data[inside] for img in images], float)


def _fdr_threshold(t: np.ndarray, dof: float, alpha: float) -> float:
    sizes = np.abs(t).astype(float)
    passing = sizes[judge(false_discovery_control(2 * student.sf(sizes, dof)), level=alpha).found]
    if not passing.size:
        return np.inf
    return float(min(student.isf(alpha * len(passing) / len(t) / 2, dof), passing.min()))
