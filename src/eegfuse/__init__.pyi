from . import eeg, evoked, fmri, fusion, ica, modes, report, simulate, stats, study
from ._errors import DataError, InputError
from ._version import __version__

__all__ = [
    "DataError",
    "InputError",
    "__version__",
    "eeg",
    "evoked",
    "fmri",
    "fusion",
    "ica",
    "modes",
    "report",
    "simulate",
    "stats",
    "study",
]
