from .channel_names import MASTOIDS, MIN_CHANNELS_FOR_MASTOIDS, is_loop_name, kind_by_name
from .confounds import EMPTY_VOLUME, MOTION_COLUMNS, NON_STEADY
from .groups import LEVEL, MIN_FUSION_SUBJECTS, MIN_GROUP_SUBJECTS
from .lags import LAGS_S
from .markers import is_bad_mark, is_break, is_recorder_mark, is_volume_marker
from .montage import (
    channel_adjacency,
    spherical_places,
    standard_name,
    standard_positions,
    template_landmarks,
)
from .phase import in_register, phase_in_radians, wrapped_range
from .reference import MIN_CHANNELS_FOR_AVERAGE, against_average
from .sequences import split_sequences
from .template import OWN_SPACE, TEMPLATE_SPACE, aal_files, template_file
from .volumes import volume_times
from .windows import time_mask

__all__ = [
    "EMPTY_VOLUME",
    "LAGS_S",
    "LEVEL",
    "MASTOIDS",
    "MIN_CHANNELS_FOR_AVERAGE",
    "MIN_CHANNELS_FOR_MASTOIDS",
    "MIN_FUSION_SUBJECTS",
    "MIN_GROUP_SUBJECTS",
    "MOTION_COLUMNS",
    "NON_STEADY",
    "OWN_SPACE",
    "TEMPLATE_SPACE",
    "aal_files",
    "against_average",
    "channel_adjacency",
    "in_register",
    "is_bad_mark",
    "is_break",
    "is_loop_name",
    "is_recorder_mark",
    "is_volume_marker",
    "kind_by_name",
    "phase_in_radians",
    "spherical_places",
    "split_sequences",
    "standard_name",
    "standard_positions",
    "template_file",
    "template_landmarks",
    "time_mask",
    "volume_times",
    "wrapped_range",
]
