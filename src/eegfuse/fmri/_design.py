"""From a run's events and confounds to its design matrix."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from nibabel.spatialimages import SpatialImage
from scipy.special import gammainc, gammaln

from .._conventions import volume_times
from .._errors import DataError
from ._confounds import complete_column

_RESPONSE_S = 32.0
_DERIVATIVES = ("none", "time", "time_dispersion")
_MIN_SEEN = 0.1  # a response of which less than this share of its peak was sampled is unseen


@dataclass(frozen=True)
class BoldRun:
    """One preprocessed run with its events.

    Attributes
    ----------
    img : nibabel image
        4D, in the scanner's units (not demeaned). It is read one volume at a time.
    mask : nibabel image
        The voxels to fit, on the grid of `img`.
    tr : float
        The repetition time in seconds.
    onsets_s, durations_s, trial_types : ndarray
        One entry an event. Times count from the start of the first volume.
    confounds : mapping
        Nuisance regressors by name, each with one value a volume.
    reference_s : float
        Volume k stands for the time k · `tr` + `reference_s`.
    sample_mask : ndarray, optional
        The volumes to keep, as indices or booleans.
    modulators : mapping
        Values by name, one an event, with NaN where the event takes no part.
    """

    img: SpatialImage
    mask: SpatialImage
    tr: float
    onsets_s: np.ndarray
    durations_s: np.ndarray
    trial_types: np.ndarray
    confounds: Mapping[str, np.ndarray]
    reference_s: float
    sample_mask: np.ndarray | None = None
    modulators: Mapping[str, np.ndarray] = field(default_factory=dict)

    @property
    def times_s(self) -> np.ndarray:
        """The time that each volume stands for."""
        return volume_times(self.img.shape[3], self.tr, self.reference_s)


@dataclass(frozen=True)
class Design:
    """A run's design.

    Attributes
    ----------
    matrix : ndarray, volumes × columns
    columns : tuple of str
        Conditions, modulators, their derivatives, confounds, drifts and the constant.
    """

    matrix: np.ndarray
    columns: tuple[str, ...]


@dataclass(frozen=True)
class Model:
    """A design with what the fit must know about it.

    `effects` names the leading columns, which contrasts may use, and `unseen` those of them whose
    response was hardly sampled. `kept` marks the volumes that count. `always_on` is the response to
    one event that lasts the whole run.
    """

    design: Design
    effects: tuple[str, ...]
    unseen: frozenset[str]
    kept: np.ndarray
    always_on: np.ndarray
    notes: tuple[str, ...]


def response(
    lags_s: np.ndarray, durations_s: np.ndarray | float, dispersion: float = 1
) -> np.ndarray:
    """SPM's canonical response at `lags_s` after the onset of events, exactly, with no time grid.

    As in SPM, an event of zero duration is an impulse with the area of one lasting a second.

    Parameters
    ----------
    lags_s
        Seconds after the onset, in an array of any shape.
    durations_s
        The events' durations; it is broadcast against `lags_s`.
    dispersion
        Above 1 it widens the peak without moving its mean.

    Returns
    -------
    numpy.ndarray
        The response at each lag.
    """
    order = 6 / dispersion

    def integral(time: np.ndarray) -> np.ndarray:
        time = np.clip(time, 0, _RESPONSE_S)
        return gammainc(order, time / dispersion) - gammainc(16, time) / 6

    def density(time: np.ndarray, order: float) -> np.ndarray:
        return np.exp(-time - gammaln(order)) * time ** (order - 1)

    time = np.clip(lags_s, 0, _RESPONSE_S)
    impulse = density(time / dispersion, order) / dispersion - density(time, 16) / 6
    impulse *= lags_s < _RESPONSE_S
    return np.where(durations_s > 0, integral(lags_s) - integral(lags_s - durations_s), impulse)


def _response_slopes(
    lags_s: np.ndarray, durations_s: np.ndarray, derivatives: str
) -> dict[str, np.ndarray]:
    """How the responses change with their delay and width, by the ends of their columns' names."""
    if derivatives not in _DERIVATIVES:
        raise DataError(f"There are no derivatives {derivatives!r}. Use one of {_DERIVATIVES}.")
    slopes = {}
    if derivatives != "none":
        earlier, later = (response(lags_s + step, durations_s) for step in (0.5, -0.5))
        slopes["derivative"] = earlier - later
    if derivatives == "time_dispersion":
        narrow, wide = (response(lags_s, durations_s, width) for width in (0.99, 1.01))
        slopes["dispersion"] = (narrow - wide) / 0.02
    return slopes


