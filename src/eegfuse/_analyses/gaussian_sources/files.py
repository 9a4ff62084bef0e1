"""Gaussian sources of each subject's single trials, and behaviour predicted from them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eegfuse import evoked
from eegfuse._io import write_columns, write_json
from eegfuse._results import Files
from eegfuse.stats import judge

from ..shared.trials import Trials

_JARQUE_BERA_LIMIT = 5.991  # χ² with two degrees of freedom, p = 0.05


@dataclass(frozen=True)
class Sources:
    """What Bubbles takes over from the Gaussian sources."""

    trials: Trials
    sources: np.ndarray  # trials × sources × times, µV
    mixing: np.ndarray
    responses: np.ndarray  # empty text where there is none


def source_names(count: int) -> list[str]:
    return [f"s{number:02d}" for number in range(1, count + 1)]


def write_gaussian_sources(
    outputs: Files,
    trials: Trials,
    found: evoked.GaussianSources,
    behaviour: evoked.BehaviourFit | None,
    notes: list[str],
) -> None:
    names = source_names(found.mixing.shape[1])

    def columns(title: str, rows: np.ndarray) -> dict[str, np.ndarray]:
        return {f"{title} {name}".strip(): row for name, row in zip(names, rows, strict=True)}

    maps = columns("", found.mixing.T) | columns("unmixing", found.unmixing)
    write_columns(outputs["maps"], {"channel": trials.channels, **maps})
    courses = columns("mean", found.sources.mean(axis=0)) | columns("variance", found.variances)
    courses |= columns("jarque_bera", found.jarque_bera)
    write_columns(outputs["courses"], {"time": trials.times, **courses})
    table: dict[str, Any] = {"time": []}
    if behaviour:
        table = {"time": trials.times, "r2": behaviour.r2, "r2_cv": behaviour.r2_cv}
        table |= {"p": behaviour.p_values, **columns("r2", behaviour.source_r2)}
        table["significant"] = judge(behaviour.p_values).found
        for category, slopes in zip(behaviour.categories[1:], behaviour.coefficients, strict=True):
            table |= columns(f"slope {category}", slopes)
    write_columns(outputs["behaviour"], table)
    if found.n_dimensions == len(trials.data) // 3 < len(trials.channels):
        notes = [*notes, f"With so few trials, only {found.n_dimensions} dimensions were searched."]
    summary = {
        "n_trials": len(trials.data),
        "n_dimensions": found.n_dimensions,
        "sources": names,
        "converged": found.converged,
        "not_gaussian": np.mean(found.jarque_bera > _JARQUE_BERA_LIMIT),
        "categories": behaviour.categories if behaviour else [],
    }
    write_json(outputs["summary"], summary | {"notes": notes})
