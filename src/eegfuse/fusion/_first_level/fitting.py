"""Fitting regressors to a subject's BOLD runs, each of which is read once.

A regressor may be as slow as the BOLD signal's own noise, so its t has no known distribution. Its
p comes from shifting it round the run, which keeps the slowness of both.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from eegfuse._errors import DataError
from eegfuse.fmri import PreparedRun, prepare_run

from .model import MIN_DOF, RegressorRun, RunModel, orthonormal, residualize
from .pooling import CHUNK, FixedEffects, RegressorMap
from .shifts import ShiftedRegressor


@dataclass(frozen=True)
class FirstLevel:
    maps: dict[str, RegressorMap]  # by name; a regressor that no run could fit is absent
    skipped: list[tuple[int, str, str]]  # a run's number from 0, a regressor, and why


def _models(
    run: RegressorRun, prepared: PreparedRun
) -> dict[tuple[bytes, float | None], list[str]]:
    """The names of the regressors that share their volumes and their high-pass."""
    sharing = defaultdict(list)
    for name, regressor in run.regressors.items():
        kept = prepared.kept & run.usable(name)
        sharing[kept.tobytes(), regressor.high_pass_s].append(name)
    return sharing


def _fit_voxels(
    model: RunModel,
    effects: list[FixedEffects],
    places: np.ndarray,
    noise_model: str,
    is_last: bool,
) -> None:
    """``places`` has the place of each of the run's voxels among the first run's, or −1."""
    alive = np.isin(np.arange(len(effects[0].alive)), places)
    alive &= np.all([effect.alive for effect in effects], axis=0)
    for effect in effects:
        effect.alive = alive
    with_lags = [effect for effect in effects if len(effect.regressor.lagged)]
    for group, whiten in model.noise_groups(noise_model):
        whitened_design = orthonormal(whiten(model.basis))
        for effect in effects:
            effect.begin_group(effect.regressor.whitened(whiten, whitened_design))
        shared = group[(places[group] >= 0) & alive[places[group]]]
        for start in range(0, len(shared), CHUNK):
            columns = shared[start : start + CHUNK]
            data = model.prepared.courses.take(columns, axis=1)[model.kept]
            if with_lags:
                plain = residualize(data, model.basis)
                plain /= np.sqrt(np.maximum(np.einsum("tv,tv->v", plain, plain), 1e-20))
                for effect in with_lags:
                    effect.add_lags(places[columns], plain)
            residuals = residualize(whiten(data), whitened_design)
            power = np.einsum("tv,tv->v", residuals, residuals).astype(float)
            for effect in effects:
                effect.add(places[columns], residuals, power, is_last)


def fit_regressors(
    runs: Iterable[RegressorRun], *, noise_model: str = "ar1", n_shifts: int = 499, seed: int = 0
) -> FirstLevel:
    """Fit any regressors to one subject's BOLD runs, beside the task and the confounds.

    This is the first level of EEG-informed fMRI, whether the regressors come from single trials,
    from a rhythm's power, or from epileptic spikes.

    Parameters
    ----------
    runs
        On one grid. They are read one at a time, and pooled by their precision. A list needs less
        memory for the shifts than a generator, because its last run is known.
    noise_model : {"ar1", "long_memory", "ols"}
        As in `fmri.fit_glm`. The noise is estimated without the tested regressors, which is fair
        to their shifts. So where a link is strong, its t is smaller than `fit_glm`'s.
    n_shifts
        How many random shifts in time make the null distribution. With 0 every p is 1.
    seed
        For the shifts.

    Returns
    -------
    FirstLevel

    Examples
    --------
    >>> import numpy as np
    >>> from nibabel import Nifti1Image
    >>> from eegfuse import fmri, fusion
    >>> rng = np.random.default_rng(0)
    >>> data, spikes_s = rng.normal(1000, 5, (4, 4, 4, 200)), rng.uniform(0, 380, 20)
    >>> data[0, 0, 0] += 60 * fmri.response(2 * np.arange(200)[:, None] - spikes_s, 0).sum(axis=1)
    >>> img, mask = (Nifti1Image(x, np.eye(4)) for x in (data, np.ones((4, 4, 4))))
    >>> bold = fmri.BoldRun(img, mask, 2, [], [], [], {}, reference_s=0)
    >>> run = fusion.RegressorRun(bold, {"spikes": fusion.event_regressor(bold, spikes_s)})
    >>> np.argwhere(fusion.fit_regressors([run]).maps["spikes"].p.get_fdata() < 0.02).tolist()
    [[0, 0, 0]]
    """
    if 0 < n_shifts < MIN_DOF or n_shifts < 0:
        raise DataError(f"{n_shifts} shifts cannot give a p of 0.05. Ask for at least {MIN_DOF}.")
    effects: dict[str, FixedEffects] = {}
    skipped = []
    inside = np.empty(0, bool)  # the first run's voxels
    affine = np.eye(4)
    listed = runs if isinstance(runs, Sequence) else ()
    last = max((number for number, run in enumerate(listed) if run.regressors), default=-1)
    number = -1
    for run in runs:  # without `enumerate`, which would hold a run while the next one is made
        number += 1
        if not run.regressors:
            continue
        prepared = prepare_run(run.bold, None)
        if not inside.size:
            inside = prepared.inside
            affine = run.bold.img.affine
        elif inside.shape != prepared.inside.shape or not np.allclose(affine, run.bold.img.affine):
            raise DataError("The runs lie on different grids. Resample them to one.")
        places = np.where(inside, np.cumsum(inside).reshape(inside.shape) - 1, -1)[prepared.inside]
        for (kept, high_pass_s), names in _models(run, prepared).items():
            try:
                model = RunModel(run, prepared, np.frombuffer(kept, bool), high_pass_s)
            except DataError as error:
                skipped += [(number, name, str(error)) for name in names]
                continue
            begun = []
            for name in names:
                effect = effects.get(name) or FixedEffects(int(inside.sum()), n_shifts, seed)
                try:
                    effect.begin_run(ShiftedRegressor(model, name, number, n_shifts, effect.rng))
                    begun.append(effects.setdefault(name, effect))
                except DataError as error:
                    skipped.append((number, name, str(error)))
            if begun:
                _fit_voxels(model, begun, places, noise_model, number == last)
            del model
        del run, prepared  # before the next one is loaded
    if number < 0 or not all(effect.alive.any() for effect in effects.values()):
        raise DataError("There is no run, or the runs have no voxel in common. Check them.")
    maps = {name: effect.maps(inside, affine) for name, effect in effects.items()}
    return FirstLevel(maps, skipped)
