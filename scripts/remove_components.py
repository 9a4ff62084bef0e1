"""Remove the ICA components of the eyes and of residual pulse."""

from eegfuse.eeg import clean_ica
from eegfuse.study._eeg_files import read_eeg, write_eeg
from eegfuse.study._job import logged
from eegfuse.study._previews import component_extracts, write_preview
from eegfuse.study._writing import read_record, write_record

with logged(snakemake) as (inputs, outputs, params):
    raw, quality, notes, extracts = read_eeg(inputs.raw), {}, (), {}
    if params.settings["ica"]:
        cleaning = clean_ica(raw, read_record(inputs.beats)["times_s"] or None, seed=params.seed)
        raw, quality, notes = cleaning.raw, cleaning.quality, cleaning.notes
        extracts = component_extracts(raw, cleaning.channels, cleaning.removed)
    write_eeg(raw, outputs.raw)
    write_preview(raw, outputs.preview, **extracts)
    write_record(outputs.record, quality, notes)
