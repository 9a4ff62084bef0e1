"""The plan of `seifa`."""

from eegfuse._plan import Outline, Subject

from ..shared.evoked import EvokedAnalysis


class Seifa(EvokedAnalysis):
    name = "seifa"
    erp_source = "seifa"

    def check(self) -> None:
        if self.config[self.name]["interference"] == "baseline":
            self.require_baseline()

    def outline(self) -> Outline:
        subjects = self.with_trials.items()
        return Outline(
            {f"Subject {subject.label}": f"group/seifa/sub-{page}" for page, subject in subjects}
        )

    def fused_erp(self, subject: Subject) -> str:
        return self.paths.result(f"group/seifa/sub-{self.labels.page[subject.label]}/clean_ave.fif")
