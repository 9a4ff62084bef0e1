from ._checks import check_study
from ._config import load_config
from ._problems import Problem, StudyError
from ._provenance import FORMAT_VERSION
from ._results import Components, Results, open_results

__all__ = [
    "FORMAT_VERSION",
    "Components",
    "Problem",
    "Results",
    "StudyError",
    "check_study",
    "load_config",
    "open_results",
]
