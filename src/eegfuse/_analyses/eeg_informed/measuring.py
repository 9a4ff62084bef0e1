"""Taking each measure of a subject's single trials, and saying how reliable it is."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from mne.filter import filter_data
from scipy.signal import hilbert

from eegfuse import DataError
from eegfuse._io import pick_channels, read_table
from eegfuse.fusion import trial_discriminant, trial_powers, wave_filter

from ..shared.cutting import Cut, TrialCutter
from .definitions import CONTROL, TESTED, Definitions, TrialMeasure
from .records import Taken, TrialMeasures

_MARGIN_S = 0.15  # around a window that does not fit into the ERP's epoch
_IMAGE_ROWS = 20


def _span(measure: TrialMeasure, epoch: Sequence[float]) -> list[float]:
    start, end = measure.window
    if epoch[0] <= start and end <= epoch[1] and not measure.lock:
        return list(epoch)
    return [round(start - _MARGIN_S, 6), round(end + _MARGIN_S, 6)]


def _trials(
    cutter: TrialCutter, measure: TrialMeasure, condition: str, before: bool = False
) -> Cut:
    """With ``before``, a stretch of the same length that ends at the stimulus."""
    span = _span(measure, cutter.epoch)
    cut = (
        cutter.cut(condition, span, None, -span[1])
        if before
        else cutter.cut(condition, span, measure.lock)
    )
    if measure.spatial:
        picks = pick_channels(list(measure.spatial), cut.channels, "the cleaned EEG")
        source = np.array(list(measure.spatial.values())) @ cut.data[:, picks]
        return Cut(source[:, None], cut.times, [measure.name])
    picks = pick_channels(measure.channels, cut.channels, "the cleaned EEG")
    return Cut(cut.data[:, picks], cut.times, [cut.channels[p] for p in picks]) if picks else cut


def _agreement(first: np.ndarray, second: np.ndarray) -> float:
    known = np.isfinite(first + second)
    return float(np.corrcoef(first[known], second[known])[0, 1])


def _sorted_image(courses: np.ndarray, values: np.ndarray) -> list[list[float]]:
    """Trials × times, sorted by their values and averaged in rows of as many trials each."""
    order = np.argsort(values, kind="stable")[: np.isfinite(values).sum()]
    edges = np.linspace(0, len(order), _IMAGE_ROWS + 1)
    rows = (order[int(a) : max(int(b), int(a) + 1)] for a, b in pairwise(edges))
    return np.round([courses[row].mean(axis=0) for row in rows], 3).tolist()


def _known_filter(measure: TrialMeasure, cut: Cut) -> tuple[Any, float]:
    """The filter of a component's or a source's wave, and the sign that makes it that wave's."""
    course = np.interp(cut.times, measure.course[0], measure.course[1], 0, 0)
    by_name = {name.lower(): value for name, value in measure.topography.items()}
    topography = np.array([by_name.get(name.lower(), np.nan) for name in cut.channels])
    if measure.spatial or not np.isnan(topography).any():
        known = np.ones(1) if measure.spatial else topography
        return wave_filter(cut.data, cut.times, measure.window, course=course, topography=known), 1
    if np.isnan(topography).all():
        raise DataError("The fused ERP is not at this subject's electrodes.")
    learned = wave_filter(cut.data, cut.times, measure.window, course=course)
    peak = course[np.abs(course).argmax()]
    return learned, np.sign(np.nansum(learned.topography * topography) * peak)


def _wave(cutter: TrialCutter, measure: TrialMeasure, condition: str) -> Taken:
    cut = _trials(cutter, measure, condition)
    if measure.course:
        learned, sign = _known_filter(measure, cut)
        return Taken(_z(sign * learned.sizes))

    def by(learned: Any, trials: np.ndarray) -> np.ndarray:
        if measure.kind == "amplitude":
            return learned.apply(trials)
        latencies = learned.latencies(np.nan_to_num(trials), cut.times, measure.window)
        return np.where(np.isnan(trials[:, 0, 0]), np.nan, latencies)

    learn = partial(wave_filter, times=cut.times, window=measure.window)
    learned = learn(cut.data)
    if measure.family == CONTROL:
        return Taken(_z(by(learned, _trials(cutter, measure, condition, before=True).data)))
    is_size, figures = measure.kind == "amplitude", {"latency_ms": 1000 * learned.latency_s}
    values = _z(learned.sizes) if is_size else by(learned, cut.data)
    with suppress(DataError):
        figures["split_half"] = _agreement(*(by(learn(cut.data[k::2]), cut.data) for k in (0, 1)))
        if is_size and not measure.lock:
            noise = np.nanvar(learned.apply(_trials(cutter, measure, condition, before=True).data))
            figures["signal_share"] = 1 - noise / np.nanvar(learned.apply(cut.data))
    courses = learned.spatial @ cut.data * np.abs(learned.topography).max()
    return _described(values, figures, cut, learned.topography, courses, measure)


