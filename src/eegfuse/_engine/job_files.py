"""The files and names that each job takes from the study, looked up by its wildcards."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from eegfuse._analyses.analysis import Analysis
from eegfuse._analyses.fusion.plan import Fusion
from eegfuse._io import image_files
from eegfuse._plan import Labels, Run, Study, Subject, Wildcards
from eegfuse._results import FeatureFiles, Paths, RunFiles, SubjectFiles

from .bold_files import DISTORTED_OVERLAY, REGRESSORS

Terms = list[tuple[str, float]]  # files and weights, whose sum is a map

# The steps that leave a record about each run, and those that leave one about all of a subject's.
_RUN_STEPS = {
    "eeg": ("gradient", "filter", "heartbeats", "pulse", "ica", "reference"),
    "bold": ("timing", "motion", "distortion", "coregistration", "resampling", "confounds"),
    "fmriprep": ("fmriprep", "confounds"),
}
_UNIT_STEPS = {
    "eeg": ("events", "erp"),
    "bold": ("normalisation", "events", "glm"),
    "fmriprep": ("events", "glm"),
}
_TRIAL_STEPS = ("erp", "glm")
_JUDGING_STEPS = ("erp", "normalisation", "coregistration", "glm")  # can find a subject unfit
_PREVIEWS = ("recorded", "gradient", "filter", "pulse", "ica", "reference")


def files_in(nested: Any) -> list[str]:
    """Every path in nested dictionaries and lists, once, with the other parts of Analyze images."""
    if isinstance(nested, str):
        return image_files(nested) if nested.endswith((".hdr", ".img")) else [nested]
    if not isinstance(nested, dict | list | tuple):
        return []
    items = nested.values() if isinstance(nested, dict) else nested
    return list(dict.fromkeys(file for item in items for file in files_in(item)))


@dataclass(frozen=True)
class JobFiles:
    """A method that takes ``wildcards`` serves as a rule's input or param."""

    study: Study
    labels: Labels
    paths: Paths
    fusion: Fusion
    erp_source: Analysis | None  # whose ERPs are fused in place of the electrodes'
    exported: Sequence[str] = ()  # modalities
    analyses: Sequence[Analysis] = ()

    @staticmethod
    def flat(lookup: Callable[[Wildcards], Any]) -> Callable[[Wildcards], list[str]]:
        """The files in a param, as an input."""
        return lambda wildcards: files_in(lookup(wildcards))

    def of_each_run(self, pattern: str) -> Callable[[Wildcards], list[str]]:
        runs_of = self.labels.runs_of
        return lambda wildcards: [pattern.replace("{run}", run.key) for run in runs_of(wildcards)]

    def of_unit(self, modality: str, pattern: str) -> Callable[[Wildcards], str]:
        """A file of the whole subject, for a job about one of its runs or its other modality."""
        subject_of = self.labels.subject_of
        return lambda wildcards: pattern.replace("{unit}", subject_of(wildcards).stems[modality])

    def of_run(self, field: str) -> Callable[[Wildcards], Any]:
        """A field of the job's ``Run``."""
        return lambda wildcards: getattr(self.labels.run_of(wildcards), field)

    def source(self, wildcards: Wildcards) -> str:
        """The input to name when a step cannot use its data."""
        if wildcards.get("run"):
            return self.labels.run_of(wildcards).file
        stem = wildcards.get("unit") or self.labels.subject_of(wildcards).stems["eeg"]
        return f"{self.study.source}/{stem}*"

    def subject(self, wildcards: Wildcards) -> str:
        return self.labels.subject_of(wildcards).label

    def modality(self, wildcards: Wildcards) -> str:
        return self.labels.modality_of(wildcards)

    def condition(self, wildcards: Wildcards) -> str:
        return self.labels.condition_of(wildcards)

    def conditions(self, wildcards: Wildcards) -> list[str]:
        """Those that the job's subject has in the job's modality."""
        return self.labels.subject_of(wildcards).conditions[self.modality(wildcards)]

    def recording(self, wildcards: Wildcards) -> dict[str, Any]:
        run = self.labels.run_of(wildcards)
        bold = self.labels.subject_of(wildcards).partner_of(run)
        return {
            "data": run.file,
            "parts": run.parts,
            "sidecars": run.sidecars,
            "channels": run.channels,
            "positions": run.positions,
            "bold_sidecars": bold.sidecars if bold else [],
        }

    def corrections(self, wildcards: Wildcards) -> dict[str, Any]:
        return asdict(self.labels.run_of(wildcards).corrections)

    def _pairs(self, wildcards: Wildcards) -> list[list[Run]]:
        """Each of the job's runs, followed by its partners."""
        subject = self.labels.subject_of(wildcards)
        return [[run, *subject.partners_of(run)] for run in self.labels.runs_of(wildcards)]

    def run_pairs(self, wildcards: Wildcards) -> list[list[dict[str, Any]]]:
        """Without what concerns the channels, so that a change of that does not rerun the GLM."""
        unused = ("corrections", "positions")
        return [
            [{key: value for key, value in vars(run).items() if key not in unused} for run in runs]
            for runs in self._pairs(wildcards)
        ]

    def events(self, wildcards: Wildcards) -> dict[str, list[str]]:
        """BOLD with events of its own does not wait for the EEG."""
        is_eeg = self.modality(wildcards) == "eeg"
        tables, timing, volumes = [], [], []
        for run, *partners in self._pairs(wildcards):
            for recording in [run, *partners] if is_eeg else [run]:
                tables += recording.events + recording.marked_copies
            for bold in partners if is_eeg else [run]:
                timing += [bold.fmriprep.get("bold", bold.file), *bold.sidecars]
            if is_eeg or run.events_clock == "partner":
                eeg = run if is_eeg else partners[0]
                tables += eeg.parts if eeg.file in run.events else []
                volumes.append(self.paths.record(eeg.key, "gradient"))
        return {"tables": tables, "timing": timing, "volumes": volumes}

    def clock_runs(self, wildcards: Wildcards) -> list[dict[str, Any]]:
        """The EEG that was recorded beside the job's BOLD run, and that run."""
        bold = self.labels.run_of(wildcards)
        runs = (self.labels.subject_of(wildcards).partners_of(bold)[0], bold)
        fields = ("key", "file", "session", "sidecars", "scan", "fmriprep")
        return [{name: getattr(run, name) for name in fields} for run in runs]

    def clock_files(self, wildcards: Wildcards) -> dict[str, Any]:
        run = self.labels.run_of(wildcards)
        return {
            "volumes": self.paths.record(run.partner or "", "gradient"),
            "timing": [run.fmriprep.get("bold", run.file), *run.sidecars],
        }

    def raw_files(self, wildcards: Wildcards) -> list[str]:
        return self.subject_files(self.labels.subject_of(wildcards))

    def subject_files(self, subject: Subject) -> list[str]:
        run_files = [
            [
                run.fmriprep or run.file,
                run.parts,
                run.sidecars,
                run.channels,
                run.positions,
                run.events,
                run.own_table,
                run.marked_copies,
            ]
            for _, run in self.study.analysed_runs(subject)
        ]
        fieldmaps = [fieldmap.files for fieldmap in subject.fieldmaps.values()]
        return files_in(
            [
                run_files,
                subject.t1w,
                fieldmaps,
                *(row.file for row in sorted(subject.ready, key=lambda row: row.modality != "eeg")),
            ]
        )

    def statmap(self, stem: str, name: str, stat: str) -> str:
        return self.paths.statmap(stem, self.study.space, self.labels.contrast[name], stat)

    def group_erps(self, wildcards: Wildcards) -> dict[str, Any]:
        name = self.condition(wildcards)
        return {
            subject.label: self.fusion.erp_files(subject, name)
            for subject in self.study.having([name], "eeg")
        }

    def maps_of(self, name: str) -> dict[str, Terms]:
        return {
            subject.label: self.fusion.map_terms(subject, name)
            for subject in self.study.having([name], "bold")
        }

    def feature_pairs(self, names: Sequence[str]) -> dict[str, FeatureFiles]:
        """The files of each condition or contrast, for the subjects who have all of them."""
        source, subjects = self.erp_source, self.labels.fused_subjects(names)

        def erps(subject: Subject, name: str) -> dict[str, Any]:
            return {
                term: source.fused_erp(subject) if source else self.fusion.erp_files(subject, term)
                for term in self.labels.contrasts[name]
            }

        return {
            name: FeatureFiles(
                weights=self.labels.contrasts[name],
                erps={subject.label: erps(subject, name) for subject in subjects},
                maps={subject.label: self.fusion.map_terms(subject, name) for subject in subjects},
            )
            for name in names
        }

    def condition_pairs(self, wildcards: Wildcards) -> dict[str, FeatureFiles]:
        return self.feature_pairs([self.condition(wildcards)])

    def cell_features(self, wildcards: Wildcards) -> dict[str, dict[str, Any]]:
        """The ERP and map of each cell that is compared and can be fused, by ``subject/cell``."""
        name, fusion = self.condition(wildcards), self.fusion
        weights = self.labels.contrasts[name]
        return {
            f"{cell.label}/{cell.cell}": {
                "erp": [(fusion.erp_files(cell, term), term, w) for term, w in weights.items()],
                "map": fusion.map_terms(cell, name),
                "conditions": [name, *weights],
                "records": [
                    self.paths.record(stem, "erp" if modality == "eeg" else "glm")
                    for modality, stem in cell.stems.items()
                ],
            }
            for cell in self.labels.cells
            if not (cell.state or self.erp_source) and self.labels.can_fuse(cell, [name])
        }

    def cell_files(self, wildcards: Wildcards) -> list[str]:
        cells = self.cell_features(wildcards).values()
        return files_in(
            [[[t[0] for t in cell["erp"]], cell["map"], cell["records"]] for cell in cells]
        )

    def halves(self, wildcards: Wildcards) -> dict[str, dict[str, Any]]:
        """Each subject's files of odd and even trials or runs. Ready ERPs and maps have none."""
        name = self.condition(wildcards)
        raw = [
            subject
            for subject in self.labels.fused_subjects([name])
            if not (subject.erps or subject.maps)
        ]

        def files(modality: str) -> dict[str, str]:
            end = f"_{modality}-halves.npz"
            return {
                subject.label: self.paths.work(subject.stems[modality] + end) for subject in raw
            }

        erps = {} if self.erp_source else files("eeg")
        return {"weights": self.labels.contrasts[name], "erps": erps, "maps": files("bold")}

    def _run_files(
        self, subject: Subject, modality: str, run: Run, judging: bool = False
    ) -> RunFiles:
        branch = "fmriprep" if run.fmriprep else modality
        stems = dict.fromkeys(_RUN_STEPS[branch], run.key)
        stems |= dict.fromkeys(_UNIT_STEPS[branch], subject.stems[modality])
        steps = [step for step in stems if step in _JUDGING_STEPS or not judging]
        steps = [step for step in steps if not (self.study.without_trials and step in _TRIAL_STEPS)]
        steps = [step for step in steps if step != "distortion" or run.key in subject.fieldmaps]
        records = {step: self.paths.record(stems[step], step) for step in steps}
        return RunFiles(modality=modality, key=run.key, records=records)

    def recordings(self, judging: bool = False) -> dict[str, list[RunFiles]]:
        """Each subject's records: all, or those of the steps that can find a subject unfit."""
        return {
            label: [
                self._run_files(subject, *modality_and_run, judging)
                for modality_and_run in self.study.analysed_runs(subject)
            ]
            for label, subject in self.study.subjects.items()
        }

    def records(self, judging: bool = False) -> list[str]:
        runs = (run for subject_runs in self.recordings(judging).values() for run in subject_runs)
        return list(dict.fromkeys(file for run in runs for file in run["records"].values()))

    def exports(self, subject: Subject) -> list[str]:
        """One file of each run's export."""
        return [
            self.paths.clean_eeg(run.key)
            if modality == "eeg"
            else self.paths.preprocessed(run.key, self.study.space)
            for modality, run in self.study.analysed_runs(subject)
            if modality in self.exported
        ]

    def own_exports(self, wildcards: Wildcards) -> list[str]:
        return self.exports(self.labels.subject_of(wildcards))

    def page(self, wildcards: Wildcards) -> SubjectFiles:
        subject, work = self.labels.subject_of(wildcards), self.paths.work
        files = SubjectFiles(eeg={}, bold={}, erps={}, maps={})
        for modality, run in self.study.analysed_runs(subject):
            run_files = self._run_files(subject, modality, run)
            if modality == "eeg":
                run_files["previews"] = {
                    stage: work(f"{run.key}_{stage}.npz") for stage in _PREVIEWS
                }
                files["eeg"][run.key] = run_files
                continue
            run_files["confounds"] = self.paths.result(f"{run.key}_desc-confounds_timeseries.tsv")
            run_files["overlay"] = work(f"{run.key}_desc-bold_overlay.nii.gz")
            run_files["regressors"] = self.paths.result(REGRESSORS.format(run=run.key))
            if run.key in subject.fieldmaps:
                run_files["distorted"] = work(DISTORTED_OVERLAY.format(run=run.key))
            files["bold"][run.key] = run_files
            if subject.t1w:
                files["white_matter"] = work(
                    f"{subject.stems['bold']}_desc-whitematter_overlay.nii.gz"
                )
            elif "white_matter" in run.fmriprep:
                files["white_matter"] = run.fmriprep["white_matter"]
            if not self.study.without_trials:
                files["designs"] = work(f"{subject.stems['bold']}_designs.npz")
            if not run.fmriprep:
                files["anatomy"] = work(f"{subject.stems['bold']}_desc-anatomy_overlay.nii.gz")
        files["erps"] = {
            name: self.fusion.erp_files(subject, name) for name in subject.conditions["eeg"]
        }
        for name in subject.conditions["bold"]:
            if not subject.maps:
                files["maps"][name] = self.statmap(subject.stems["bold"], name, "t")
            rows = [row for row in subject.ready if (row.modality, row.condition) == ("bold", name)]
            for row in rows:
                title = ", ".join(filter(None, [name, row.session, row.task]))
                files["maps"][title if len(rows) > 1 else name] = row.file
        if shown := {a.name: found for a in self.analyses if (found := a.page_files(subject))}:
            files["analyses"] = shown
        return files

    def page_files(self, wildcards: Wildcards) -> list[str]:
        files: dict[str, Any] = dict(self.page(wildcards))
        runs = [*files.pop("eeg").values(), *files.pop("bold").values()]
        return files_in([files, [{**run, "modality": None, "key": None} for run in runs]])
