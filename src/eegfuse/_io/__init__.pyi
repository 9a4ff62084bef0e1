from .clock import Clock
from .confounds import read_confounds
from .edf import Pauses, edf_pauses, with_pauses, without_pauses
from .erps import Erp, pick_channels, read_erp, stack_erps, strongest_channel
from .exchange.marked import MARKED_ENDINGS, read_marked_copy
from .exchange.marker_details import RecordedMarker, read_marker_details
from .exchange.sensors import Sensor, read_sensors
from .fif_files import read_eeg, require_one_fif, write_eeg, write_evokeds
from .formats import EEG_EXTENSIONS, EEG_FOLDERS, EEG_PARTS, IMAGE_EXTENSIONS
from .images import (
    ESTIMATE,
    Timing,
    header_notes,
    image_files,
    open_image,
    read_image,
    read_start,
    read_timing,
    reading,
    save_image,
    space_code,
    write_image,
    write_nifti,
)
from .limits import MAX_CONDITIONS, MAX_CONFIG_BYTES
from .locations import PACKAGE_DIR, WORKFLOW_DIR
from .maps import (
    Maps,
    open_series,
    pack_series,
    read_atlas_labels,
    read_on_grid,
    read_series,
    stack_maps,
    weighted_sums,
)
from .marks import add_stretches, found_markers, stretch_of
from .online_reference import with_reference
from .recording_facts import Corrections, OnlineReference, Stretch
from .recordings import Recording, open_eeg, read_recording, recorded_markers
from .signals import Signals, read_for_separation, read_sound
from .spelling import encoding_hint, suggest
from .tables import Table, read_table
from .text import File, read_json, read_sidecars, read_text, require_file, stated_tr
from .typed import from_plain
from .writing import (
    finished,
    read_arrays,
    read_record,
    read_result,
    write_arrays,
    write_columns,
    write_json,
    write_result,
    write_rows,
    write_text,
    write_waves,
)

__all__ = [
    "EEG_EXTENSIONS",
    "EEG_FOLDERS",
    "EEG_PARTS",
    "ESTIMATE",
    "IMAGE_EXTENSIONS",
    "MARKED_ENDINGS",
    "MAX_CONDITIONS",
    "MAX_CONFIG_BYTES",
    "PACKAGE_DIR",
    "WORKFLOW_DIR",
    "Clock",
    "Corrections",
    "Erp",
    "File",
    "Maps",
    "OnlineReference",
    "Pauses",
    "RecordedMarker",
    "Recording",
    "Sensor",
    "Signals",
    "Stretch",
    "Table",
    "Timing",
    "add_stretches",
    "edf_pauses",
    "encoding_hint",
    "finished",
    "found_markers",
    "from_plain",
    "header_notes",
    "image_files",
    "open_eeg",
    "open_image",
    "open_series",
    "pack_series",
    "pick_channels",
    "read_arrays",
    "read_atlas_labels",
    "read_confounds",
    "read_eeg",
    "read_erp",
    "read_for_separation",
    "read_image",
    "read_json",
    "read_marked_copy",
    "read_marker_details",
    "read_on_grid",
    "read_record",
    "read_recording",
    "read_result",
    "read_sensors",
    "read_series",
    "read_sidecars",
    "read_sound",
    "read_start",
    "read_table",
    "read_text",
    "read_timing",
    "reading",
    "recorded_markers",
    "require_file",
    "require_one_fif",
    "save_image",
    "space_code",
    "stack_erps",
    "stack_maps",
    "stated_tr",
    "stretch_of",
    "strongest_channel",
    "suggest",
    "weighted_sums",
    "with_pauses",
    "with_reference",
    "without_pauses",
    "write_arrays",
    "write_columns",
    "write_eeg",
    "write_evokeds",
    "write_image",
    "write_json",
    "write_nifti",
    "write_result",
    "write_rows",
    "write_text",
    "write_waves",
]
