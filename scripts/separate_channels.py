"""Extract one kind of source from single channels of a recording."""

from eegfuse.modes._targets import Separator
from eegfuse.study._job import logged
from eegfuse.study._signal_files import read_for_separation
from eegfuse.study._signal_results import write_separation

MIN_BLINK_UV = 50  # above nearly every evoked response

with logged(snakemake) as (inputs, outputs, params):
    signals, reference = read_for_separation(
        params.source, params.channels, params.reference, params.rate_hz
    )
    separator = Separator(**params.settings, seed=params.seed, n_jobs=snakemake.threads)
    in_microvolts = set(signals.units) == {"µV"} and reference is None
    channels = separator.run(signals.data, signals.sfreq, reference, MIN_BLINK_UV * in_microvolts)
    write_separation(outputs, params.source, signals, channels)
