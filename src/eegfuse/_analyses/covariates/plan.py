"""The plan of `covariates`: JointICA's loadings against the participants' columns."""

from eegfuse import InputError
from eegfuse._plan import participants_file, read_participants

from ..fusion.plan import OnFeatures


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
