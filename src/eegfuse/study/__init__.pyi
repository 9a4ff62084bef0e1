from ._check import check_study as check_study
from ._config import Problem as Problem, StudyError as StudyError, load_config as load_config
from ._results import (
    FORMAT_VERSION as FORMAT_VERSION,
    Components as Components,
    Results as Results,
    open_results as open_results,
)
