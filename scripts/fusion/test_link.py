"""Test whether ERPs and maps vary together: as a whole, by wave and region, and by component."""

from eegfuse._analyses.fusion.link_files import LinkRecord
from eegfuse._analyses.shared.masks import read_regions
from eegfuse._engine import logged
from eegfuse._io import read_atlas_labels, read_result, write_result
from eegfuse._plan import nuisance_columns
from eegfuse._results import Features, read_erp_halves, read_map_halves
from eegfuse.fusion import JointIca, component_links, linking_test, wave_region_links

with logged(snakemake) as (inputs, outputs, params):
    features, fit = read_result(inputs.features, Features), read_result(inputs.fit, JointIca)
    data, settings = (features.erps, features.maps.data), params.settings
    labels = read_atlas_labels(inputs.atlas_labels or None)
    draws = {
        "n_permutations": params.n_permutations,
        "seed": params.seed,
        "covariates": nuisance_columns(inputs.participants, features.subjects, **params.nuisances),
    }
    parts = {
        "times": features.times,
        "mask": features.maps.mask,
        "windows": settings["windows"],
        "regions": read_regions(
            features.maps, settings["masks"], inputs.atlas, labels, settings["atlas"]
        ),
        "scale_subjects": fit.scale_subjects,
    }
    halves = {
        "erp_halves": read_erp_halves(features, params.halves["erps"], params.halves["weights"]),
        "map_halves": read_map_halves(features, params.halves["maps"], params.condition),
    }
    record = LinkRecord(
        linking_test(*data, **parts, **draws),
        wave_region_links(*data, **parts, **halves, **draws),
        component_links(*data, fit, **draws),
    )
    write_result(outputs.record, record)
