"""Decompose one condition's ERPs and maps together."""

from eegfuse._engine import logged
from eegfuse._io import read_result, write_result
from eegfuse._results import Features, write_loadings, write_sources
from eegfuse.fusion import joint_ica

with logged(snakemake) as (inputs, outputs, params):
    features = read_result(inputs.features, Features)
    fit = joint_ica(
        features.erps,
        features.maps.data,
        seed=params.seed,
        prepare=params.prepare,
        times=features.times,
        n_threads=snakemake.threads,
        **params.settings,
    )
    write_result(outputs.fit, fit)
    write_sources(dict(outputs), features, fit.erps, fit.maps)
    write_loadings(outputs.loadings, fit.loadings, subject=features.subjects)
