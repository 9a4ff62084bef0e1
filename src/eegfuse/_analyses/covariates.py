"""The loadings of the joint components against groups and measures of the participants."""

from collections.abc import Mapping
from typing import Any

from eegfuse import InputError
from eegfuse._plan import participants_file, read_participants
from eegfuse._results import component_names
from eegfuse.fusion import LoadingTest
from eegfuse.stats import judge

from .fused import OnFeatures


class Covariates(OnFeatures):
    name = "covariates"

    @property
    def table(self) -> str:
        return participants_file(self.config, self.study.source)

    def input_files(self) -> list[str]:
        return [self.table]

    def check(self) -> None:
        groups, numbers = (self.config[self.name][key] for key in ("groups", "numbers"))
        with self.study.problems.collecting():
            read_participants(self.table, list(self.study.subjects), groups, numbers)
            if not (groups or numbers):
                remedy = "Set `covariates.groups` or `covariates.numbers`."
                raise InputError(self.table, "No column of it is chosen", remedy)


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