def _power(cutter: TrialCutter, measure: TrialMeasure, condition: str) -> Taken:
    assert measure.band
    cut = _trials(cutter, measure, condition, before=measure.family == CONTROL)
    powers = trial_powers(cut.data, cut.times, measure.window, measure.band)

    def decibels(power: np.ndarray) -> np.ndarray:
        return 10 * np.log10(np.maximum(power, 1e-12))

    figures = {}
    if len(cut.channels) > 1:
        figures["split_half"] = _agreement(
            *(decibels(powers[:, k::2].mean(axis=1)) for k in (0, 1))
        )
    sfreq, mean = 1 / (cut.times[1] - cut.times[0]), decibels(np.nanmean(powers, axis=0))
    rhythm = filter_data(
        np.nan_to_num(cut.data), sfreq, *measure.band, method="iir", verbose="error"
    )
    courses = np.sqrt(np.mean(np.abs(hilbert(rhythm)) ** 2, axis=1))
    return _described(
        decibels(powers.mean(axis=1)), figures, cut, mean - mean.mean(), courses, measure
    )


def _discriminant(cutter: TrialCutter, measure: TrialMeasure, condition: str, seed: int) -> Taken:
    cuts = [_trials(cutter, measure, name, measure.family == CONTROL) for name in measure.classes]
    is_first = np.repeat([True, False], [len(cut.data) for cut in cuts])
    both = np.concatenate([cut.data for cut in cuts])
    found = trial_discriminant(both, cuts[0].times, measure.window, is_first, seed)
    index = measure.classes.index(condition)
    courses = found.topography @ cuts[index].data / np.linalg.norm(found.topography)
    scores = found.scores[is_first == (index == 0)]
    return _described(scores, {"auc": found.auc}, cuts[index], found.topography, courses, measure)


def _z(values: np.ndarray) -> np.ndarray:
    return (values - np.nanmean(values)) / (np.nanstd(values) or 1)


def _described(
    values: np.ndarray,
    figures: dict[str, float],
    cut: Cut,
    topography: np.ndarray,
    courses: np.ndarray,
    measure: TrialMeasure,
) -> Taken:
    taken = Taken(values, figures, dict(zip(cut.channels, topography.tolist(), strict=True)))
    if measure.family != TESTED:
        return taken
    return replace(taken, times=cut.times.tolist(), image=_sorted_image(courses, values))


def _take(cutter: TrialCutter, measure: TrialMeasure, condition: str, seed: int) -> Taken:
    if measure.kind == "discriminant":
        return _discriminant(cutter, measure, condition, seed)
    return (_power if measure.kind == "power" else _wave)(cutter, measure, condition)


def measure_trials(
    cutter: TrialCutter, definitions: Definitions, adjusted: Sequence[str], seed: int
) -> TrialMeasures:
    """A measure that cannot be taken, for want of trials, is left out with a note."""
    record = TrialMeasures({}, {}, {}, [])
    for condition, measures in definitions.conditions.items():
        counts = [len(rows) for rows in cutter.rows(condition)]
        if not sum(counts):
            continue
        record.counts[condition] = dict(zip(cutter.events.runs, counts, strict=True))
        record.columns[condition] = {name: cutter.column(condition, name) for name in adjusted}
        record.measures[condition] = {}
        for measure in measures:
            try:
                record.measures[condition][measure.name] = _take(cutter, measure, condition, seed)
            except DataError as error:
                record.notes.append(f"{condition} has no measure {measure.name}. {error}")
    return record


def trial_rows(cutter: TrialCutter, record: TrialMeasures) -> list[dict[str, Any]]:
    """Each trial's row of its events table, with its measures after it."""
    rows = []
    tables = {
        file: read_table(file, ["onset"])
        for run in cutter.events.runs.values()
        for file in set(run.tables)
        if file.lower().endswith(".tsv")
    }
    cells = {
        file: {name: table.labels(name) for name in table.headings}
        for file, table in tables.items()
    }
    for condition, measures in record.measures.items():
        by_run = zip(cutter.events.runs.items(), cutter.rows(condition), strict=True)
        places = [(key, run, row) for (key, run), run_rows in by_run for row in run_rows]
        for number, (key, run, row) in enumerate(places):
            first = {"recording": Path(key).name, "onset": run.onsets_s[row]}
            first |= {"duration": run.durations_s[row], "trial_type": condition}
            given = {
                name: column[run.rows[row]]
                for name, column in cells.get(run.tables[row], {}).items()
            }
            values = {name: taken.values[number] for name, taken in measures.items()}
            rows.append(
                first | {k: _number_or_text(v) for k, v in given.items() if k not in first} | values
            )
    return sorted(rows, key=lambda row: (row["recording"], row["onset"]))


def _number_or_text(cell: str) -> float | str:
    """A negative number as text would be guarded as a formula."""
    with suppress(ValueError):
        return float(cell) if cell.startswith(("-", "+")) else cell
    return cell
