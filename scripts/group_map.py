"""Test the subjects' maps against zero."""

from eegfuse.fmri import cluster_table, group_map
from eegfuse.study._image_files import read_image, save_image
from eegfuse.study._job import logged
from eegfuse.study._map_files import read_atlas_labels, weighted_sums
from eegfuse.study._quality import fit_only
from eegfuse.study._writing import write_json, write_rows

with logged(snakemake) as (inputs, outputs, params):
    terms = fit_only(params.terms, inputs.selection, params.condition, *params.modalities)
    maps, notes = weighted_sums(list(terms.values()))
    effects = [maps.image(values) for values in maps.data]
    test = group_map(effects, maps.mask_image, seed=params.seed, **params.settings)
    save_image(outputs.t, test.t)
    save_image(outputs.mean, test.mean)
    clusters = cluster_table(
        test.t,
        test.threshold,
        atlas=read_image(inputs.atlas) if inputs.atlas else None,
        labels=read_atlas_labels(inputs.atlas_labels or None),
    )
    write_rows(outputs.clusters, clusters, ("cluster", "x", "y", "z", "peak", "size_mm3", "label"))
    summary = {"subjects": list(terms), "threshold": test.threshold, "dof": test.dof}
    write_json(outputs.summary, {**summary, **params.settings, "notes": [*notes, *test.notes]})
