from ._atlas import Atlas
from ._cardiac import cardiac_confounds
from ._clusters import cluster_table
from ._confounds import censored_volumes, select_confounds
from ._design import BoldRun, Design, drift_columns, response
from ._distortion.pair import field_from_pair
from ._distortion.phase import extend_field, field_from_phase, phase_difference
from ._distortion.placement import PlacedField, place_field
from ._distortion.unwarp import Distortion, unwarp
from ._empty_volumes import replace_empty_volumes
from ._glm import GlmResult, fit_glm
from ._group import GroupMap, group_map, threshold_t
from ._motion import Realignment, estimate_motion, realign
from ._noise import noise_groups
from ._prepared import PreparedRun, prepare_run
from ._registration.coregister import Coregistration, coregister
from ._registration.normalise import register_to_template
from ._registration.own_space import brain_on_anatomy, coregister_to_head
from ._resample import (
    Normalisation,
    Resampled,
    ResampledVoxels,
    resample_to_mask,
    resample_to_template,
    resample_voxels,
)
from ._smooth import smooth
from ._template import template, template_mask
from ._timing import correct_slice_timing
from ._tissue import Tissue, segment_tissue, tissue_confounds

__all__ = [
    "Atlas",
    "BoldRun",
    "Coregistration",
    "Design",
    "Distortion",
    "GlmResult",
    "GroupMap",
    "Normalisation",
    "PlacedField",
    "PreparedRun",
    "Realignment",
    "Resampled",
    "ResampledVoxels",
    "Tissue",
    "brain_on_anatomy",
    "cardiac_confounds",
    "censored_volumes",
    "cluster_table",
    "coregister",
    "coregister_to_head",
    "correct_slice_timing",
    "drift_columns",
    "estimate_motion",
    "extend_field",
    "field_from_pair",
    "field_from_phase",
    "fit_glm",
    "group_map",
    "noise_groups",
    "phase_difference",
    "place_field",
    "prepare_run",
    "realign",
    "register_to_template",
    "replace_empty_volumes",
    "resample_to_mask",
    "resample_to_template",
    "resample_voxels",
    "response",
    "segment_tissue",
    "select_confounds",
    "smooth",
    "template",
    "template_mask",
    "threshold_t",
    "tissue_confounds",
    "unwarp",
]
