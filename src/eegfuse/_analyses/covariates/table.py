"""The table of the loadings' tests against groups and measures of the participants."""

from collections.abc import Mapping
from typing import Any

from eegfuse._results import component_names
from eegfuse.fusion import LoadingTest
from eegfuse.stats import judge


def covariate_rows(tests: Mapping[str, LoadingTest], n_conditions: int) -> list[dict[str, Any]]:
    """The rows of tests.tsv, from the result of ``fusion.relate_loadings``."""
    rows = []
    for column, test in tests.items():
        verdict = judge(test.p_values, n_conditions)
        rows += [
            {"column": column, "component": name, "test": test.kind}
            | {"statistic": test.statistics[row], "p": verdict.p_values[row]}
            | {"n": test.n_subjects, "significant": verdict.found[row]}
            for row, name in enumerate(component_names(len(test.statistics)))
        ]
    return rows
