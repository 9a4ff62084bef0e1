"""Fit events and topographies on a subject's own anatomy, and describe their clusters."""

import numpy as np

from eegfuse._analyses.coupling.fitting import CouplingModel, fit_record, write_maps
from eegfuse._analyses.coupling.foci import passing_t, write_foci
from eegfuse._analyses.coupling.runs import scanned_runs
from eegfuse._engine import logged
from eegfuse._io import write_image
from eegfuse._results import bold_runs

with logged(snakemake) as (inputs, outputs, params):
    bold = bold_runs(inputs.events, inputs.series, inputs.regressors, inputs.timing)
    runs = scanned_runs(bold, inputs.events, inputs.confounds, params.pairs)
    model = CouplingModel(params.regressors, params.together, params.state, **params.settings)
    fit = model.fit(runs, n_shifts=params.n_shifts, seed=params.seed)
    mask = runs[0].bold.mask
    for number, name in enumerate(params.written):
        found = fit.maps.get(name)
        files = outputs.effects[number], outputs.t_maps[number], outputs.p_maps[number]
        write_maps(files, found, model.regressors[name], mask, params.space)
        passing = passing_t(found) if found else np.zeros(mask.shape)
        write_image(outputs.passing[number], passing, mask.affine)
    fit_record(runs, fit, model, params.written, params.n_regressors).save(outputs.record)
    write_foci(dict(outputs), runs, fit, model, params.written)
