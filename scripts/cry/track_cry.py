"""Find a recording's voiced bouts, and track their pitch and loudness."""

from eegfuse._analyses.cry.files import write_bouts
from eegfuse._engine import logged
from eegfuse._io import read_sound, write_arrays
from eegfuse.modes import cry_bouts, reassigned_spectrogram

with logged(snakemake) as (inputs, outputs, params):
    sound, shown = read_sound(params.source, params.rate_hz), {}
    bouts = cry_bouts(sound.data[0], sound.sfreq, params.seed, **params.settings)
    write_bouts(dict(outputs), bouts)
    if bouts:
        longest = max(bouts, key=lambda bout: len(bout.times))
        shown = vars(reassigned_spectrogram(longest.modes, longest.sfreq)) | vars(longest)
    write_arrays(outputs.preview, unit=sound.units[0], **shown)
