"""Remove the ICA components of the eyes and of residual pulse."""

from eegfuse._engine import logged
from eegfuse._io import read_eeg, write_eeg
from eegfuse._results import ComponentsRecord, HeartbeatRecord, component_extracts, write_preview
from eegfuse.eeg import clean_ica, has_ica_channels

with logged(snakemake) as (inputs, outputs, params):
    raw, quality, notes, extracts = read_eeg(inputs.raw), {}, (), {}
    cleaning = None
    if params.settings["few_channel_blinks"] and not has_ica_channels(raw):
        from eegfuse.eeg import clean_few_channels  # loads numba, which other runs do without

        cleaning = clean_few_channels(raw, seed=params.seed)
    elif params.settings["ica"]:
        cleaning = clean_ica(
            raw, HeartbeatRecord.load(inputs.beats).pulse_times_s or None, seed=params.seed
        )
    if cleaning:
        raw, quality, notes = cleaning.raw, cleaning.quality, cleaning.notes
        extracts = component_extracts(raw, cleaning.channels, cleaning.removed)
    write_eeg(raw, outputs.raw)
    write_preview(raw, outputs.preview, **extracts)
    ComponentsRecord(quality, notes, taken=cleaning and cleaning.taken).save(outputs.record)
