"""One JointICA of all conditions."""

from eegfuse._conventions import MIN_FUSION_SUBJECTS
from eegfuse._plan import Outline, Skipped

from ..analysis import Analysis


class AcrossConditions(Analysis):
    name = "across_conditions"

    @property
    def conditions(self) -> list[str]:
        return list(super().outline().folders)

    def outline(self) -> Outline:
        subjects = self.study.having(self.conditions, "eeg", "bold")
        if len(self.conditions) > 1 and len(subjects) >= MIN_FUSION_SUBJECTS:
            return Outline({"all": f"group/{self.name}"})
        why = (
            f"It needs {MIN_FUSION_SUBJECTS} subjects with EEG and fMRI in two or more conditions."
        )
        return Outline(skipped=[Skipped("JointICA across conditions", why)])
