"""Follow each band's power, or each topography's likeness, through a cleaned run."""

from eegfuse._analyses.coupling.signals import eeg_signal
from eegfuse._engine import logged
from eegfuse._io import add_stretches, read_eeg, write_result
from eegfuse._results import EventsRecord

with logged(snakemake) as (inputs, outputs, params):
    raw = read_eeg(inputs.raw).load_data(verbose="error")
    add_stretches(raw, EventsRecord.load(inputs.events).runs[params.key].stretches)
    for settings, file in zip(params.signals, outputs.signals, strict=True):
        write_result(file, eeg_signal(raw, settings, params.source))
