from ._bubbles import masks_for
from ._eeg import Heart, Room, Scan, SimulatedRecording, simulate_recording
from ._layout import (
    CONDITIONS,
    ECHO_TIMES_S,
    ENCODING,
    STUDY_FILES,
    subject_files,
    subject_labels,
    write_study_files,
)
from ._recovery import compare_with_truth
from ._rest import write_resting_subject
from ._sources import SOURCES
from ._study import write_subject

__all__ = [
    "CONDITIONS",
    "ECHO_TIMES_S",
    "ENCODING",
    "SOURCES",
    "STUDY_FILES",
    "Heart",
    "Room",
    "Scan",
    "SimulatedRecording",
    "compare_with_truth",
    "masks_for",
    "simulate_recording",
    "subject_files",
    "subject_labels",
    "write_resting_subject",
    "write_study_files",
    "write_subject",
]
