"""One ERP for each condition, locked to the response or to another event."""

from eegfuse._analyses.locked_erps.averages import write_locked_erps
from eegfuse._analyses.shared.cutting import TrialCutter
from eegfuse._engine import logged
from eegfuse._results import EventsRecord

with logged(snakemake) as (inputs, outputs, params):
    cutter = TrialCutter(
        inputs.raws, EventsRecord.load(inputs.events), params.conditions, **params.epochs
    )
    write_locked_erps(dict(outputs), cutter, inputs.raws[0], **params.settings)
