"""Parallel ICA by trials, from each subject's part to the pairs."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import eigh

from eegfuse import DataError
from eegfuse._conventions import MIN_GROUP_SUBJECTS
from eegfuse._io import Maps, read_result, stack_maps, write_json
from eegfuse._results import AtlasChoice, Files, Selection
from eegfuse.fmri import BoldRun, prepare_run
from eegfuse.fusion import pair_by_trials, trial_sources
from eegfuse.stats import judge

from ..eeg_informed.defining import known_wave
from ..eeg_informed.definitions import SOURCES, Definitions
from ..eeg_informed.verdict import admitted, read_effects
from ..shared.cutting import TrialCutter

_N_PATTERNS = 30  # principal components that stand for a subject's BOLD runs
_MAX_TRIALS = 100  # of a subject, for the ICA alone
_MAX_PAIRED = 5  # EEG sources, of those with the largest evoked response


@dataclass(frozen=True)
class Reduced:
    """What the group's two decompositions need of one subject."""

    patterns: Maps
    trials: np.ndarray  # trials × channels × times, µV
    times: np.ndarray
    channels: list[str]


def _leading(rows: np.ndarray) -> np.ndarray:
    n = min(_N_PATTERNS, len(rows))
    axes = eigh((rows @ rows.T).astype(float), subset_by_index=(len(rows) - n, len(rows) - 1))[1]
    return axes.T.astype(np.float32) @ rows


def _on_shared_voxels(parts: list[Maps]) -> Maps:
    if len({part.mask.shape for part in parts}) > 1:
        raise DataError("The runs lie on different grids. Resample them to one.")
    mask = np.all([part.mask for part in parts], axis=0)
    return Maps(np.vstack([part.data[:, mask[part.mask]] for part in parts]), mask, parts[0].affine)


def reduce_subject(runs: Iterable[BoldRun], cutter: TrialCutter, high_pass_s: float) -> Reduced:
    """The BOLD runs enter with their task, but without drift and confounds."""
    parts = []
    none = np.empty(0)
    for bold in runs:
        resting = replace(bold, onsets_s=none, durations_s=none, trial_types=none, modulators={})
        run = prepare_run(resting, high_pass_s)
        basis = np.linalg.qr(run.design.matrix)[0].astype(np.float32)
        for chunk in np.array_split(run.courses, 1 + run.courses.shape[1] // 4096, axis=1):
            chunk -= basis @ (basis.T @ chunk)
            chunk /= np.maximum(chunk.std(axis=0), 1e-6)  # or the brain's noisy rim would lead
        parts.append(Maps(_leading(run.courses), run.inside, bold.img.affine))
    joined, cuts = _on_shared_voxels(parts), []
    for name in cutter.conditions:
        with suppress(DataError):
            cuts.append(cutter.cut(name, cutter.epoch))
    if not cuts:
        raise DataError("No trial was kept. Exclude this subject, or take out trial_ica.")
    trials = np.concatenate([cut.data[np.isfinite(cut.data[:, 0, 0])] for cut in cuts])
    trials = trials[:: 1 + len(trials) // (_MAX_TRIALS + 1)].astype(np.float32)
    return Reduced(
        Maps(_leading(joined.data), joined.mask, joined.affine),
        trials,
        cuts[0].times,
        cuts[0].channels,
    )


def decompose_group(
    outputs: Files,
    files: Mapping[str, str],
    selection: Selection,
    conditions: Sequence[str],
    *,
    n_eeg: int,
    n_bold: int,
    seed: int,
) -> None:
    parts = [read_result(file, Reduced) for file in admitted(files, selection, "").values()]
    channels = [name for name in parts[0].channels if all(name in part.channels for part in parts)]
    trials = [part.trials[:, [part.channels.index(name) for name in channels]] for part in parts]
    maps = _on_shared_voxels([part.patterns for part in parts])
    patterns = np.split(maps.data, np.cumsum([len(part.patterns.data) for part in parts])[:-1])
    found = trial_sources(trials, patterns, n_eeg, n_bold, seed)
    measures, described, times = [], [], parts[0].times
    for row, erp in enumerate(found.erps[:_MAX_PAIRED]):
        name, spatial = f"source{row + 1}", dict(zip(channels, found.filters[row], strict=True))
        measures.append(known_wave(name, SOURCES, times, erp, spatial=spatial))
        topography = dict(zip(channels, found.topographies[row], strict=True))
        described.append({"name": name, "erp": erp, "topography": topography})
    Definitions(dict.fromkeys(conditions, measures)).save(outputs["definitions"])
    write_json(outputs["sources"], {"times": times, "sources": described})
    maps.write(outputs["maps"], found.maps)


def pair_rows(
    definitions: Definitions,
    conditions: Mapping[str, Any],
    selection: Selection,
    sources_file: str,
    anatomy: AtlasChoice,
    *,
    n_permutations: int,
    seed: int,
) -> list[dict[str, Any]]:
    """Every EEG source against every fMRI source, corrected over the conditions too."""
    rows = []
    for condition, measures in definitions.conditions.items():
        given = conditions[condition]
        names = [measure.name for measure in measures]
        files = read_effects(
            admitted(given["subjects"], selection, condition), given["contrast"], names
        )
        if len(files) < MIN_GROUP_SUBJECTS:
            continue
        effects, _ = stack_maps([file for of_subject in files.values() for file in of_subject])
        maps = effects.at_each(sources_file)
        atlas = anatomy.for_maps(effects)
        slopes = effects.data.reshape(len(files), len(names), -1)
        test = pair_by_trials(slopes, maps, n_permutations, seed)
        verdict = judge(test.p_values, len(conditions))
        places = list(map(effects.peak, maps))
        rows += [
            {"condition": condition, "eeg_source": names[i], "fmri_source": j + 1, **places[j]}
            | {"label": atlas.name_at(list(places[j].values())) if atlas else ""}
            | {"t": test.t[i, j], "p": verdict.p_values[i, j], "linked": verdict.found[i, j]}
            for i, j in np.ndindex(test.t.shape)
        ]
    return rows
