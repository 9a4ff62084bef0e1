from ._atlas import Atlas as Atlas
from ._cardiac import cardiac_confounds as cardiac_confounds
from ._clusters import cluster_table as cluster_table
from ._confounds import censored_volumes as censored_volumes, select_confounds as select_confounds
from ._design import (
    BoldRun as BoldRun,
    Design as Design,
    drift_columns as drift_columns,
    response as response,
)
from ._distortion.pair import field_from_pair as field_from_pair
from ._distortion.phase import (
    extend_field as extend_field,
    field_from_phase as field_from_phase,
    phase_difference as phase_difference,
)
from ._distortion.placement import PlacedField as PlacedField, place_field as place_field
from ._distortion.unwarp import Distortion as Distortion, unwarp as unwarp
from ._empty_volumes import replace_empty_volumes as replace_empty_volumes
from ._glm import GlmResult as GlmResult, fit_glm as fit_glm
from ._group import GroupMap as GroupMap, group_map as group_map, threshold_t as threshold_t
from ._motion import (
    Realignment as Realignment,
    estimate_motion as estimate_motion,
    realign as realign,
)
from ._noise import noise_groups as noise_groups
from ._prepared import PreparedRun as PreparedRun, prepare_run as prepare_run
from ._registration.coregister import Coregistration as Coregistration, coregister as coregister
from ._registration.normalise import register_to_template as register_to_template
from ._registration.own_space import (
    brain_on_anatomy as brain_on_anatomy,
    coregister_to_head as coregister_to_head,
)
from ._resample import (
    Normalisation as Normalisation,
    Resampled as Resampled,
    ResampledVoxels as ResampledVoxels,
    resample_to_mask as resample_to_mask,
    resample_to_template as resample_to_template,
    resample_voxels as resample_voxels,
)
from ._smooth import smooth as smooth
from ._template import template as template, template_mask as template_mask
from ._timing import correct_slice_timing as correct_slice_timing
from ._tissue import (
    Tissue as Tissue,
    segment_tissue as segment_tissue,
    tissue_confounds as tissue_confounds,
)
