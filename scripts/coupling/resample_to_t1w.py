"""Bring a run to the person's own T1w image, without any use of the template."""

from eegfuse._analyses.coupling.own_series import prepared_on_t1w, raw_on_t1w
from eegfuse._engine import logged
from eegfuse._io import save_image, write_result

with logged(snakemake) as (inputs, outputs, params):
    if inputs.get("grid"):
        series, mean = prepared_on_t1w(inputs.bold, inputs.mask, inputs.grid)
    else:
        series, mean = raw_on_t1w(dict(inputs), params.fieldmap, params.resolution_mm)
    write_result(outputs.series, series)
    save_image(outputs.overlay, mean)