def _beyond(column: np.ndarray, effect: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """What the effect and a constant cannot explain, so that the effect keeps its meaning."""
    known = np.column_stack([np.ones(len(column)), effect])
    return column - known @ np.linalg.lstsq(known[kept], column[kept], rcond=None)[0]


def _peak(durations_s: np.ndarray) -> float:
    """The peak response to one event of the median duration."""
    typical = float(np.sort(durations_s)[len(durations_s) // 2])
    return float(response(np.arange(0, _RESPONSE_S, 0.01), typical).max())


def build_model(run: BoldRun, high_pass_s: float | None, derivatives: str = "none") -> Model:
    n_volumes = run.img.shape[3]
    if not (0 < run.tr < 100 and 0 <= run.reference_s <= run.tr):
        raise DataError(
            f"The repetition time is {run.tr:g} and the reference time {run.reference_s:g}. Give "
            "both in seconds, the reference time between 0 and the repetition time."
        )
    times = run.times_s
    nuisance, kept = _nuisance(run, high_pass_s)
    onsets, durations, types = _events(run)
    responses = response(times[:, None] - onsets, durations)

    notes = []
    late = onsets >= n_volumes * run.tr
    if late.any():
        notes.append(
            f"{late.sum()} of {len(onsets)} events begin after the scan's end at "
            f"{n_volumes * run.tr:g} s; check that onsets are seconds from the first volume."
        )
    amplitudes = {}
    for name in sorted(set(types.tolist())):
        amplitudes[name] = np.where((types == name) & ~late, 1.0, np.nan)
        lengths = durations[types == name]
        if lengths.max() > 1.5 * lengths.min():
            notes.append(
                f"Events of {name!r} last {lengths.min():g} to {lengths.max():g} s; its effect is "
                "the peak response to one of median length."
            )
    for name, values in run.modulators.items():
        if name in amplitudes:
            raise DataError(f"The modulator {name!r} has the name of a trial type. Rename it.")
        amplitudes[name] = _centred_modulator(name, values, types, late)

    slopes = _response_slopes(times[:, None] - onsets, durations, derivatives)
    effects, shapes, unseen = {}, {}, set()
    for name, weights in amplitudes.items():
        part = ~np.isnan(weights)
        if not weights[part].any():
            continue
        effects[name] = responses[:, part] @ weights[part] / _peak(durations[part])
        if np.abs(effects[name][kept]).max() < _MIN_SEEN * np.abs(weights[part]).mean():
            unseen.add(name)
            continue
        for ending, slope in slopes.items():
            column = slope[:, part] @ weights[part] / _peak(durations[part])
            shapes[f"{name}_{ending}"] = _beyond(column, effects[name], kept)
    matrix = np.column_stack([*effects.values(), *shapes.values(), *nuisance.values()])
    start = min(onsets.min(initial=np.inf), run.tr)
    return Model(
        Design(matrix, (*effects, *shapes, *nuisance)),
        tuple(effects),
        frozenset(unseen),
        kept,
        response(times - start, times[-1] - start + _RESPONSE_S),
        tuple(notes),
    )


def _events(run: BoldRun) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    onsets = np.asarray(run.onsets_s, float)
    durations = np.asarray(run.durations_s, float)
    types = np.asarray(run.trial_types).astype(str)
    if durations.ndim == 0:
        durations = np.full(onsets.shape, durations)
    if onsets.ndim != 1 or not onsets.shape == durations.shape == types.shape:
        raise DataError(
            f"There are {onsets.size} onsets, {durations.size} durations and {types.size} trial "
            "types. Give one of each for every event."
        )
    durations = np.where(np.isnan(durations), 0, durations)  # BIDS allows n/a
    if not (np.isfinite(onsets).all() and np.isfinite(durations).all() and (durations >= 0).all()):
        raise DataError("An event has no onset or a negative duration. Correct the events table.")
    return onsets, durations, types


def _centred_modulator(
    name: str, values: np.ndarray, types: np.ndarray, late: np.ndarray
) -> np.ndarray:
    """Centred within each trial type, so that it takes nothing from the types' own effects."""
    centred = np.array(values, float)
    if centred.shape != types.shape or np.isinf(centred).any():
        raise DataError(
            f"The modulator {name!r} has {centred.size} values for {types.size} events, or "
            "infinite ones. Give one number or NaN for every event."
        )
    centred[late] = np.nan
    for trial_type in np.unique(types):
        part = (types == trial_type) & ~np.isnan(centred)
        if part.any():
            varies = np.ptp(centred[part]) > 0
            centred[part] = centred[part] - centred[part].mean() if varies else 0
    return centred


def _nuisance(run: BoldRun, high_pass_s: float | None) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Confound, censoring, drift and constant columns, and the volumes that still count."""
    n_volumes = run.img.shape[3]
    volumes = np.arange(n_volumes)
    columns = {}
    kept = np.ones(n_volumes, bool)
    for name, values in run.confounds.items():
        column = complete_column(name, values)
        if len(column) != n_volumes:
            raise DataError(
                f"The confound {name!r} has {len(column)} values for {n_volumes} volumes. Give "
                "the confounds of this run, with a row for every volume."
            )
        if np.count_nonzero(column) == 1:
            kept &= column == 0
            columns[str(name)] = column
        elif np.ptp(column) > 0:
            columns[str(name)] = column - column.mean()
    if run.sample_mask is not None:
        # A column for each censored volume keeps the time axis whole for the noise model.
        for volume in np.flatnonzero(kept & ~_sampled(run.sample_mask, n_volumes)):
            columns[f"censored_{volume:03d}"] = (volumes == volume).astype(float)
            kept[volume] = False
    if not kept.any():
        raise DataError("Every volume is censored. Loosen the censoring or leave the run out.")
    for order, column in enumerate(drift_columns(n_volumes, run.tr, high_pass_s), 1):
        columns[f"drift_{order}"] = column
    return columns | {"constant": np.ones(n_volumes)}, kept


def drift_columns(n_volumes: int, tr: float, high_pass_s: float | None) -> list[np.ndarray]:
    """Make the cosines by which a first-level model high-passes a run.

    Parameters
    ----------
    n_volumes, tr
        The run's length, and its repetition time in seconds.
    high_pass_s
        The shortest period among them; None gives none.

    Returns
    -------
    list of numpy.ndarray
    """
    if high_pass_s is None:
        return []
    if not high_pass_s > 2 * tr:
        raise DataError(
            f"A high-pass cut-off of {high_pass_s:g} s leaves no signal. Give the period in "
            "seconds, for instance 128."
        )
    orders = range(1, int(2 * n_volumes * tr / high_pass_s) + 1)
    return [np.cos(np.pi * order * (np.arange(n_volumes) + 0.5) / n_volumes) for order in orders]


def _sampled(sample_mask: np.ndarray, n_volumes: int) -> np.ndarray:
    chosen = np.asarray(sample_mask)
    if chosen.dtype == bool and chosen.shape == (n_volumes,):
        return chosen
    sampled = np.isin(np.arange(n_volumes), chosen)
    if chosen.dtype == bool or sampled.sum() != chosen.size:
        raise DataError(
            f"The sample mask does not fit a run of {n_volumes} volumes. Give one boolean a "
            "volume, or the distinct indices of the volumes to keep."
        )
    return sampled
