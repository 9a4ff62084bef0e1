"""The first-level general linear model, with fixed effects over runs."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from nibabel import Nifti1Image

from .._errors import DataError
from ._design import BoldRun, Design, Model, build_model
from ._images import (
    as_mask,
    by_voxels,
    check_same_grid,
    check_series,
    each_volume,
    new_image,
    unmask,
)
from ._noise import false_positive_rates, noise_groups
from ._threads import single_threaded

_MIN_DOF = 5
_HIGH_INFLATION, _MAX_INFLATION = 10, 100
_HIGH_RATE = 0.08  # of false positives at p < 0.05; an honest model's estimate stays below this
# With blocks this long at a TR this short, real resting data beat even the free spectrum.
_SLOW_BLOCK_S, _SHORT_TR_S = 20, 1


@dataclass(frozen=True)
class GlmResult:
    """One subject's maps, by contrast. A contrast that no run could estimate is absent.

    Attributes
    ----------
    effect : dict of nibabel.Nifti1Image
        In percent of the voxel's baseline: the peak response to one event, or for a modulator its
        change per unit.
    t : dict of nibabel.Nifti1Image
    mask : nibabel.Nifti1Image
        The voxels that all runs cover. Maps are 0 outside.
    designs : tuple of Design
    dof : int
        The residual degrees of freedom of all runs.
    contrast_dof : dict
        Those of the runs behind each contrast, which are the ones for its t map.
    quality : dict
        Among others ``false_positive_percent``: under a simple noise model, the share of voxels
        without an effect that would have p < 0.05, for the worst contrast.
    notes : tuple of str
    halves : dict
        The effect in the odd and in the even runs, for each contrast that several runs estimate.
    """

    effect: dict[str, Nifti1Image]
    t: dict[str, Nifti1Image]
    mask: Nifti1Image
    designs: tuple[Design, ...]
    dof: int
    contrast_dof: dict[str, int] = field(default_factory=dict)
    quality: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    halves: dict[str, tuple[Nifti1Image, ...]] = field(default_factory=dict)


@single_threaded
def fit_glm(
    runs: Iterable[BoldRun],
    contrasts: Mapping[str, Mapping[str, float]],
    *,
    high_pass_s: float | None = 128,
    noise_model: str = "ar1",
    response_derivatives: str = "none",
) -> GlmResult:
    """Fit each run, one at a time, and pool each contrast over runs by its precision.

    Every trial type is modelled, with SPM's canonical response. A run counts towards a contrast
    when it has all its terms and can tell them from the other regressors.

    Parameters
    ----------
    runs : iterable of BoldRun
        One subject's runs, on one grid. A generator keeps only one of them in memory.
    contrasts : mapping
        For each name, the weights by trial type or modulator.
    high_pass_s : float or None
        The shortest period in seconds that counts as drift. None gives no drift terms.
    noise_model : {"ar1", "long_memory", "ols"}
        ``"long_memory"`` estimates the whole spectrum of the noise, which gives far fewer false
        positives for slow blocks and a short TR. A note says where t is likely to be too large.
    response_derivatives : {"none", "time", "time_dispersion"}
        Further regressors for a response that comes earlier or later, or is also wider. They lower
        the residuals. The effect stays that of the canonical response.

    Returns
    -------
    GlmResult

    Examples
    --------
    >>> import numpy as np
    >>> from nibabel import Nifti1Image
    >>> from eegfuse.fmri import BoldRun
    >>> noise = np.random.default_rng(0).normal(1000, 5, (4, 4, 4, 100))
    >>> img, mask = (Nifti1Image(x, np.eye(4)) for x in (noise, np.ones((4, 4, 4))))
    >>> onsets_s = np.arange(10, 190, 15)
    >>> run = BoldRun(img, mask, 2, onsets_s, 0 * onsets_s, ["go"] * 12, {}, reference_s=1)
    >>> result = fit_glm([run], {"go": {"go": 1}})
    >>> result.t["go"].shape, result.dof
    ((4, 4, 4), 95)
    """
    for name, weights in contrasts.items():
        if not (any(weights.values()) and np.isfinite(list(weights.values())).all()):
            raise DataError(f"The contrast {name!r} has no usable weights. Give non-zero numbers.")

    grid: Nifti1Image | None = None
    designs, notes = [], []
    sums: dict[str, np.ndarray] = {}  # odd and even runs × (weighted effect, precision)
    n_runs: Counter[str] = Counter()
    contrast_dof: dict[str, int] = {}
    rates: dict[str, list[float]] = {}  # of false positives, in each run
    dof, worst_inflation = 0, 1.0
    for number, run in enumerate(runs, 1):
        check_series(run.img)
        if grid is not None:
            check_same_grid(grid, run.img, "The runs")
        model = build_model(run, high_pass_s, response_derivatives)
        designs.append(model.design)
        vectors, remarks, inflation = _contrast_vectors(model, contrasts)
        notes += [f"Run {number}: {note}" for note in (*model.notes, *remarks)]
        is_slow = len(run.durations_s) and np.median(run.durations_s) >= _SLOW_BLOCK_S
        if noise_model == "long_memory" and is_slow and run.tr <= _SHORT_TR_S:
            notes.append(
                f"Run {number}: With slow blocks at so short a TR, t may be too large even under "
                "'long_memory': up to 10% of voxels without an effect had p < 0.05 in real resting "
                "data. Group maps do not use this t."
            )
        inside, estimates, run_dof, run_rates = _fit_run(run, model, vectors, noise_model)
        for name, rate in run_rates.items():
            rates.setdefault(name, []).append(rate)
        for name, (effect, variance) in estimates.items():
            pooled = sums.setdefault(name, np.zeros((2, 2, *inside.shape)))[n_runs[name] % 2]
            n_runs[name] += 1
            pooled[:, inside] += [effect / variance, 1 / variance]
            contrast_dof[name] = contrast_dof.get(name, 0) + run_dof
        dof, worst_inflation = dof + run_dof, max(worst_inflation, inflation)
        shared = inside if grid is None else inside & (np.asarray(grid.dataobj) > 0)
        grid = new_image(shared, run.img.affine)
        del run  # before the next one is loaded
    if grid is None:
        raise DataError("There is no run to fit. Give at least one.")
    if not shared.any():
        raise DataError("The runs have no voxel in common. Check their registration.")

    effect_maps, t_maps, halves = {}, {}, {}
    for name in contrasts:
        if name not in sums:
            notes.append(f"No run can estimate the contrast {name!r}, so it has no map.")
            continue
        both = sums[name][:, :, shared]
        if n_runs[name] > 1:
            halves[name] = tuple(unmask(half[0] / half[1], shared, grid.affine) for half in both)
        weighted, precision = both.sum(axis=0)
        effect_maps[name] = unmask(weighted / precision, shared, grid.affine)
        t_maps[name] = unmask(weighted / np.sqrt(precision), shared, grid.affine)
    quality = {"glm_dof": float(dof), "max_variance_inflation": worst_inflation}
    if rates:
        quality["false_positive_percent"] = 100 * max(
            float(np.mean(run_rates)) for run_rates in rates.values()
        )
    notes += [
        f"The noise has a longer memory than {noise_model!r} allows for, so t of {name!r} is too "
        f"large: about {np.mean(run_rates):.0%} of voxels without an effect would have p < 0.05. "
        "Use the noise model 'long_memory'. Group maps do not use this t."
        for name, run_rates in rates.items()
        if np.mean(run_rates) > _HIGH_RATE
    ]
    return GlmResult(
        effect_maps, t_maps, grid, tuple(designs), dof, contrast_dof, quality, tuple(notes), halves
    )


def _decompose(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An orthonormal basis of the columns, and the matrix from its coefficients to theirs."""
    norms = np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
    left, sizes, right = np.linalg.svd(matrix / norms, full_matrices=False)
    rank = int((sizes > 1e-8 * sizes[0]).sum())
    return left[:, :rank], right[:rank].T / sizes[:rank] / norms[:, None]


