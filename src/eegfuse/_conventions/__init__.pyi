from .channel_names import (
    MASTOIDS as MASTOIDS,
    MIN_CHANNELS_FOR_MASTOIDS as MIN_CHANNELS_FOR_MASTOIDS,
    is_loop_name as is_loop_name,
    kind_by_name as kind_by_name,
)
from .confounds import (
    EMPTY_VOLUME as EMPTY_VOLUME,
    MOTION_COLUMNS as MOTION_COLUMNS,
    NON_STEADY as NON_STEADY,
)
from .groups import (
    LEVEL as LEVEL,
    MIN_FUSION_SUBJECTS as MIN_FUSION_SUBJECTS,
    MIN_GROUP_SUBJECTS as MIN_GROUP_SUBJECTS,
)
from .lags import LAGS_S as LAGS_S
from .markers import (
    is_bad_mark as is_bad_mark,
    is_break as is_break,
    is_recorder_mark as is_recorder_mark,
    is_volume_marker as is_volume_marker,
)
from .montage import (
    channel_adjacency as channel_adjacency,
    spherical_places as spherical_places,
    standard_name as standard_name,
    standard_positions as standard_positions,
    template_landmarks as template_landmarks,
)
from .phase import (
    in_register as in_register,
    phase_in_radians as phase_in_radians,
    wrapped_range as wrapped_range,
)
from .reference import (
    MIN_CHANNELS_FOR_AVERAGE as MIN_CHANNELS_FOR_AVERAGE,
    against_average as against_average,
)
from .sequences import split_sequences as split_sequences
from .template import (
    OWN_SPACE as OWN_SPACE,
    TEMPLATE_SPACE as TEMPLATE_SPACE,
    aal_files as aal_files,
    template_file as template_file,
)
from .volumes import volume_times as volume_times
from .windows import time_mask as time_mask
