"""What is fused, and the settings that every test of the link shares."""

from collections.abc import Iterable
from functools import cached_property

from eegfuse._conventions import MIN_FUSION_SUBJECTS
from eegfuse._io import open_image, read_atlas_labels, suggest
from eegfuse._plan import (
    Config,
    Outline,
    Skipped,
    Subject,
    outline_conditions,
    participants_file,
    read_nuisances,
)
from eegfuse.stats import judge

from ..analysis import Analysis
from ..shared.masks import region_numbers

_LEAST_FREE = 4  # subjects that must be left when each nuisance has taken its share


class OnFeatures(Analysis):
    """A result for each fused condition or contrast, from its subjects' ERPs and maps."""

    title: str | None = None  # for the note on what is skipped; by default its name

    def subjects(self, name: str) -> list[Subject]:
        return self.labels.fused_subjects([name])

    def outline(self) -> Outline:
        outline = outline_conditions(
            self.study,
            self.labels,
            self.name,
            ("eeg", "bold"),
            MIN_FUSION_SUBJECTS,
            title=self.title,
        )
        for name in dict.fromkeys(self.config["fusion"]["contrasts"]):
            if len(self.subjects(name)) >= MIN_FUSION_SUBJECTS:
                outline.folders[name] = f"group/{self.name}/{self.labels.folder[name]}"
            else:
                why = f"It needs {MIN_FUSION_SUBJECTS} subjects with EEG and fMRI in all its terms."
                outline.skipped.append(Skipped(f"{self.title or self.name} ({name})", why))
        return outline

    @cached_property
    def fused(self) -> list[str]:
        """The conditions and contrasts over which the p values are corrected."""
        return list(self.outline().folders)


class Fusion(OnFeatures):
    """JointICA and the test of the link. It always runs, so it is not in the table."""

    name = "fusion"
    title = "JointICA"

    @classmethod
    def conflicts(cls, config: Config) -> Iterable[str]:
        known = config["fmri"]["contrasts"]
        for name in config["fusion"]["contrasts"]:
            if name not in known:
                yield (
                    f"`fusion.contrasts` names {name!r}. Define it under `fmri.contrasts` first. "
                    f"{suggest(name, known) if known else ''}"
                ).strip()
        for name, (start, end) in config["wave_regions"]["windows"].items():
            if start >= end:
                yield f"`wave_regions.windows.{name}` must start before it ends. Swap the two."
        if config["wave_regions"]["atlas"] and not config["fmri"]["atlas"]:
            yield "`wave_regions.atlas` needs an atlas. Set `fmri.atlas`."

    @property
    def participants(self) -> list[str]:
        """The table that holds the nuisances, if any is named."""
        is_needed = any(self.config["nuisances"].values())
        return [participants_file(self.config, self.study.source)] if is_needed else []

    @property
    def masks(self) -> list[str]:
        return list(self.config["wave_regions"]["masks"].values())

    @property
    def link_files(self) -> dict[str, str]:
        folder = self.labels.folder
        return {name: self.paths.work(f"fusion/{folder[name]}_link.npz") for name in self.fused}

    def input_files(self) -> list[str]:
        return [*self.participants, *self.masks] if self.fused else []

    def check(self) -> None:
        if not self.fused:
            return
        for image in self.masks:
            with self.study.problems.collecting():
                open_image(image)
        if wanted := self.config["wave_regions"]["atlas"]:
            fmri = self.config["fmri"]
            with self.study.problems.collecting():
                region_numbers(fmri["atlas"], read_atlas_labels(fmri["atlas_labels"]), wanted)
        for name in self.fused if self.participants else ():
            labels = [subject.label for subject in self.subjects(name)]
            n_problems = len(self.study.problems)
            with self.study.problems.collecting():
                columns = read_nuisances(self.participants, labels, **self.config["nuisances"])
                # A group takes one degree of freedom less than its levels, and a measure two.
                taken = sum(
                    2 if column.ndim == 1 else column.shape[1] - 1 for column in columns.values()
                )
                if len(labels) - taken < _LEAST_FREE:
                    self.refuse(
                        f"`nuisances` take {taken} degrees of freedom, too many for the "
                        f"{len(labels)} subjects of {name!r}. Name fewer, and list measures "
                        "such as age under `nuisances.numbers`."
                    )
            if len(self.study.problems) > n_problems:
                break
        if not judge(1 / (self.config["fusion"]["n_permutations"] + 1), len(self.fused)).found:
            self.study.problems.warn(
                self.study.source,
                f"With {len(self.fused)} conditions, `fusion.n_permutations` is too small for any "
                "corrected p to reach 0.05. Raise it to 999.",
            )
