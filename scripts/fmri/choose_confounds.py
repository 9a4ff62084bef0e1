"""Gather the nuisance regressors of a run, and the volumes to leave out."""

from eegfuse._engine import logged
from eegfuse._preprocessing.confounds import choose_confounds
from eegfuse._results import write_regressors

with logged(snakemake) as (inputs, outputs, params):
    columns, censored, record = choose_confounds(dict(inputs), params.settings)
    write_regressors(outputs.regressors, columns, censored)
    record.save(outputs.record)
