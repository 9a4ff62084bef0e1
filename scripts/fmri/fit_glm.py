"""Fit a subject's runs, and write percent signal change and t maps."""

from eegfuse._engine import logged
from eegfuse._io import write_arrays
from eegfuse._results import GlmRecord, bold_runs, write_map_halves, write_statmaps
from eegfuse.fmri import fit_glm, threshold_t

with logged(snakemake) as (inputs, outputs, params):
    runs = bold_runs(inputs.events, inputs.series, inputs.regressors, inputs.timing)
    glm = fit_glm(runs, params.contrasts, **params.settings)
    write_statmaps(outputs.effects, params.contrasts, glm.effect, glm.mask, params.space)
    write_statmaps(
        outputs.t_maps, params.contrasts, glm.t, glm.mask, params.space, glm.contrast_dof
    )
    write_map_halves(outputs.halves, glm)
    write_arrays(outputs.designs, **{f"run{i}": d.matrix for i, d in enumerate(glm.designs)})
    GlmRecord(
        glm.quality,
        glm.notes,
        columns=[design.columns for design in glm.designs],
        thresholds={n: threshold_t(t, glm.mask, glm.contrast_dof[n]) for n, t in glm.t.items()},
        unfit={
            name: f"The GLM cannot estimate {name!r}."
            for name in params.expected
            if name not in glm.effect
        },
    ).save(outputs.record)
