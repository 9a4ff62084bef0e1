from . import eeg, fmri, fusion, ica, modes, report, simulate, stats, study
from ._errors import DataError, InputError
from ._version import __version__

__all__ = [
    "DataError",
    "InputError",
    "__version__",
    "eeg",
    "fmri",
    "fusion",
    "ica",
    "modes",
    "report",
    "simulate",
    "stats",
    "study",
]
