from ._bubbles import masks_for as masks_for
from ._eeg import (
    Heart as Heart,
    Room as Room,
    Scan as Scan,
    SimulatedRecording as SimulatedRecording,
    simulate_recording as simulate_recording,
)
from ._layout import (
    CONDITIONS as CONDITIONS,
    ECHO_TIMES_S as ECHO_TIMES_S,
    ENCODING as ENCODING,
    STUDY_FILES as STUDY_FILES,
    subject_files as subject_files,
    subject_labels as subject_labels,
    write_study_files as write_study_files,
)
from ._recovery import compare_with_truth as compare_with_truth
from ._rest import write_resting_subject as write_resting_subject
from ._sources import SOURCES as SOURCES
from ._study import write_subject as write_subject
