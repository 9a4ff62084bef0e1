"""The plan of `trial_ica`."""

from eegfuse._conventions import MIN_GROUP_SUBJECTS
from eegfuse._plan import Outline, Wildcards

from ..analysis import Analysis
from ..eeg_informed.plan import EegInformed


class TrialIca(Analysis):
    """Parallel ICA that pairs by trials. Its EEG sources become measures of `eeg_informed`."""

    name = "trial_ica"
    brings = ("eeg_informed",)

    def outline(self) -> Outline:
        return Outline({"*": f"group/{self.name}"})

    def reduced(self, wildcards: Wildcards) -> dict[str, str]:
        informed = EegInformed(self.study, self.config, self.labels)
        subjects = (s for name in informed.conditions for s in informed.subjects(name))
        return {s.label: self.paths.work(f"{s.stems['bold']}_reduced.npz") for s in subjects}

    def cleaned_runs(self, wildcards: Wildcards) -> list[str]:
        runs = self.labels.subject_of(wildcards).eeg
        return [self.paths.result(f"{run.key}_desc-clean_eeg.fif") for run in runs]

    def check(self) -> None:
        if len(self.reduced({})) < MIN_GROUP_SUBJECTS:
            self.refuse(
                f"trial_ica needs {MIN_GROUP_SUBJECTS} subjects with EEG and BOLD. Remove it."
            )
