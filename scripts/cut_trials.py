"""Store a subject's kept trials, each with its row of the events table."""

from eegfuse.eeg import average_epochs
from eegfuse.study._eeg_files import runs_with_onsets
from eegfuse.study._evoked_trials import gather_trials
from eegfuse.study._job import logged
from eegfuse.study._writing import read_record, write_result

with logged(snakemake) as (inputs, outputs, params):
    events = read_record(inputs.events)["runs"]
    runs = runs_with_onsets(inputs.raws, events, params.conditions)
    write_result(outputs.trials, gather_trials(average_epochs(runs, **params.settings), events))
