"""The verdict across trials: measures against regions, and JointICA's pairings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eegfuse._conventions import MIN_GROUP_SUBJECTS
from eegfuse._io import Maps, stack_maps
from eegfuse._results import AtlasChoice, Selection, component_names
from eegfuse.fmri import Atlas
from eegfuse.fusion import TrialLinks, trial_links
from eegfuse.stats import Judgement, judge

from ..shared.masks import read_regions
from .definitions import COMPONENTS, CONTROL, TESTED, Definitions, TrialMeasure
from .records import map_name


@dataclass(frozen=True)
class _Tested:
    """One condition's tests."""

    subjects: list[str]
    measures: list[str]
    components: list[str]
    links: TrialLinks
    control_p: float | None
    grid: Maps


def read_effects(
    subjects: Mapping[str, Mapping[str, Any]], contrast: str, names: Sequence[str]
) -> dict[str, list[str]]:
    """The files of these measures, for the subjects who have all of them."""
    files = {
        label: [f"{given['maps']}/{map_name('effect', contrast, name)}.nii.gz" for name in names]
        for label, given in subjects.items()
    }
    return {label: found for label, found in files.items() if all(Path(f).exists() for f in found)}


def admitted(subjects: Mapping[str, Any], selection: Selection, condition: str) -> dict[str, Any]:
    def is_fit(label: str) -> bool:
        return all(selection.admits(label, condition, modality) for modality in ("eeg", "bold"))

    return {label: files for label, files in subjects.items() if is_fit(label)}


def _test(
    measures: Sequence[TrialMeasure],
    given: Mapping[str, Any],
    subjects: Mapping[str, Any],
    regions_of: Callable[[Maps], dict[str, np.ndarray]],
    n_permutations: int,
    seed: int,
) -> _Tested | None:
    names = {
        family: [m.name for m in measures if m.family == family]
        for family in (TESTED, COMPONENTS, CONTROL)
    }
    kept = read_effects(subjects, given["contrast"], names[TESTED])
    if len(kept) < MIN_GROUP_SUBJECTS or not names[TESTED]:
        return None
    subjects = {label: subjects[label] for label in kept}
    for family in (COMPONENTS, CONTROL):  # these must not cost a subject
        having = (
            n
            for n in names[family]
            if len(read_effects(subjects, given["contrast"], [n])) == len(kept)
        )
        names[family] = list(having)
    files = read_effects(
        subjects, given["contrast"], [n for family in names.values() for n in family]
    )
    maps, _ = stack_maps(
        [file for label in kept for file in (subjects[label]["task"], *files[label])]
    )
    data = maps.data.reshape(len(kept), -1, maps.data.shape[1])
    task, effects, waves, control = np.split(
        data, np.cumsum([1, *map(len, names.values())])[:-1], axis=1
    )
    options: dict[str, Any] = {
        "regions": regions_of(maps),
        "n_permutations": n_permutations,
        "seed": seed,
    }
    components = None
    if names[COMPONENTS]:
        every = maps.at_each(given["components"])
        rows = [component_names(len(every)).index(name) for name in names[COMPONENTS]]
        components = waves, every[rows]
    links = trial_links(effects, task[:, 0], maps.mask, components=components, **options)
    control_p = (
        trial_links(control, task[:, 0], maps.mask, **options).p_value if control.size else None
    )
    grid = Maps(np.empty(0), maps.mask, maps.affine, maps.space)
    return _Tested(list(kept), names[TESTED], names[COMPONENTS], links, control_p, grid)


def _component_rows(
    tested: _Tested, judged: Callable[[ArrayLike], Judgement]
) -> list[dict[str, Any]]:
    """A pairing is refuted where its wave goes with another component's map, and not its own."""
    if not (test := tested.links.components):
        return []
    verdict, rows = judged(test.p_values), []
    for row, name in enumerate(tested.components):
        goes_with = verdict.found[row] & (test.t[row] > 0)
        others = [
            other
            for other, is_found in zip(tested.components, goes_with, strict=True)
            if is_found and other != name
        ]
        word = "confirmed" if goes_with[row] else "refuted" if others else "not confirmed"
        figures = {"t": test.t[row, row], "p": verdict.p_values[row, row]}
        rows.append(
            {"component": name, **figures, "verdict": word, "other_maps": ", ".join(others)}
        )
    return rows


def _judged(tested: _Tested, other_p_values: list[float], atlas: Atlas | None) -> dict[str, Any]:
    links, grid, n_conditions = tested.links, tested.grid, 1 + len(other_p_values)

    def judged(p_values: ArrayLike) -> Judgement:
        return judge(p_values, n_conditions, study_p=links.p_value, other_study_p=other_p_values)

    def place(voxel: int) -> dict[str, Any]:
        at = grid.peak(np.arange(grid.mask.sum()) == voxel)
        return {**at, "label": atlas.name_at(list(at.values())) if atlas else ""}

    pairs, voxels, places = (
        judged(links.pairs.p_values),
        judged(links.voxel_p),
        list(map(place, links.region_peaks)),
    )
    control = judge([np.nan if tested.control_p is None else tested.control_p], n_conditions)
    return {
        "subjects": tested.subjects,
        "p_value": links.p_value,
        "p_corrected": pairs.study_p,
        "linked": pairs.passes,
        "parts": links.parts,
        "n_flips": len(links.pairs.null),
        "can_pass": judge(1 / (1 + len(links.pairs.null)), n_conditions).found,
        "control": {"p": control.p_values[0], "found": control.found[0]},
        "pairs": [
            {"measure": tested.measures[i], "region": links.region_names[j], **places[j]}
            | {
                "slope": links.pairs.effect[i, j],
                "t": links.pairs.t[i, j],
                "p": pairs.p_values[i, j],
            }
            | {"linked": pairs.found[i, j], "slopes": links.slopes[:, i, j]}
            for i, j in np.ndindex(links.pairs.t.shape)
        ],
        "voxels": [
            {"measure": name, **place(voxel), "p": p, "linked": is_found}
            for name, voxel, p, is_found in zip(
                tested.measures, links.peak_voxels, voxels.p_values, voxels.found, strict=True
            )
        ],
        "components": _component_rows(tested, judged),
    }


def trial_verdicts(
    definitions: Definitions,
    conditions: Mapping[str, Any],
    selection: Selection,
    anatomy: AtlasChoice,
    *,
    masks: Mapping[str, str],
    atlas: Sequence[str],
    n_permutations: int,
    seed: int,
) -> dict[str, dict[str, Any]]:
    """By condition, for those that enough subjects have. ``masks`` and ``atlas`` name regions."""

    def regions_of(maps: Maps) -> dict[str, np.ndarray]:
        return read_regions(maps, masks, anatomy.file, anatomy.labels, atlas)

    tests = {}
    for name, given in conditions.items():
        subjects = admitted(given["subjects"], selection, name)
        measures = definitions.conditions[name]
        if tested := _test(measures, given, subjects, regions_of, n_permutations, seed):
            tests[name] = tested
    return {
        name: _judged(
            tested,
            [other.links.p_value for key, other in tests.items() if key != name],
            anatomy.for_maps(tested.grid),
        )
        for name, tested in tests.items()
    }
