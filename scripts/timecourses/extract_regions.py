"""Write a run's cleaned regional time courses."""

from eegfuse._analyses.timecourses.series import cleaned_series, region_means
from eegfuse._engine import logged
from eegfuse._io import open_series, write_columns
from eegfuse._results import AtlasChoice, TimingRecord, read_regressors

with logged(snakemake) as (inputs, outputs, params):
    series, tr = open_series(inputs.series), TimingRecord.load(inputs.timing).tr
    means = region_means(
        series,
        AtlasChoice(inputs.atlas, inputs.atlas_labels, params.space).for_maps(series),
        params.regions,
    )
    confounds, kept = read_regressors(inputs.regressors)
    write_columns(outputs.table, cleaned_series(means, confounds, kept, tr, params.high_pass_s))
