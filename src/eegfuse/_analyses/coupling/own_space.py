"""The maps of events and topographies on each person's own T1w image: who has them, from what."""

import glob
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from eegfuse._conventions import MIN_GROUP_SUBJECTS, OWN_SPACE
from eegfuse._plan import Run, Subject, Wildcards

from .sources import RegressorSources, Settings


def _first(folder: Path, pattern: str) -> str | None:
    """An image of fMRIPrep's; only `pattern` may name a space."""
    found = sorted(file for end in (".nii", ".nii.gz") for file in folder.glob(pattern + end))
    fitting = (file for file in found if "_space-" in pattern or "_space-" not in file.name)
    return next(map(str, fitting), None)


def _prepared(run: Run) -> dict[str, str]:
    """fMRIPrep's version of a run in the T1w image's space; empty if it wrote none."""
    template = Path(run.fmriprep["bold"])
    start = glob.escape(template.name.split("_space-")[0])
    bold = _first(template.parent, f"{start}_space-{OWN_SPACE}_*desc-preproc_bold")
    stem = glob.escape(Path(bold or "").name.split("_desc-")[0])
    mask = _first(template.parent, f"{stem}_desc-brain_mask")
    return {"bold": bold, "mask": mask} if bold and mask else {}


def _prepared_t1w(run: Run) -> str | None:
    """Of the run's own session or, where fMRIPrep made one for all sessions, of the subject."""
    above, name = Path(run.fmriprep["bold"]).parents[1], "anat/*_desc-preproc_T1w"
    if (own := _first(above, name)) or not run.session:
        return own
    return _first(above.parent, name) or _first(above.parent, f"ses-*/{name}")


@dataclass(frozen=True)
class OwnSpace:
    """A method that takes ``wildcards`` serves as a rule's input or param."""

    coupling: RegressorSources

    @cached_property
    def names(self) -> list[str]:
        regressors = self.coupling.regressors.items()
        return [name for name, r in regressors if r.keys() & {"events", "topography"}]

    @property
    def settings(self) -> dict[str, Settings]:
        """Theirs first, and then those of any other regressors that share their model."""
        coupling = self.coupling
        return {name: coupling.settings[name] for name in [*self.names, *coupling.together]}

    def t1w_of(self, subject: Subject) -> str | None:
        run = subject.bold[0]
        return _prepared_t1w(run) if run.fmriprep else subject.t1w

    def why_lacking(self, subject: Subject) -> str | None:
        start = "There is no map on this person's own anatomy, because"
        if not subject.bold[0].fmriprep:
            return None if subject.t1w else f"{start} there is no T1w image. Add one under anat/."
        if self.coupling.config["fmri"]["confounds"] == "ica_aroma":
            return f"{start} ICA-AROMA cleans only in MNI space. Choose another `fmri.confounds`."
        if self.t1w_of(subject) and all(map(_prepared, subject.bold)):
            return None
        return (
            f"{start} fMRIPrep's folder lacks the preprocessed T1w image, or a run or its mask in "
            "space-T1w. Run fMRIPrep with T1w among its --output-spaces."
        )

    @cached_property
    def wanting(self) -> dict[str, Subject]:
        """By label, the subjects who could have one of these regressors."""
        coupling = self.coupling
        subjects = coupling.subjects if self.names else ()
        return {s.label: s for s in subjects if any(coupling.runs_with(s, n) for n in self.names)}

    @cached_property
    def subjects(self) -> dict[str, Subject]:
        return {label: s for label, s in self.wanting.items() if not self.why_lacking(s)}

    @property
    def needing_no_template(self) -> list[str]:
        """Those whose failed normalisation does not stop the study, since it has no group map."""
        is_group = len(self.coupling.study.subjects) >= MIN_GROUP_SUBJECTS
        return [] if is_group else list(self.subjects)

    def input_files(self) -> list[str]:
        prepared = [s for s in self.subjects.values() if s.bold[0].fmriprep]
        runs = (file for s in prepared for run in s.bold for file in _prepared(run).values())
        return [*filter(None, map(self.t1w_of, prepared)), *runs]

    def run_files(self, wildcards: Wildcards) -> dict[str, Any]:
        labels, work = self.coupling.labels, self.coupling.paths.work
        subject, run = labels.subject_of(wildcards), labels.run_of(wildcards)
        if run.fmriprep:  # the first run's mask gives the grid, which fMRIPrep's runs may not share
            return _prepared(run) | {"grid": _prepared(subject.bold[0])["mask"]}
        return {
            "bold": work(f"{run.key}_desc-timed_bold.nii"),
            "transforms": work(f"{run.key}_motion.npz"),
            "coregistration": work(f"{run.key}_coregistration.json"),
            "t1w": subject.t1w,
        }

    def statmaps(self, stat: str, stem: str = "{unit}") -> list[str]:
        return [self.coupling.paths.statmap(stem, OWN_SPACE, name, stat) for name in self.names]

    def passing(self, stem: str = "{unit}") -> list[str]:
        """For each regressor, its t map where that is significant, and 0 elsewhere."""
        work = self.coupling.paths.work
        return [work(f"{stem}_space-{OWN_SPACE}_desc-{name}_passing.nii.gz") for name in self.names]

    def table(self, what: str, stem: str = "{unit}") -> str:
        return self.coupling.paths.result(f"{stem}_space-{OWN_SPACE}_{what}.tsv")

    def record(self, stem: str = "{unit}") -> str:
        return self.coupling.paths.work(f"{stem}_space-{OWN_SPACE}_coupling.json")

    def overlay(self, stem: str = "{run}") -> str:
        return self.coupling.paths.work(f"{stem}_space-{OWN_SPACE}_overlay.nii.gz")

    @property
    def events(self) -> dict[str, str]:
        """The label of each regressor's events."""
        return {name: r["events"] for name, r in self.coupling.regressors.items() if "events" in r}

    def averages(self, stem: str = "{unit}") -> str:
        return self.coupling.paths.result(f"{stem}_desc-marks_average.tsv")

    def map_files(self, subject: Subject) -> dict[str, Any]:
        stem, paths = subject.stems["bold"], self.coupling.paths
        return {
            "record": self.record(stem),
            "clusters": self.table("clusters", stem),
            "responses": self.table("responses", stem),
            "t_maps": dict(zip(self.names, self.statmaps("t", stem), strict=True)),
            "passing": dict(zip(self.names, self.passing(stem), strict=True)),
            "t1w": self.t1w_of(subject),
            "overlays": {Path(run.key).name: self.overlay(run.key) for run in subject.bold},
            "coregistrations": [
                paths.record(run.key, "coregistration") for run in subject.bold if not run.fmriprep
            ],
        }

    def subject_files(self, wildcards: Wildcards) -> dict[str, dict[str, Any]]:
        """What the verdict needs of each subject."""
        keys = ("record", "coregistrations")
        found = {label: self.map_files(subject) for label, subject in self.subjects.items()}
        return {label: {key: files[key] for key in keys} for label, files in found.items()}

    def page_files(self, subject: Subject) -> dict[str, Any]:
        if subject.label not in self.wanting:
            return {}
        # The names are keys, because every value counts as a file that the page waits for.
        files: dict[str, Any] = {"regressors": {name: [] for name in self.names}}
        analysed = {modality for modality, _ in self.coupling.study.analysed_runs(subject)}
        if self.events and "eeg" in analysed:
            files["averages"] = self.averages(subject.stems["eeg"])
        return files | ({"maps": self.map_files(subject)} if subject.label in self.subjects else {})
