"""Subtract the heartbeat-locked artifact."""

from eegfuse.eeg import clean_pulse
from eegfuse.study._eeg_files import read_eeg, write_eeg
from eegfuse.study._job import logged
from eegfuse.study._previews import write_preview
from eegfuse.study._writing import read_record, write_record

with logged(snakemake) as (inputs, outputs, params):
    raw, beats = read_eeg(inputs.raw), read_record(inputs.beats)["times_s"]
    quality, notes = {}, ()
    if beats is not None:
        cleaning = clean_pulse(raw, beats, seed=params.seed, **params.settings)
        raw, quality, notes = cleaning.raw, cleaning.quality, cleaning.notes
    write_eeg(raw, outputs.raw)
    write_preview(raw, outputs.preview)
    write_record(outputs.record, quality, notes)
