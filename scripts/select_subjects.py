"""Decide who enters the group."""

from eegfuse.study._job import logged
from eegfuse.study._quality import require_all_fit, unfit_subjects
from eegfuse.study._writing import write_json

with logged(snakemake) as (inputs, outputs, params):
    unfit = unfit_subjects(params.recordings)
    if params.stop:
        require_all_fit(unfit, params.source)
    write_json(outputs.selection, unfit)