def _design_variance(matrix: np.ndarray, vector: np.ndarray) -> float:
    """The variance of a contrast under white noise of variance 1; huge where not estimable."""
    norms = np.maximum(np.linalg.norm(matrix, axis=0), 1e-30)
    scaled, vector = matrix / norms, vector / norms
    return float(vector @ np.linalg.solve(scaled.T @ scaled + 1e-12 * np.eye(len(norms)), vector))


def _contrast_vectors(
    model: Model, contrasts: Mapping[str, Mapping[str, float]]
) -> tuple[dict[str, np.ndarray], list[str], float]:
    """The contrasts that this run can estimate, notes, and their largest variance inflation."""
    matrix = model.design.matrix
    # Where events fill the run, only the response's first rise tells them from the baseline.
    # That is no basis for a map, so the check is made as if the rise were a confound.
    checked = np.column_stack([matrix, model.always_on])
    # The floor keeps a constant regressor from passing as merely imprecise.
    kept = matrix[model.kept]
    spread = np.maximum(kept.var(axis=0) * len(kept), 1e-3 * (kept**2).sum(axis=0) + 1e-300)
    vectors, notes, worst = {}, [], 1.0
    for name, weights in contrasts.items():
        terms = {str(term): weight for term, weight in weights.items() if weight}
        if missing := [term for term in terms if term not in set(model.effects) - model.unseen]:
            notes.append(
                f"Left out of {name!r}, as it has no usable events of "
                f"{', '.join(map(repr, missing))}."
            )
            continue
        vector = np.zeros(matrix.shape[1])
        vector[[model.effects.index(term) for term in terms]] = list(terms.values())
        alone = np.sum(vector**2 / spread)
        if abs(vector.sum()) < 1e-6 * np.abs(vector).sum():  # a difference needs no baseline
            inflation = _design_variance(matrix, vector) / alone
        else:
            inflation = _design_variance(checked, np.r_[vector, 0]) / alone
        remedy = (
            "Where events fill the run there is no baseline: contrast conditions with each other. "
            "Slow designs need a longer high-pass period."
        )
        if inflation > _MAX_INFLATION:
            notes.append(
                f"Left out of {name!r}, which cannot be told from the other regressors. {remedy}"
            )
            continue
        if inflation > _HIGH_INFLATION:
            notes.append(
                f"Other regressors resemble {name!r} and raise its variance {inflation:.0f}-fold. "
                f"{remedy}"
            )
        vectors[name], worst = vector, max(worst, float(inflation))
    return vectors, notes, worst


