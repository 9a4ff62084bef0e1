"""Smooth a run within the brain."""

from eegfuse.fmri import smooth
from eegfuse.study._job import logged
from eegfuse.study._map_files import Maps, pack_series
from eegfuse.study._writing import read_result, write_result

with logged(snakemake) as (inputs, outputs, params):
    series = read_result(inputs.series, Maps)
    smoothed = smooth(series.image(series.data), params.fwhm_mm, series.mask_image)
    write_result(outputs.series, pack_series(smoothed, series.mask))
