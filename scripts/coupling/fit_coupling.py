"""Fit a subject's BOLD runs with each regressor, and test that by shifts in time."""

from eegfuse._analyses.coupling.fitting import CouplingModel, fit_record, lag_maps, write_maps
from eegfuse._analyses.coupling.runs import scanned_runs
from eegfuse._engine import logged
from eegfuse._io import write_result
from eegfuse._results import bold_runs

with logged(snakemake) as (inputs, outputs, params):
    bold = bold_runs(inputs.events, inputs.series, inputs.regressors, inputs.timing)
    runs = scanned_runs(bold, inputs.events, inputs.confounds, params.pairs)
    model = CouplingModel(params.regressors, params.together, params.state, **params.settings)
    fit = model.fit(runs, n_shifts=params.n_shifts, seed=params.seed)
    mask = runs[0].bold.mask
    for number, (name, settings) in enumerate(model.regressors.items()):
        files = outputs.effects[number], outputs.t_maps[number], outputs.p_maps[number]
        write_maps(files, fit.maps.get(name), settings, mask, params.space)
        write_result(outputs.lags[number], lag_maps(fit.maps.get(name), settings, mask))
    fit_record(runs, fit, model, list(model.regressors), len(fit.maps)).save(outputs.record)
