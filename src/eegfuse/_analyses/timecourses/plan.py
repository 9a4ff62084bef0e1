"""The analysis `timecourses`."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

from eegfuse._conventions import aal_files
from eegfuse._io import open_image, read_atlas_labels
from eegfuse._plan import (
    Config,
    Outline,
    Subject,
    Wildcards,
    file_labels,
    mark_name,
    named_marks,
    named_states,
    require_marks,
)
from eegfuse._second_level.measure import Kind, Measure, Source

from ..shared.beside import BesideBold, filled_in
from ..shared.masks import region_numbers


class TimeCourses(BesideBold):
    name = "timecourses"

    @classmethod
    def channels(cls, config: Config) -> list[str]:
        return config[cls.name]["channels"]

    @classmethod
    def conflicts(cls, config: Config) -> Iterator[str]:
        settings = config[cls.name]
        names = [name.lower() for key in ("masks", "spheres", "atlas") for name in settings[key]]
        if len(set(names)) < len(names):
            yield "Two regions of `timecourses` have one name. Rename one."

    @property
    def marks(self) -> set[str]:
        return {*named_marks(self.config), *named_states(self.config)}

    @cached_property
    def needs_clock(self) -> bool:
        return self.config[self.name]["with_eeg"] or self.has_marks_in_eeg

    def _has_bold(self, subject: Subject) -> bool:
        return any(modality == "bold" for modality, _ in self.study.analysed_runs(subject))

    def outline(self) -> Outline:
        return Outline({"*": f"group/{self.name}"})

    def regions(self, wildcards: Wildcards) -> dict[str, Any]:
        """With the masks of the job's own subject."""
        settings, run = self.config[self.name], self.labels.run_of(wildcards)
        masks = {
            n: filled_in(file, self.labels.subject_of(wildcards), run)
            for n, file in settings["masks"].items()
        }
        return {key: settings[key] for key in ("atlas", "spheres", "radius_mm")} | {"masks": masks}

    def masks(self, wildcards: Wildcards) -> list[str]:
        return list(self.regions(wildcards)["masks"].values())

    def input_files(self) -> list[str]:
        runs = (run for subject in self.study.subjects.values() for run in subject.bold)
        return sorted({file for run in runs for file in self.masks({"run": run.key})})

    def pairs(self, wildcards: Wildcards) -> list[dict[str, Any]]:
        subject, pairs = self.labels.subject_of(wildcards), []
        for run in subject.bold:
            pairs.append(pair := self.beside(subject, run))
            if pair["eeg"] and self.config[self.name]["with_eeg"]:
                pair["spectrogram"] = self.paths.work(f"{run.partner}_spectrogram.npz")
        return pairs

    def files(self, stem: str = "{unit}") -> dict[str, str]:
        arrays = {
            key: self.paths.work(f"{stem}_desc-regions_{key}.npz")
            for key in ("edges", "responses", "spectrum")
        }
        return {"matrix": self.paths.result(f"{stem}_desc-regions_relmat.tsv"), **arrays}

    def subject_files(self, wildcards: Wildcards) -> dict[str, dict[str, str]]:
        subjects = filter(self._has_bold, self.study.subjects.values())
        return {subject.label: self.files(subject.stems["bold"]) for subject in subjects}

    @property
    def events(self) -> list[str]:
        return named_marks(self.config)

    def _source(self, key: str, name: str, subject: Subject) -> Source | None:
        has_eeg = any(self.eeg_of(subject, run) for run in subject.bold)
        if not self._has_bold(subject) or (key == "spectrum" and not has_eeg):
            return None
        return Source([(self.files(subject.stems["bold"])[key], name, 1)])

    def measures(self) -> Iterator[Measure]:
        parts: list[tuple[str, str, Kind, str, str, str]] = [
            ("connectivity", "Connectivity", "table", "z", "edges", "z")
        ]
        if self.config[self.name]["with_eeg"] and any(
            run.partner for s in self.study.subjects.values() for run in s.bold
        ):
            parts.append(("eeg", "Regions against the EEG's power", "array", "z", "spectrum", "z"))
        for name, label in file_labels([*self.study.conditions, *self.events], keep="_-").items():
            parts.append(
                (
                    f"responses/{label}",
                    f"Regional response to {name}",
                    "array",
                    "%",
                    "responses",
                    name,
                )
            )
        for folder, title, kind, unit, key, name in parts:
            yield Measure(
                f"{self.name}/{folder}",
                title,
                kind,
                unit,
                partial(self._source, key, name),
                ["bold"],
                by_state=True,
            )

    def check(self) -> None:
        settings, fmri = self.config[self.name], self.config["fmri"]
        if not self.subject_files({}):
            self.refuse("`timecourses` needs BOLD runs, and the study has none. Remove it.")
        for file in self.input_files():
            with self.study.problems.collecting():
                open_image(file)
        with self.study.problems.collecting():
            names = read_atlas_labels(
                fmri["atlas_labels"] if fmri["atlas"] else str(aal_files()[1])
            )
            wanted = [name for name in settings["atlas"] if name != "all"]
            region_numbers(fmri["atlas"] or "the AAL atlas", names, wanted)
            regions = [*settings["masks"], *settings["spheres"], *wanted]
            regions += list(names.values()) if "all" in settings["atlas"] or not regions else []
            seeds = (
                self.config["coupling"]["regressors"]
                if "coupling" in self.config["analyses"]
                else {}
            )
            for seed in {r["seed"] for r in seeds.values() if "seed" in r} - set(regions):
                self.refuse(f"The seed {seed!r} is no region of `timecourses`. Define it there.")
        require_marks(
            self.name,
            set(map(mark_name, filter(None, [settings["state"]]))),
            self.study,
            self.config,
        )