def _fit_run(
    run: BoldRun, model: Model, vectors: Mapping[str, np.ndarray], noise_model: str
) -> tuple[np.ndarray, dict[str, tuple[np.ndarray, np.ndarray]], int, dict[str, float]]:
    """The usable voxels, each contrast's effect and variance in them (%), the dof, and for a
    simple noise model each contrast's expected rate of false positives."""
    matrix = model.design.matrix
    basis, to_columns = _decompose(matrix)
    dof = len(matrix) - basis.shape[1]
    if dof < _MIN_DOF:
        raise DataError(
            f"A run of {len(matrix)} volumes is too short for {basis.shape[1]} regressors. Use "
            "fewer trial types or confounds, censor less, or leave the run out."
        )
    inside, courses = _percent_courses(run, model.kept)

    # The last row gives the mean response to the events, by which the mean exceeds the baseline.
    mean_response = np.zeros(matrix.shape[1])
    mean_response[: len(model.effects)] = matrix[model.kept, : len(model.effects)].mean(axis=0)
    if _design_variance(np.c_[matrix, model.always_on], np.r_[mean_response, 0]) > 1:
        mean_response[:] = 0  # no baseline to speak of: percentages are of the mean
    rows = np.array([*vectors.values(), mean_response]) @ to_columns

    groups = list(noise_groups(courses, basis, run.tr, noise_model, grid=(inside, run.img.affine)))
    effects, variances = np.empty((2, len(rows), courses.shape[1]))
    for voxels, whiten in groups:
        whitened, triangle = np.linalg.qr(whiten(basis))
        projected = rows @ np.linalg.inv(triangle)
        for chunk in by_voxels(voxels):
            data = whiten(courses[:, chunk].astype(float))
            coefficients = whitened.T @ data
            noise = ((data - whitened @ coefficients) ** 2).sum(axis=0) / dof
            effects[:, chunk] = projected @ coefficients
            # The floor is float32's rounding, which keeps noiseless data finite.
            variances[:, chunk] = np.outer((projected**2).sum(axis=1), np.maximum(noise, 1e-11))
    baseline = np.clip(1 - effects[-1] / 100, 0.5, 2)
    estimates = {
        name: (effects[row] / baseline, variances[row] / baseline**2)
        for row, name in enumerate(vectors)
    }
    rates = {}
    if vectors and noise_model != "long_memory":
        found = false_positive_rates(courses, basis, rows[:-1], groups, run.tr)
        rates = dict(zip(vectors, found.tolist(), strict=True))
    return inside, estimates, dof, rates


def _percent_courses(run: BoldRun, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The usable voxels, and their percent change about the mean (volumes × voxels).

    Only this one copy of the voxels is made, and it is changed in place.
    """
    inside = as_mask(run.mask, run.img)
    courses = np.zeros((len(kept), inside.sum()), np.float32)
    finite = np.ones(courses.shape[1], bool)
    for index, data in enumerate(each_volume(run.img, finite=False)):
        if kept[index]:
            courses[index] = data[inside]
            finite &= np.isfinite(courses[index])
    courses[:, ~finite] = 0
    mean = courses.sum(axis=0, dtype=float) / kept.sum()
    courses -= mean.astype(np.float32)
    courses[~kept] = 0
    usable = mean > np.sqrt(np.einsum("tv,tv->v", courses, courses) / kept.sum())
    if usable.sum() <= 0.5 * np.count_nonzero(mean):
        raise DataError(
            "The BOLD signal has no positive baseline in the mask, so percent change is "
            "undefined. Give data that have not been demeaned or standardised."
        )
    inside[inside] = usable
    scales = (100 / mean[usable]).astype(np.float32)
    for volume in courses:
        volume[: len(scales)] = volume[usable] * scales
    return inside, courses[:, : len(scales)]
