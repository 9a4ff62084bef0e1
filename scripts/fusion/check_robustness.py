"""Repeat the decomposition with other algorithms, pairings and subjects."""

import logging
from dataclasses import replace

from eegfuse._analyses.fusion.joint_records import RobustnessRecord
from eegfuse._engine import logged
from eegfuse._io import read_result, write_result, write_waves
from eegfuse._results import Features, component_names
from eegfuse.fusion import JointIca, bootstrap_intervals, compare_fits, leave_out

with logged(snakemake) as (inputs, outputs, params):
    features, fit = read_result(inputs.features, Features), read_result(inputs.fit, JointIca)
    data, settings, log = (
        (features.erps, features.maps.data, fit),
        params.settings,
        logging.getLogger("eegfuse"),
    )
    options = {"seed": params.seed, "n_threads": snakemake.threads}
    record, bands = RobustnessRecord.unchecked(len(fit.maps)), {}
    if settings["compare"]:
        log.info("Comparing with other algorithms, each modality alone, and re-paired subjects")
        record = replace(record, comparisons=compare_fits(*data, params.seed))
    if settings["leave_out"]:
        log.info("Leaving subjects out")
        fewer = leave_out(*data, settings["leave_out"], settings["n_runs"], **options)
        record = replace(record, leave_out=fewer)
    if settings["n_bootstraps"]:
        log.info("Resampling subjects")
        intervals = bootstrap_intervals(*data, settings["n_bootstraps"], **options)
        latencies_ms = (1000 * features.times[intervals.latencies]).round(3)
        record = replace(record, recurrence=intervals.recurrence, latencies_ms=latencies_ms)
        for name, low, high in zip(component_names(len(fit.erps)), *intervals.erps, strict=True):
            bands |= {f"{name}_low": low, f"{name}_high": high}
    write_waves(outputs.intervals, features.times, features.channels, bands)
    write_result(outputs.record, record)
