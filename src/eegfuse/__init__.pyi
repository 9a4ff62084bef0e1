from . import (
    eeg as eeg,
    evoked as evoked,
    fmri as fmri,
    fusion as fusion,
    ica as ica,
    modes as modes,
    report as report,
    simulate as simulate,
    stats as stats,
    study as study,
)
from ._errors import DataError as DataError, InputError as InputError
from ._version import __version__ as __version__
