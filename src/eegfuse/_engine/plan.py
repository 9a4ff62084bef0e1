"""The one object that the rules are written against."""

from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

from eegfuse._analyses.coupling.plan import Coupling
from eegfuse._analyses.fusion.plan import Fusion
from eegfuse._analyses.table import ANALYSES, chosen_analyses, plan_tests
from eegfuse._conventions import MIN_GROUP_SUBJECTS
from eegfuse._io import WORKFLOW_DIR
from eegfuse._plan import (
    Config,
    Labels,
    Outline,
    Skipped,
    Study,
    Wildcards,
    event_settings,
    is_demo,
    needs_participants,
    outline_conditions,
    participants_file,
)
from eegfuse._results import Paths

from .bold_files import REGRESSORS, BoldFiles
from .demo import Demo
from .job_files import JobFiles, Terms, files_in
from .resources import Resources

_MANY_SUBJECTS = 20  # below, decompositions spend their time in Python, where threads only wait


class Plan:
    """What a study's workflow will make, and from what. It needs no Snakemake.

    ``job`` answers what depends on a job's wildcards, and ``analyses`` has the look-ups of each
    optional analysis by its name.
    """

    def __init__(self, config: Config, study: Study) -> None:
        self.config, self.study = config, study
        self.labels, self.paths = Labels(study, config), Paths(Path(config["results_dir"]))
        self.result, self.work = self.paths.result, self.paths.work
        self.analyses = {kind.name: kind(study, config, self.labels) for kind in ANALYSES}
        self.fusion = Fusion(study, config, self.labels)
        self.chosen = [self.analyses[kind.name] for kind in chosen_analyses(config)]
        source = config["fusion"]["erp_source"]
        self._erp_source = next(
            (analysis for analysis in self.chosen if analysis.erp_source == source), None
        )
        self.job = JobFiles(
            study,
            self.labels,
            self.paths,
            self.fusion,
            self._erp_source,
            config["export"],
            self.chosen,
        )
        self.tests = plan_tests(self.fusion, self.chosen)
        self.bold = BoldFiles(config, self.labels, self.paths)
        self.own_space = Coupling(study, config, self.labels).own_space
        self.demo = Demo(study, config, self.labels, self.paths)
        self.memory = self.minutes = Resources(self.labels, config).request

    def settings(self, section: str, *keys: str) -> dict[str, Any]:
        """A slice of the config. As a rule's param, it reruns the rule when it changes."""
        return {key: self.config[section][key] for key in keys}

    @cached_property
    def outlines(self) -> dict[str, Outline]:
        """The folders under group/ that the report waits for, by analysis."""
        study, labels = self.study, self.labels
        outlines = {
            "erp": outline_conditions(study, labels, "erp", ["eeg"], 1, title="Grand-average ERP"),
            "fmri": outline_conditions(
                study,
                labels,
                "fmri",
                ["bold"],
                MIN_GROUP_SUBJECTS,
                title="Group fMRI map",
                names=labels.contrasts,
            ),
            "fusion": self.fusion.outline(),
        }
        if study.without_trials:
            outlines["erp"].skipped.append(Skipped("ERPs and task maps", study.without_trials))
        elif is_demo(self.config):
            outlines["recovery"] = self.demo.outline()
        for analysis in self.chosen:
            outlines |= analysis.outlines()
        return outlines

    @property
    def folders(self) -> dict[str, dict[str, str]]:
        return {name: outline.folders for name, outline in self.outlines.items()}

    @property
    def comparisons(self) -> list[dict[str, Any]]:
        return [asdict(comparison) for comparison in self.tests.comparisons]

    @cached_property
    def targets(self) -> list[str]:
        folders = (name for outline in self.outlines.values() for name in outline.folders.values())
        summaries = [self.result(f"{folder}/summary.json") for folder in folders]
        summaries = list(dict.fromkeys([*summaries, *self.tests.summaries]))
        return summaries + (list(self.demo.study_files.values()) if is_demo(self.config) else [])

    def owner(self, wildcards: Wildcards) -> str | None:
        """The subject that a job works on; None for a job of the group."""
        if {"run", "unit", "subject"} & wildcards.keys():
            return self.labels.subject_of(wildcards).label
        return next(filter(None, (analysis.owner(wildcards) for analysis in self.chosen)), None)

    @property
    def reference(self) -> str | list[str]:
        return self.study.reference or self.config["eeg"]["reference"]

    @property
    def event_settings(self) -> dict[str, Any]:
        return event_settings(self.config, self.study)

    @property
    def bold_contrasts(self) -> dict[str, dict[str, float]]:
        """The conditions and contrasts that any subject has BOLD for."""
        contrasts = self.labels.contrasts.items()
        return {name: terms for name, terms in contrasts if self.study.having([name], "bold")}

    def statmaps(self, stat: str) -> list[str]:
        return [self.job.statmap("{unit}", name, stat) for name in self.bold_contrasts]

    @property
    def timing_record(self) -> str:
        return self.paths.record("{run}", "fmriprep" if self.config["fmriprep_dir"] else "timing")

    @property
    def regressors(self) -> str:
        return self.result(REGRESSORS)

    @property
    def glm_settings(self) -> dict[str, Any]:
        return self.settings("fmri", "high_pass_s", "noise_model", "response_derivatives")

    @property
    def group_map_settings(self) -> dict[str, Any]:
        return self.settings("fmri", "correction", "alpha", "n_permutations", "cluster_forming_p")

    @property
    def atlas(self) -> dict[str, Any]:
        return {key: self.config["fmri"][key] or [] for key in ("atlas", "atlas_labels")}

    @property
    def fusion_mask(self) -> str | list[str]:
        return self.config["fusion"]["mask"] or []

    @property
    def fusion_channels(self) -> list[str]:
        source = self._erp_source
        return source.fused_channels() if source else self.config["fusion"]["channels"]

    @property
    def joint_settings(self) -> dict[str, Any]:
        keys = ("n_components", "n_runs", "algorithm", "resampling", "scale_subjects")
        return self.settings("fusion", *keys)

    def own_localisers(self, wildcards: Wildcards) -> dict[str, Terms]:
        """Each subject's localiser map, if it is to choose that subject's voxels."""
        section = self.config["regions"]
        return self.job.maps_of(section["localiser"]) if section["own_localiser"] else {}

    @property
    def ica_threads(self) -> int:
        return 4 if len(self.study.subjects) >= _MANY_SUBJECTS else 1

    @property
    def templates(self) -> list[str]:
        return sorted(map(str, (WORKFLOW_DIR / "workflow/report").glob("*.html")))

    @property
    def bibliography(self) -> str:
        return str(WORKFLOW_DIR / "workflow/report/references.bib")

    def of_each_subject(self, pattern: str) -> list[str]:
        return [pattern.replace("{subject}", page) for page in self.labels.subjects]

    @property
    def setting_files(self) -> list[str]:
        """The inputs that belong to no subject."""
        named = [analysis.input_files() for analysis in (self.fusion, *self.chosen)]
        if needs_participants(self.config):
            named.append([participants_file(self.config, self.study.source)])
        return files_in([self.config["features"], self.atlas, self.fusion_mask, named])

    @property
    def summary(self) -> dict[str, Any]:
        """The content of group/study.json."""
        study, outlines = self.study, self.outlines
        skipped = [item for outline in outlines.values() for item in outline.skipped]
        skipped += self.tests.skipped if self.tests.tests or self.tests.comparisons else []
        return {
            "source": study.source,
            "simulated": is_demo(self.config),
            "task": study.task,
            "space": study.space,
            "conditions": study.conditions,
            "without_trials": study.without_trials,
            "pages": {label: f"sub-{page}.html" for label, page in self.labels.page.items()},
            "folders": self.folders,
            "comparisons": self.comparisons,
            "single_maps": self._single_maps(),
            "skipped": [asdict(item) for item in skipped],
            "left_out": study.left_out,
            "warnings": [asdict(problem) for problem in study.problems],
        }

    def _single_maps(self) -> list[dict[str, str]]:
        """The subjects' own t maps, which the report shows where there is no group map."""
        inside = Paths(Path())
        return [
            {
                "condition": name,
                "subject": subject.label,
                "file": inside.statmap(
                    subject.stems["bold"], self.study.space, self.labels.contrast[name], "t"
                ),
                "record": inside.record(subject.stems["bold"], "glm"),
            }
            for name in self.bold_contrasts
            if name not in self.outlines["fmri"].folders
            for subject in self.study.having([name], "bold")
            if subject.bold
        ]
