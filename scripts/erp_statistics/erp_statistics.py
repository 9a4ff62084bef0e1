"""Measure and compare the conditions at electrodes, their averages and channel maps."""

from eegfuse._analyses.erp_statistics.files import read_pooled, write_statistics
from eegfuse._engine import logged
from eegfuse.evoked import erp_statistics

with logged(snakemake) as (inputs, outputs, params):
    pooled = read_pooled(params.erps, params.pooled, inputs.selection, params.settings)
    found = erp_statistics(
        pooled.waves,
        pooled.times,
        pooled.conditions,
        hemispheres=pooled.hemispheres,
        seed=params.seed,
        **{
            key: params.settings[key] for key in ("window", "polarity", "measure", "n_permutations")
        },
    )
    write_statistics(dict(outputs), pooled, found, params.settings)
