"""Smooth a run within the brain."""

from eegfuse.fmri import smooth
from eegfuse.study._job import logged
from eegfuse.study._map_files import Maps
from eegfuse.study._writing import read_result, write_result

with logged(snakemake) as (inputs, outputs, params):
    series = read_result(inputs.series, Maps)
    smoothed = series.changed(lambda image: smooth(image, params.fwhm_mm, series.mask_image))
    write_result(outputs.series, smoothed)
