"""Correlate each region's response with the ERP over time."""

from eegfuse._analyses.regions.correlations import localiser_regions, own_localisers, write_regions
from eegfuse._analyses.shared.masks import read_regions
from eegfuse._engine import logged
from eegfuse._io import read_atlas_labels, read_record, read_result
from eegfuse._plan import nuisance_columns
from eegfuse._results import Features
from eegfuse.fusion import correlate_regions

with logged(snakemake) as (inputs, outputs, params):
    features, settings = read_result(inputs.features, Features), params.settings
    maps, subjects = features.maps, features.subjects
    labels = read_atlas_labels(inputs.atlas_labels or None)
    regions = read_regions(maps, params.masks, inputs.atlas, labels, settings["atlas"], subjects)
    if inputs.localiser:
        t_map, summary = inputs.localiser
        regions |= localiser_regions(maps, t_map, read_record(summary)["threshold"])
    found = correlate_regions(
        features.erps,
        maps.data,
        features.times,
        regions,
        n_voxels=settings["n_voxels"],
        bin_s=settings["bin_s"],
        n_permutations=params.n_permutations,
        seed=params.seed,
        scale_subjects=params.scale_subjects,
        covariates=nuisance_columns(inputs.participants, subjects, **params.nuisances),
        localiser=own_localisers(maps, params.own_localisers, subjects),
        n_conditions=params.n_fused,
    )
    write_regions(dict(outputs), features, regions, found)
