"""Find, for each stored volume of a BOLD run, its time in the EEG."""

from eegfuse._engine import logged
from eegfuse._plan import Run, volume_clock
from eegfuse._results import ClockRecord, GradientRecord

with logged(snakemake) as (inputs, outputs, params):
    eeg, bold = (Run(**fields) for fields in params.runs)
    volumes = GradientRecord.load(inputs.volumes)
    settings = params.settings
    clock = volume_clock(eeg, bold, volumes.marks_s, settings, params.tr)
    ClockRecord(clock.eeg_s, clock.bold_s).save(outputs.record)
