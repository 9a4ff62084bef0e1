from .clock import Clock as Clock
from .confounds import read_confounds as read_confounds
from .edf import (
    Pauses as Pauses,
    edf_pauses as edf_pauses,
    with_pauses as with_pauses,
    without_pauses as without_pauses,
)
from .erps import (
    Erp as Erp,
    pick_channels as pick_channels,
    read_erp as read_erp,
    stack_erps as stack_erps,
    strongest_channel as strongest_channel,
)
from .exchange.marked import MARKED_ENDINGS as MARKED_ENDINGS, read_marked_copy as read_marked_copy
from .exchange.marker_details import (
    RecordedMarker as RecordedMarker,
    read_marker_details as read_marker_details,
)
from .exchange.sensors import Sensor as Sensor, read_sensors as read_sensors
from .fif_files import (
    read_eeg as read_eeg,
    require_one_fif as require_one_fif,
    write_eeg as write_eeg,
    write_evokeds as write_evokeds,
)
from .formats import (
    EEG_EXTENSIONS as EEG_EXTENSIONS,
    EEG_FOLDERS as EEG_FOLDERS,
    EEG_PARTS as EEG_PARTS,
    IMAGE_EXTENSIONS as IMAGE_EXTENSIONS,
)
from .images import (
    ESTIMATE as ESTIMATE,
    Timing as Timing,
    header_notes as header_notes,
    image_files as image_files,
    open_image as open_image,
    read_image as read_image,
    read_start as read_start,
    read_timing as read_timing,
    reading as reading,
    save_image as save_image,
    space_code as space_code,
    write_image as write_image,
    write_nifti as write_nifti,
)
from .limits import MAX_CONDITIONS as MAX_CONDITIONS, MAX_CONFIG_BYTES as MAX_CONFIG_BYTES
from .locations import PACKAGE_DIR as PACKAGE_DIR, WORKFLOW_DIR as WORKFLOW_DIR
from .maps import (
    Maps as Maps,
    open_series as open_series,
    pack_series as pack_series,
    read_atlas_labels as read_atlas_labels,
    read_on_grid as read_on_grid,
    read_series as read_series,
    stack_maps as stack_maps,
    weighted_sums as weighted_sums,
)
from .marks import (
    add_stretches as add_stretches,
    found_markers as found_markers,
    stretch_of as stretch_of,
)
from .online_reference import with_reference as with_reference
from .recording_facts import (
    Corrections as Corrections,
    OnlineReference as OnlineReference,
    Stretch as Stretch,
)
from .recordings import (
    Recording as Recording,
    open_eeg as open_eeg,
    read_recording as read_recording,
    recorded_markers as recorded_markers,
)
from .signals import (
    Signals as Signals,
    read_for_separation as read_for_separation,
    read_sound as read_sound,
)
from .spelling import encoding_hint as encoding_hint, suggest as suggest
from .tables import Table as Table, read_table as read_table
from .text import (
    File as File,
    read_json as read_json,
    read_sidecars as read_sidecars,
    read_text as read_text,
    require_file as require_file,
    stated_tr as stated_tr,
)
from .typed import from_plain as from_plain
from .writing import (
    finished as finished,
    read_arrays as read_arrays,
    read_record as read_record,
    read_result as read_result,
    write_arrays as write_arrays,
    write_columns as write_columns,
    write_json as write_json,
    write_result as write_result,
    write_rows as write_rows,
    write_text as write_text,
    write_waves as write_waves,
)
