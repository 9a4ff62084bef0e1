"""Reduce a subject's trials and BOLD runs to what the group's two ICAs need."""

from eegfuse._analyses.shared.cutting import TrialCutter
from eegfuse._analyses.trial_ica.sources import reduce_subject
from eegfuse._engine import logged
from eegfuse._io import write_result
from eegfuse._results import EventsRecord, bold_runs

with logged(snakemake) as (inputs, outputs, params):
    cutter = TrialCutter(
        inputs.raws, EventsRecord.load(inputs.eeg_events), params.conditions, **params.epochs
    )
    runs = bold_runs(inputs.events, inputs.series, inputs.regressors, inputs.timing)
    write_result(outputs.reduced, reduce_subject(runs, cutter, params.high_pass_s))
