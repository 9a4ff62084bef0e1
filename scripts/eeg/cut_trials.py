"""Store a subject's kept trials, each with its row of the events table."""

from eegfuse._analyses.shared.trials import gather_trials
from eegfuse._engine import logged
from eegfuse._io import write_result
from eegfuse._results import EventsRecord, runs_with_onsets
from eegfuse.eeg import average_epochs

with logged(snakemake) as (inputs, outputs, params):
    events = EventsRecord.load(inputs.events)
    runs = runs_with_onsets(inputs.raws, events, params.conditions)
    write_result(outputs.trials, gather_trials(average_epochs(runs, **params.settings), events))
