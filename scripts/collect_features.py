"""Bring the subjects' ERPs and maps onto common channels, times and voxels."""

from eegfuse.study._features import collect_features
from eegfuse.study._job import logged
from eegfuse.study._writing import write_result

with logged(snakemake) as (inputs, outputs, params):
    features = collect_features(
        params.pairs, inputs.selection, params.channels, inputs.mask or None
    )
    write_result(outputs.features, features)
