"""Take each measure of every trial; rejected ones get none."""

from eegfuse._analyses.eeg_informed.definitions import Definitions
from eegfuse._analyses.eeg_informed.measuring import measure_trials, trial_rows
from eegfuse._analyses.shared.cutting import TrialCutter
from eegfuse._engine import logged
from eegfuse._io import write_rows
from eegfuse._results import EventsRecord

with logged(snakemake) as (inputs, outputs, params):
    cutter = TrialCutter(
        inputs.raws, EventsRecord.load(inputs.events), params.conditions, **params.epochs
    )
    record = measure_trials(
        cutter, Definitions.load(inputs.definitions), params.adjust, params.seed
    )
    record.save(outputs.record)
    write_rows(outputs.table, trial_rows(cutter, record), ("recording", "onset"))
