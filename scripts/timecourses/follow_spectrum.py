"""Follow the EEG's spectrum through a cleaned run."""

import numpy as np

from eegfuse._engine import logged
from eegfuse._io import add_stretches, pick_channels, read_eeg, write_arrays
from eegfuse._results import EventsRecord
from eegfuse.eeg import spectrogram

with logged(snakemake) as (inputs, outputs, params):
    raw = read_eeg(inputs.raw)
    add_stretches(raw, EventsRecord.load(inputs.events).runs[params.key].stretches)
    found = spectrogram(raw, params.band, window_s=1)
    picks = pick_channels(params.channels or found.channels, found.channels, params.source)
    power_db = 10 * np.log10(np.maximum(found.power[:, picks].mean(axis=1), 1e-12))
    # Three windows make two seconds, about the time that one volume stands for.
    smoothed = (power_db[:-2] + power_db[1:-1] + power_db[2:]) / 3
    write_arrays(
        outputs.power,
        times_s=found.times_s[1:-1],
        frequencies_hz=found.frequencies_hz,
        power_db=smoothed,
    )
