"""Gather the subjects' peaks, regressors, topographies and correlations by lag."""

from eegfuse._analyses.coupling.tables import write_coupling_tables
from eegfuse._engine import logged

with logged(snakemake) as (inputs, outputs, params):
    write_coupling_tables(
        dict(outputs), params.subjects, inputs.selection, params.regressors, params.on_t1w
    )
