"""Average the subjects' ERPs of one condition."""

import numpy as np

from eegfuse.study._erp_files import read_erp, stack_erps, strongest_channel
from eegfuse.study._job import logged
from eegfuse.study._quality import fit_only
from eegfuse.study._writing import write_json, write_waves

with logged(snakemake) as (inputs, outputs, params):
    files = fit_only(params.files, inputs.selection, params.condition, "eeg")
    erps, notes = stack_erps([(file, read_erp(file, params.condition)) for file in files.values()])
    mean, n = erps.data.mean(axis=0), len(files)
    error = erps.data.std(axis=0, ddof=1) / np.sqrt(n) if n > 1 else np.full(mean.shape, np.nan)
    write_waves(outputs.waves, erps.times, erps.channels, {"mean": mean, "standard_error": error})
    channel = erps.channels[strongest_channel(erps.data)]
    write_json(outputs.summary, {"subjects": list(files), "channel": channel, "notes": notes})
