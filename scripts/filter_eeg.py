"""Band-pass the EEG and find bad channels."""

from eegfuse.eeg import filter_band
from eegfuse.study._eeg_files import read_eeg, write_eeg
from eegfuse.study._job import logged
from eegfuse.study._previews import write_preview
from eegfuse.study._writing import write_record

with logged(snakemake) as (inputs, outputs, params):
    filtered = filter_band(read_eeg(inputs.raw), tuple(params.band))
    write_eeg(filtered.raw, outputs.raw)
    write_preview(filtered.raw, outputs.preview)
    write_record(outputs.record, filtered.quality, filtered.notes)
