"""Apply motion, coregistration and normalisation in one interpolation."""

import numpy as np

from eegfuse.fmri import Normalisation, resample_to_template
from eegfuse.study._image_files import read_image, save_image
from eegfuse.study._job import logged
from eegfuse.study._map_files import pack_series
from eegfuse.study._step_files import read_normalisation
from eegfuse.study._writing import read_arrays, read_record, write_record, write_result

with logged(snakemake) as (inputs, outputs, params):
    resampled = resample_to_template(
        read_image(inputs.bold, 4),
        read_arrays(inputs.transforms)["transforms"],
        np.array(read_record(inputs.coregistration)["affine"]),
        Normalisation(**read_normalisation(inputs.normalisation)),
        resolution_mm=params.resolution_mm,
    )
    series = pack_series(resampled.bold, resampled.mask)
    write_result(outputs.series, series)
    save_image(outputs.overlay, series.image(series.data.mean(axis=0)))
    write_record(outputs.record, resampled.quality, resampled.notes)
