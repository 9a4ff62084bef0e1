"""What a subject's regions do: with each other, after events, and with the EEG's spectrum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from nilearn.connectome import ConnectivityMeasure
from sklearn.covariance import EmpiricalCovariance, LedoitWolf

from eegfuse._conventions import LAGS_S
from eegfuse._io import read_arrays, write_columns, write_result
from eegfuse._results import Files, Measured
from eegfuse.fmri import drift_columns
from eegfuse.fusion import RegionRun, fit_responses

from ..coupling.files import read_regions
from ..coupling.runs import ScannedRun
from .series import cleaned

RESPONSE_TIMES_S = np.arange(0.0, 21.0, 2.0)
_MIN_VOLUMES = 20  # of a run, in the state that is asked for


@dataclass(frozen=True)
class _Run:
    scanned: ScannedRun
    kept: np.ndarray
    series: np.ndarray  # kept volumes × regions
    high_pass_s: float

    def cleaned(self, signals: np.ndarray, kept: np.ndarray | None = None) -> np.ndarray:
        bold = self.scanned.bold
        return cleaned(
            signals, bold.confounds, self.kept if kept is None else kept, bold.tr, self.high_pass_s
        )


def _fisher(r: np.ndarray) -> np.ndarray:
    return np.arctanh(np.clip(r, -1 + 1e-7, 1 - 1e-7))


def connectivity(runs: Sequence[np.ndarray], kind: str) -> np.ndarray:
    """Regions × regions, of runs that are standardised and joined.

    Plain correlations are not shrunk, or a subject with fewer volumes would have weaker ones.
    """
    joined = np.vstack(
        [(run - run.mean(axis=0)) / np.maximum(run.std(axis=0), 1e-12) for run in runs]
    )
    estimator = EmpiricalCovariance() if kind == "correlation" else LedoitWolf()
    measure = ConnectivityMeasure(
        estimator, kind=kind.replace("_", " "), standardize="zscore_sample"
    )
    return measure.fit_transform([joined])[0]


def _responses(
    runs: Sequence[_Run], conditions: Sequence[str], marks: Sequence[str], noise_model: str
) -> dict[str, np.ndarray]:
    """By kind of event, regions × times: finite impulse responses (FIR), fitted together."""
    region_runs = []
    for run in runs:
        bold = run.scanned.bold
        onsets_s = {
            name: bold.onsets_s[bold.trial_types == name] for name in set(bold.trial_types.tolist())
        }
        for name in marks:
            onsets_s[name] = np.array([mark.onset_s for mark in run.scanned.marks(name)])
        percent = np.full((len(run.kept), run.series.shape[1]), np.nan)
        percent[run.kept] = run.series
        drifts = drift_columns(len(run.kept), bold.tr, run.high_pass_s)
        confounds = [*map(np.nan_to_num, bold.confounds.values()), *drifts]
        region_runs.append(RegionRun(percent, bold.tr, bold.reference_s, onsets_s, confounds))
    span_s = RESPONSE_TIMES_S[0], RESPONSE_TIMES_S[-1]
    return {
        name: np.array([np.interp(RESPONSE_TIMES_S, found.times_s, row) for row in found.percent])
        for name, found in fit_responses(region_runs, span_s, noise_model=noise_model).items()
        if name in (*conditions, *marks)
    }


def _by_frequency(runs: Sequence[_Run]) -> tuple[np.ndarray, np.ndarray] | None:
    """Regions × frequencies × lags as Fisher's z, and the frequencies."""
    found, weights = [], []
    for run in (run for run in runs if run.scanned.beside.get("spectrogram")):
        eeg = read_arrays(run.scanned.beside["spectrogram"])
        times_s, good = (
            run.scanned.clock.to_bold(eeg["times_s"]),
            np.isfinite(eeg["power_db"][:, 0]),
        )
        by_lag = []
        for lag_s in LAGS_S:
            at_s = run.scanned.times_s - lag_s
            kept = run.kept & (np.interp(at_s, times_s, good, 0, 0) > 0.5)
            if kept.sum() < _MIN_VOLUMES + len(run.scanned.bold.confounds):
                break
            power = np.transpose(
                [np.interp(at_s, times_s[good], column) for column in eeg["power_db"][good].T]
            )
            every = np.zeros((len(kept), run.series.shape[1]))
            every[run.kept] = run.series
            x, y = (run.cleaned(signals, kept) for signals in (every, power))
            by_lag.append(
                x.T
                @ y
                / np.maximum(np.outer(np.linalg.norm(x, axis=0), np.linalg.norm(y, axis=0)), 1e-300)
            )
        else:
            found.append(_fisher(np.stack(by_lag, axis=-1)))
            weights.append(run.kept.sum())
    return (np.average(found, axis=0, weights=weights), eeg["frequencies_hz"]) if found else None


def write_relations(
    outputs: Files,
    scanned: Sequence[ScannedRun],
    files: Sequence[str],
    *,
    conditions: Sequence[str],
    marks: Sequence[str],
    states: Sequence[str | None],
    kind: str,
    high_pass_s: float,
    noise_model: str,
) -> None:
    """What a subject has too few volumes or events for is left out of its files.

    Only the volumes in all of ``states`` count. ``kind`` is that of the connectivity.
    """
    tables: list[Mapping[str, np.ndarray]] = [read_regions(file) for file in files]
    regions = [name for name in tables[0] if all(name in table for table in tables)]
    runs = []
    for run, table in zip(scanned, tables, strict=True):
        series = np.transpose([table[name] for name in regions])
        kept = np.isfinite(series).all(axis=1) & run.in_states(*states)
        if kept.sum() >= _MIN_VOLUMES + len(run.bold.confounds):
            left = cleaned(series, run.bold.confounds, kept, run.bold.tr, high_pass_s)
            runs.append(_Run(run, kept, left, high_pass_s))
    matrix = np.full((len(regions),) * 2, np.nan)
    if runs and len(regions) > 1:
        matrix = connectivity([run.series for run in runs], kind)
    write_columns(outputs["matrix"], {"region": regions, **dict(zip(regions, matrix, strict=True))})
    first, second = np.triu_indices(len(regions), 1)
    edges = [f"{regions[i]} – {regions[j]}" for i, j in zip(first, second, strict=True)]
    write_result(outputs["edges"], Measured(["z"], _fisher(matrix[first, second])[None], edges))
    responses = _responses(runs, conditions, marks, noise_model)
    write_result(
        outputs["responses"],
        Measured(
            list(responses), np.array(list(responses.values())), regions, times=RESPONSE_TIMES_S
        ),
    )
    spectrum = _by_frequency(runs)
    planes = (
        Measured(["z"], spectrum[0][None], regions, spectrum[1], LAGS_S)
        if spectrum
        else Measured([], np.empty(0), [])
    )
    write_result(outputs["spectrum"], planes)
