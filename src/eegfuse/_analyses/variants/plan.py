"""JointICA again with another electrode, another mask, or another recording of the same people."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from eegfuse._conventions import MIN_FUSION_SUBJECTS
from eegfuse._io import image_files, open_image, require_file
from eegfuse._plan import Config, Study, Wildcards, read_features_table, same_label

from ..fusion.plan import OnFeatures


class Variants(OnFeatures):
    name = "variants"

    @classmethod
    def conflicts(cls, config: Config) -> Iterable[str]:
        if not any(config[cls.name].values()):
            yield "`variants` has none. Give its channels, masks or recordings."
        if config[cls.name]["channels"] and config["fusion"]["erp_source"] == "pool":
            yield "`variants.channels` needs electrodes. Set `fusion.erp_source: electrode`."

    @classmethod
    def channels(cls, config: Config) -> list[str]:
        return config[cls.name]["channels"]

    @cached_property
    def _recordings(self) -> dict[str, Study]:
        everyone = {**self.config, "subjects": [], "exclude": {}}
        tables = self.config[self.name]["recordings"].items()
        return {title: read_features_table(Path(file), everyone) for title, file in tables}

    def _others(self, study: Study, name: str) -> dict[str, dict[str, Any]]:
        """For each subject, the files of the other recording that replace the study's own."""
        terms = self.labels.contrasts[name]
        listed = {same_label(label): subject for label, subject in study.subjects.items()}
        found: dict[str, dict[str, Any]] = {"erps": {}, "maps": {}}
        for label in (subject.label for subject in self.subjects(name)):
            other = listed.get(same_label(label))
            if other and terms.keys() <= other.erps.keys():
                found["erps"][label] = {term: self.erp_files(other, term) for term in terms}
            if other and terms.keys() <= other.maps.keys():
                found["maps"][label] = self.map_terms(other, name)
        given = {kind: files for kind, files in found.items() if files}
        return {
            kind: {
                s: file for s, file in files.items() if all(s in each for each in given.values())
            }
            for kind, files in given.items()
        }

    def recordings(self, wildcards: Wildcards) -> dict[str, dict[str, dict[str, Any]]]:
        """Those that have the job's condition."""
        name = self.labels.condition_of(wildcards)
        others = {title: self._others(study, name) for title, study in self._recordings.items()}
        return {title: files for title, files in others.items() if files}

    def _listed(self) -> list[str]:
        subjects = (
            subject for study in self._recordings.values() for subject in study.subjects.values()
        )
        return [file for subject in subjects for file in (row.file for row in subject.ready)]

    def input_files(self) -> list[str]:
        section = self.config[self.name]
        files = [*section["masks"].values(), *section["recordings"].values(), *self._listed()]
        return [part for file in files for part in image_files(file)]

    def check(self) -> None:
        problems = self.study.problems
        for image in self.config[self.name]["masks"].values():
            with problems.collecting():
                open_image(image)
        with problems.collecting():
            for file in self._listed():
                require_file(file)
            for study in self._recordings.values():
                problems.extend(study.problems)
                shared = [
                    subject for name in self.fused for subject in self._others(study, name).values()
                ]
                if self.fused and min(map(len, shared), default=0) < MIN_FUSION_SUBJECTS:
                    problems.error(
                        study.source,
                        f"It shares fewer than {MIN_FUSION_SUBJECTS} subjects with the study in "
                        "a condition. Use the study's own names of subjects and conditions.",
                    )
