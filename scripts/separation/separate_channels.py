"""Extract one kind of source from single channels of a recording."""

from eegfuse._analyses.separation.files import write_separation
from eegfuse._engine import logged
from eegfuse._io import read_for_separation
from eegfuse.modes import Separator

MIN_BLINK_UV = 50  # above nearly every evoked response

with logged(snakemake) as (inputs, outputs, params):
    signals, reference = read_for_separation(
        params.source, params.channels, params.reference, params.rate_hz
    )
    separator = Separator(**params.settings, seed=params.seed, n_jobs=snakemake.threads)
    in_microvolts = set(signals.units) == {"µV"} and reference is None
    channels = separator.run(signals.data, signals.sfreq, reference, MIN_BLINK_UV * in_microvolts)
    write_separation(dict(outputs), params.source, signals, channels)
