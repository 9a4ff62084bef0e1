"""Correct the link over the conditions, locate each component, and give its verdict."""

from eegfuse._analyses.fusion.joint_files import fit_summary, trust_columns
from eegfuse._analyses.fusion.joint_records import RobustnessRecord
from eegfuse._analyses.fusion.link_files import link_summary, read_link, write_pairs
from eegfuse._engine import logged
from eegfuse._io import read_result, write_columns, write_json
from eegfuse._results import AtlasChoice, Features, locate_components
from eegfuse.fusion import JointIca

with logged(snakemake) as (inputs, outputs, params):
    features, fit = read_result(inputs.features, Features), read_result(inputs.fit, JointIca)
    link = read_link(params.links, params.condition)
    robustness = read_result(inputs.robustness, RobustnessRecord)
    atlas = AtlasChoice(inputs.atlas, inputs.atlas_labels, params.space).for_maps(features.maps)
    columns = locate_components(features, fit.erps, fit.maps, atlas, stability=fit.stability)
    columns |= trust_columns(fit, features.times, params.window, link, robustness)
    write_columns(outputs.components, columns)
    write_pairs(dict(outputs), link, features, fit.scale_subjects)
    summary = {
        "condition": params.condition,
        **features.summary(),
        **fit_summary(fit, features, robustness),
        **link_summary(link, features, params.nuisances, atlas, fit.scale_subjects),
    }
    write_json(outputs.summary, summary)
