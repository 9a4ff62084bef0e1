"""Interpolate bad channels and set the reference."""

from eegfuse.eeg import rereference
from eegfuse.study._eeg_files import read_eeg, write_eeg
from eegfuse.study._job import logged
from eegfuse.study._previews import write_preview
from eegfuse.study._writing import write_record

with logged(snakemake) as (inputs, outputs, params):
    referenced = rereference(read_eeg(inputs.raw), params.reference)
    write_eeg(referenced.raw, outputs.raw)
    write_preview(referenced.raw, outputs.preview)
    quality = {"reference": referenced.reference, **referenced.quality}
    write_record(outputs.record, quality, referenced.notes)
