"""The files and settings that the fMRI rules look up by their wildcards."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from eegfuse._plan import (
    AROMA_FWHM_MM,
    FMRIPREP_STRATEGIES,
    Config,
    Labels,
    Run,
    Subject,
    Wildcards,
    is_accepted,
)
from eegfuse._results import Paths

REGRESSORS = "{run}_desc-regressors_timeseries.tsv"
DISTORTED_OVERLAY = "{run}_desc-distorted_overlay.nii.gz"


@dataclass(frozen=True)
class BoldFiles:
    """A method that takes ``wildcards`` serves as a rule's input or param."""

    config: Config
    labels: Labels
    paths: Paths

    def fieldmap(self, wildcards: Wildcards) -> dict[str, Any]:
        """Empty for a run whose distortion is not corrected."""
        fieldmap = self.labels.subject_of(wildcards).fieldmaps.get(wildcards["run"])
        return asdict(fieldmap) if fieldmap else {}

    def fieldmap_files(self, wildcards: Wildcards) -> list[str]:
        return self.labels.subject_of(wildcards).fieldmaps[wildcards["run"]].files

    def field(self, wildcards: Wildcards) -> str | list[str]:
        file = self.paths.result(f"{wildcards['run']}_desc-preproc_fieldmap.nii.gz")
        return file if wildcards["run"] in self.labels.subject_of(wildcards).fieldmaps else []

    @property
    def distorted_overlay(self) -> str | list[str]:
        is_wanted = self.config["fmri"]["distortion_correction"]
        return self.paths.work(DISTORTED_OVERLAY) if is_wanted else []

    def _reference(self, subject: Subject, run: Run) -> str:
        name = "unwarped" if run.key in subject.fieldmaps else "boldref"
        return self.paths.work(f"{run.key}_{name}.nii")

    def reference(self, wildcards: Wildcards) -> str:
        """The run's mean, without distortion where that can be had."""
        return self._reference(self.labels.subject_of(wildcards), self.labels.run_of(wildcards))

    def anatomy(self, wildcards: Wildcards) -> str:
        subject = self.labels.subject_of(wildcards)
        return subject.t1w or self._reference(subject, subject.bold[0])

    def t1w(self, wildcards: Wildcards) -> str | list[str]:
        return self.labels.subject_of(wildcards).t1w or []

    def anatomy_contrast(self, wildcards: Wildcards) -> str:
        return "t1w" if self.labels.subject_of(wildcards).t1w else "epi"

    def anatomy_source(self, wildcards: Wildcards) -> str:
        subject = self.labels.subject_of(wildcards)
        return subject.t1w or subject.bold[0].file

    def is_anatomy_accepted(self, wildcards: Wildcards) -> bool:
        return is_accepted(self.anatomy_source(wildcards), self.config)

    def is_run_accepted(self, wildcards: Wildcards) -> bool:
        return is_accepted(self.labels.run_of(wildcards).file, self.config)

    def modulators(self, wildcards: Wildcards) -> dict[str, Any]:
        is_bold = self.labels.modality_of(wildcards) == "bold"
        return self.config["fmri"]["modulators"] if is_bold else {}

    @property
    def smoothing_mm(self) -> float:
        """What the series still lacks of `fmri.smoothing_mm`."""
        settings = self.config["fmri"]
        if settings["confounds"] != "ica_aroma":
            return settings["smoothing_mm"]
        return math.sqrt(max(settings["smoothing_mm"] ** 2 - AROMA_FWHM_MM**2, 0))

    @property
    def confound_settings(self) -> dict[str, Any]:
        settings, keys = self.config["fmri"], ["confounds", "censor_fd_mm", "cardiac"]
        keys += ["tissue_components", *(["high_pass_s"] if settings["tissue_components"] else [])]
        return {key: settings[key] for key in keys}

    def confound_files(self, wildcards: Wildcards) -> dict[str, Any]:
        """Only what the settings need, so that BOLD waits for the EEG only for its heartbeats."""
        subject, run = self.labels.subject_of(wildcards), self.labels.run_of(wildcards)
        settings, paths = self.config["fmri"], self.paths
        files: dict[str, Any] = {"table": paths.result(f"{run.key}_desc-confounds_timeseries.tsv")}
        if settings["confounds"] in FMRIPREP_STRATEGIES:  # they read the sidecar beside the table
            files["table"] = run.fmriprep["confounds"]
        if settings["tissue_components"]:
            fit = paths.work(f"{subject.stems['bold']}_normalisation.npz")
            files["series"] = paths.work(f"{run.key}_desc-normalised_bold.npz")
            files["t1w_fit"] = fit if subject.t1w else []
        if settings["cardiac"]:
            files["beats"] = paths.record(run.partner, "heartbeats") if run.partner else []
            files["clock"] = paths.record(run.key, "clock") if run.partner else []
        return files
