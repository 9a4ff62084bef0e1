"""The measures that come from the group: the grand average's waves, and the components' waves."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eegfuse._conventions import time_mask
from eegfuse._io import read_erp, read_result, stack_erps
from eegfuse._results import Features, Selection, component_names
from eegfuse._second_level.measure import WAVE_PREFIX
from eegfuse.fusion import JointIca, component_kinds, wave_sizes

from .definitions import COMPONENTS, Definitions, TrialMeasure, control_of, named_measures

_MIN_REACH_S = 0.03  # of a wave's window to each side, since subjects differ in latency
_FEW_SUBJECTS, _WAVES_OF_FEW = 3, 3  # their grand average's noise is unknown, and gives false waves
_MAX_COMPONENTS = 6  # each further one takes from the others
_COURSE_EDGE = 0.15  # of a component's peak, below which its wave has ended


def _waves(files: Mapping[str, Any], condition: str) -> list[TrialMeasure]:
    """Each wave after the stimulus, in a window that stops halfway to its neighbours."""
    erps = stack_erps([(str(file), read_erp(file, condition)) for file in files.values()])[0]
    after = time_mask(erps.times, 0, np.inf)
    waves = wave_sizes(erps.data[..., after], erps.times[after])
    tallest = np.argsort(-np.abs(waves.shapes).max(axis=1), kind="stable")
    rows = np.sort(tallest[: _WAVES_OF_FEW if len(files) < _FEW_SUBJECTS else None])
    centres, reach = (
        waves.latencies_s[rows],
        np.maximum(np.ptp(waves.spans_s[rows], axis=1), _MIN_REACH_S),
    )
    halfway = np.r_[0, (centres[1:] + centres[:-1]) / 2, erps.times[-1]]
    starts = np.minimum(np.maximum(centres - reach, halfway[:-1]), centres - _MIN_REACH_S / 2)
    ends = np.maximum(np.minimum(centres + reach, halfway[1:]), centres + _MIN_REACH_S / 2)
    return [
        TrialMeasure(f"{WAVE_PREFIX}{number}", "amplitude", [round(start, 3), round(end, 3)])
        for number, (start, end) in enumerate(zip(starts.tolist(), ends.tolist(), strict=True), 1)
    ]


def known_wave(
    name: str, family: str, times: np.ndarray, course: np.ndarray, **more: Any
) -> TrialMeasure:
    """A measure of the lobe in which ``course`` peaks, and of any lobes that touch it."""
    high = np.abs(course) >= _COURSE_EDGE * np.abs(course).max()
    peak, edges = (
        np.abs(course).argmax(),
        np.flatnonzero(~high & ~np.roll(high, 1) & ~np.roll(high, -1)),
    )
    first, last = (
        edges[edges < peak].max(initial=0),
        edges[edges > peak].min(initial=len(times) - 1),
    )
    window, course_of = [times[first], times[last]], [times.tolist(), course.tolist()]
    return TrialMeasure(name, "amplitude", window, family, course=course_of, **more)


def _components(features_file: str, fit_file: str) -> list[TrialMeasure]:
    features, fit = read_result(features_file, Features), read_result(fit_file, JointIca)
    rows = [row for row, kind in enumerate(component_kinds(fit)) if kind == "joint"]
    measures, names = [], component_names(len(fit.erps))
    for row in rows[:_MAX_COMPONENTS]:
        patterns, sizes, courses = np.linalg.svd(fit.erps[row], full_matrices=False)
        topography = dict(zip(features.channels, sizes[0] * patterns[:, 0], strict=True))
        measures.append(
            known_wave(names[row], COMPONENTS, features.times, courses[0], topography=topography)
        )
    return measures


def define_measures(
    named: Mapping[str, Mapping[str, Any]],
    files: Mapping[str, Mapping[str, Any]],
    selection_file: str,
    sources: Definitions | None,
) -> Definitions:
    """``named`` are the config's measures. ``files`` has each condition's ``erps`` and ``fit``."""
    selection, conditions = Selection.load(selection_file), {}
    for name, given in files.items():
        erps = {s: file for s, file in given["erps"].items() if selection.admits(s, name, "eeg")}
        measures = named_measures(named, name) if named else _waves(erps, name)
        measures += filter(None, [control_of(measures)])
        measures += _components(*given["fit"]) if given["fit"] else []
        conditions[name] = measures + (sources.conditions.get(name, []) if sources else [])
    return Definitions(conditions)
