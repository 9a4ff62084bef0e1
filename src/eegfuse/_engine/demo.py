"""The plan of the simulated study, whose files are still to be written."""

from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

from eegfuse._analyses.table import check_analyses
from eegfuse._conventions import MIN_FUSION_SUBJECTS
from eegfuse._plan import (
    Config,
    FieldMap,
    Labels,
    Outline,
    Problem,
    Study,
    StudyError,
    Wildcards,
    mark_name,
    plan_future_study,
)
from eegfuse._results import Paths
from eegfuse.simulate import (
    CONDITIONS,
    ECHO_TIMES_S,
    ENCODING,
    STUDY_FILES,
    subject_files,
    subject_labels,
)

_FOLDER = "sourcedata/demo"


def _analysis_errors(study: Study, config: Config) -> list[Problem]:
    """What the analyses' own checks refuse, apart from the files that are still to be written."""
    study = deepcopy(study)
    for run in (run for subject in study.subjects.values() for run in subject.eeg + subject.bold):
        run.marks = dict.fromkeys(map(mark_name, run.trial_types), 1)
    check_analyses(study, config)
    return [error for error in study.errors if not error.file.startswith(f"{study.source}/")]


def plan_demo(config: Config) -> Study:
    labels = subject_labels(config["demo"]["n_subjects"])
    rest = config["demo"]["design"] == "rest"
    files = [file for label in labels for file in subject_files(label, rest).values()]
    root = Path(config["results_dir"], _FOLDER)
    # The sidecars that link the field maps are still to be written.
    uncorrected = config["fmri"] | {"distortion_correction": False}
    study = plan_future_study(
        root, files, [] if rest else list(CONDITIONS), config | {"fmri": uncorrected}
    )
    if errors := study.errors or _analysis_errors(study, config):
        raise StudyError(errors)
    for subject in study.subjects.values() if config["fmri"]["distortion_correction"] else ():
        names = subject_files(subject.label, rest, fieldmap=True)
        fieldmap = FieldMap(
            "phasediff",
            *ENCODING,
            images=[str(root / names["phasediff"])],
            magnitude=str(root / names["magnitude"]),
            sidecars=[str(root / names["phasediff_sidecar"])],
            echo_gap_s=ECHO_TIMES_S[1] - ECHO_TIMES_S[0],
        )
        subject.fieldmaps, study.has_fieldmaps = {run.key: fieldmap for run in subject.bold}, True
    return study


@dataclass(frozen=True)
class Demo:
    study: Study
    config: Config
    labels: Labels
    paths: Paths

    @property
    def subjects(self) -> list[str]:
        return subject_labels(self.config["demo"]["n_subjects"])

    @property
    def is_rest(self) -> bool:
        return self.config["demo"]["design"] == "rest"

    @property
    def study_files(self) -> dict[str, str]:
        return self._placed(STUDY_FILES)

    @property
    def subject_files(self) -> dict[str, str]:
        is_distorted = self.config["fmri"]["distortion_correction"]
        return self._placed(subject_files("{subject}", self.is_rest, is_distorted))

    def _placed(self, files: dict[str, str]) -> dict[str, str]:
        return {key: self.paths.result(f"{_FOLDER}/{name}") for key, name in files.items()}

    def truth(self, label: str) -> str:
        return self.paths.work(f"demo/sub-{label}_truth.npz")

    def own_truth(self, wildcards: Wildcards) -> str:
        return self.truth(self.labels.subject_of(wildcards).label)

    def outline(self) -> Outline:
        """The comparison with the planted waves, which are known at electrodes, not in a pool."""
        is_pooled = self.config["fusion"]["erp_source"] == "pool"
        if is_pooled or len(self.study.subjects) < MIN_FUSION_SUBJECTS:
            return Outline()
        folder = self.labels.folder
        return Outline({name: f"group/recovery/{folder[name]}" for name in self.study.conditions})
