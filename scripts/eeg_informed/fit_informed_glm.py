"""Fit the BOLD runs with the single-trial measures as parametric regressors."""

from pathlib import Path

from eegfuse._analyses.eeg_informed.definitions import Definitions
from eegfuse._analyses.eeg_informed.fitting import match_trials, trial_regressors, write_trial_maps
from eegfuse._analyses.eeg_informed.records import TrialMeasures
from eegfuse._engine import logged
from eegfuse._io import read_confounds
from eegfuse._results import EventsRecord, bold_runs
from eegfuse.fusion import fit_regressors

with logged(snakemake) as (inputs, outputs, params):
    measured = TrialMeasures.load(inputs.trials)
    definitions = Definitions.load(inputs.definitions)
    events = list(EventsRecord.load(inputs.events).runs.values())
    each_run = zip(
        bold_runs(inputs.events, inputs.series, inputs.regressors, inputs.timing),
        events,
        match_trials(measured, events, params.partners, params.source),
        (read_confounds(file).get("framewise_displacement") for file in inputs.confounds),
        strict=True,
    )
    runs = [
        trial_regressors(
            *run,
            measured,
            definitions,
            adjust=params.adjust,
            high_pass_s=params.high_pass_s,
            with_shifts=params.n_shifts > 0,
        )
        for run in each_run
    ]
    fit = fit_regressors(
        runs, n_shifts=params.n_shifts, seed=params.seed, noise_model=params.noise_model
    )
    fits = write_trial_maps(Path(outputs.maps), fit, contrasts=params.contrasts, space=params.space)
    fits.notes[:0] = measured.notes
    fits.save(outputs.record)
