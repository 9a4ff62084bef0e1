"""The plan of `regions`: each region's response against the ERP over time."""

from collections.abc import Sequence

from eegfuse._io import open_image, read_atlas_labels
from eegfuse._plan import Wildcards

from ..fusion.plan import OnFeatures
from ..shared.masks import region_numbers

_SUBJECT = "{subject}"  # in the path of a mask that each subject has for themselves


class Regions(OnFeatures):
    name = "regions"

    def _mask_files(self, subjects: Sequence[str]) -> dict[str, str | dict[str, str]]:
        return {
            name: {s: file.replace(_SUBJECT, s) for s in subjects} if _SUBJECT in file else file
            for name, file in self.config[self.name]["masks"].items()
        }

    def masks(self, wildcards: Wildcards) -> dict[str, str | dict[str, str]]:
        """For each region its file, or each subject's."""
        subjects = self.subjects(self.labels.condition_of(wildcards))
        return self._mask_files([subject.label for subject in subjects])

    def input_files(self) -> list[str]:
        subjects = sorted({subject.label for name in self.fused for subject in self.subjects(name)})
        masks = self._mask_files(subjects).values()
        return [
            file for mask in masks for file in ([mask] if isinstance(mask, str) else mask.values())
        ]

    @property
    def localiser_files(self) -> list[str]:
        """The localiser's group t map and its summary, if there is one."""
        folder = self.labels.folder.get(self.config[self.name]["localiser"])
        names = ("t.nii.gz", "summary.json") if folder else ()
        return [self.paths.result(f"group/fmri/{folder}/{name}") for name in names]

    def check(self) -> None:
        section = self.config[self.name]
        for image in self.input_files():
            with self.study.problems.collecting():
                open_image(image)
        if not (section["masks"] or section["atlas"] or section["localiser"]):
            self.refuse("`regions` has none. Give its masks, atlas or localiser.")
        if section["atlas"] and not self.config["fmri"]["atlas"]:
            self.refuse("`regions.atlas` needs an atlas. Set `fmri.atlas`.")
        elif section["atlas"]:
            with self.study.problems.collecting():
                atlas = self.config["fmri"]["atlas"]
                region_numbers(
                    atlas, read_atlas_labels(self.config["fmri"]["atlas_labels"]), section["atlas"]
                )
        if section["localiser"] not in (None, *self.labels.contrasts):
            self.refuse("`regions.localiser` is not analysed. Name a condition or a contrast.")
        elif section["own_localiser"] and not section["localiser"]:
            self.refuse("`regions.own_localiser` needs a localiser. Set `regions.localiser`.")
        elif section["own_localiser"]:
            subjects = (subject for name in self.fused for subject in self.subjects(name))
            if lacking := {s.label for s in subjects if not s.has("bold", section["localiser"])}:
                self.refuse(
                    f"Subjects {', '.join(sorted(lacking))} have no map of the localiser. Exclude "
                    "them, or set `regions.own_localiser: false`."
                )
