"""A subject's connectivity, regional responses, and correlation with the EEG's spectrum."""

from eegfuse._analyses.coupling.runs import scanned_runs
from eegfuse._analyses.timecourses.relations import write_relations
from eegfuse._engine import logged
from eegfuse._results import bold_runs

with logged(snakemake) as (inputs, outputs, params):
    bold = bold_runs(inputs.events, inputs.series, inputs.regressors, inputs.timing)
    write_relations(
        dict(outputs),
        scanned_runs(bold, inputs.events, inputs.confounds, params.pairs),
        inputs.tables,
        conditions=params.conditions,
        marks=params.marks,
        states=[params.settings["state"], params.state],
        kind=params.settings["connectivity"],
        high_pass_s=params.high_pass_s,
        noise_model=params.noise_model,
    )
