"""The plan of `eeg_informed`: what it checks, what it leaves, and its rules' look-ups."""

import re
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

from eegfuse._conventions import MIN_GROUP_SUBJECTS
from eegfuse._plan import (
    Config,
    Outline,
    Run,
    Skipped,
    Subject,
    Wildcards,
    event_settings,
    run_events,
)
from eegfuse._second_level.measure import Measure, Source

from ..analysis import Analysis
from ..fusion.plan import Fusion
from ..shared.column_checks import require_columns
from ..shared.columns import require_same_count
from .definitions import CONTROL, control_of, named_measures
from .records import map_name

_RESERVED = re.compile(r"control|waves|(wave|ic|source)\d+|onset|duration|recording", re.I)
_ENOUGH_SUBJECTS = 8  # fewer have too few sign flips for a corrected p, so each gets its own test
_N_SHIFTS = 499
_MB_PER_SHIFT = 4  # for a dozen measures on the template's voxels of 3 mm


class EegInformed(Analysis):
    name = "eeg_informed"

    @classmethod
    def channels(cls, config: Config) -> list[str]:
        measures = config[cls.name]["measures"].values()
        return [name for settings in measures for name in settings.get("channels", ())]

    @classmethod
    def conflicts(cls, config: Config) -> Iterator[str]:
        measures = config[cls.name]["measures"]
        kept = config["eeg"]["band"]
        if len({name.lower() for name in measures}) < len(measures):
            yield "Two of `eeg_informed.measures` differ in letter case alone. Rename one."
        for name, settings in measures.items():
            key, length_s = (
                f"`eeg_informed.measures.{name}`",
                settings["window"][1] - settings["window"][0],
            )
            if not (name.isascii() and name.isalnum()) or _RESERVED.fullmatch(name):
                yield f"{key} names files. Use other letters and digits, and nothing else."
            if length_s <= 0:
                yield f"The window of {key} must start before it ends. Swap the two."
            elif settings.get("slide", 0) > length_s:
                yield f"The slide of {key} is wider than its window. Narrow it."
            if len({"band", "discriminant", "measure"} & settings.keys()) > 1:
                yield f"{key} has more than one of band, discriminant and measure. Keep one."
            if band := settings.get("band"):
                if not kept[0] <= band[0] < band[1] <= kept[1]:
                    yield (
                        f"The band of {key} must rise, within eeg.band. Correct it, or widen that."
                    )
                elif 0 < settings.get("slide", length_s) * sum(band) / 2 < 1:
                    yield f"The window of {key} holds less than a cycle of its band. Lengthen it."
            if not set(settings.get("conditions", ())) <= set(
                settings.get("discriminant") or settings.get("conditions", ())
            ):
                yield (
                    f"The conditions of {key} must be among its discriminant's. Take out the "
                    "others."
                )

    def _takes_part(self, subject: Subject, condition: str) -> bool:
        has_both = subject.has("eeg", condition) and subject.has("bold", condition)
        return has_both and any(
            run.partner and condition in run.trial_types for run in subject.bold
        )

    def subjects(self, condition: str) -> list[Subject]:
        return [s for s in self.study.subjects.values() if self._takes_part(s, condition)]

    @cached_property
    def conditions(self) -> list[str]:
        is_chosen = {self.name, "trial_ica"} & set(self.config["analyses"])
        return [name for name in self.study.conditions if is_chosen and self.subjects(name)]

    def outlines(self) -> dict[str, Outline]:
        skipped = []
        for name in self.conditions:
            if (count := len(self.subjects(name))) < MIN_GROUP_SUBJECTS:
                why = f"They need {MIN_GROUP_SUBJECTS} subjects, and the study has {count}."
                skipped.append(Skipped(f"Group maps of single trials ({name})", why))
        link = {"*": "group/trial_link"} if self.conditions else {}
        return {"trial_link": Outline(link, skipped)}

    def maps(self, stem: str = "{unit}") -> str:
        return self.paths.result(f"{stem}_desc-trials_statmaps")

    def _source(self, condition: str, measure: str, subject: Subject) -> Source | None:
        if not self._takes_part(subject, condition):
            return None
        name = map_name("effect", self.labels.contrast[condition], measure)
        return Source([(self.maps(subject.stems["bold"]), name, 1)])

    def measures(self) -> Iterator[Measure]:
        for condition in self.conditions:
            folder = f"{self.name}/{self.labels.folder[condition]}"
            named = named_measures(self.config[self.name]["measures"], condition)
            names = [measure.name for measure in named]
            is_default = not self.config[self.name]["measures"]
            names += [CONTROL] if is_default or control_of(named) else []
            names += [""] if is_default else []  # the waves, which have no names yet
            for name in names:
                yield Measure(
                    f"{folder}/{name or 'waves'}",
                    ", ".join(filter(None, [f"Single trials of {condition}", name])),
                    "map" if name else "maps",
                    "% per SD",
                    partial(self._source, condition, name),
                    ["eeg", "bold"],
                    [condition],
                    compared=name != CONTROL,
                    family=CONTROL if name == CONTROL else "",
                )

    @cached_property
    def _fused(self) -> list[str]:
        return Fusion(self.study, self.config, self.labels).fused

    def _fusion_file(self, condition: str, ending: str) -> str:
        return self.paths.work(f"fusion/{self.labels.folder[condition]}_{ending}.npz")

    def group_files(self, wildcards: Wildcards) -> dict[str, dict[str, Any]]:
        """By condition, what its measures are defined from."""
        return {
            name: {
                "erps": {
                    s.label: self.erp_files(s, name) for s in self.study.having([name], "eeg")
                },
                "fit": [
                    self._fusion_file(name, end)
                    for end in ("features", "fit")
                    if name in self._fused
                ],
            }
            for name in self.conditions
        }

    @property
    def sources(self) -> str | list[str]:
        is_chosen = "trial_ica" in self.config["analyses"]
        return self.paths.work("trial_ica/measures.json") if is_chosen else []

    def partners(self, wildcards: Wildcards) -> list[str | None]:
        return [run.partner for run in self.labels.runs_of(wildcards)]

    @property
    def n_shifts(self) -> int:
        if (given := self.config[self.name]["n_shifts"]) != "auto":
            return given
        fewest = min((len(self.subjects(name)) for name in self.conditions), default=0)
        return _N_SHIFTS if fewest < _ENOUGH_SUBJECTS else 0

    @property
    def memory_mb(self) -> int:
        """Beside a run's own. Several runs keep each measure's shifts until the last has come."""
        has_runs = any(len(subject.bold) > 1 for subject in self.study.subjects.values())
        return 700 + (_MB_PER_SHIFT * self.n_shifts * len(self.conditions) if has_runs else 0)

    def subject_files(self, wildcards: Wildcards) -> dict[str, dict[str, Any]]:
        """By condition, what the verdict across trials reads."""
        record, folder = self.paths.record, self.labels.folder
        return {
            name: {
                "folder": f"group/{self.name}/{folder[name]}",
                "contrast": self.labels.contrast[name],
                "components": self.paths.result(f"group/fusion/{folder[name]}/maps.nii.gz")
                if name in self._fused
                else None,
                "subjects": {
                    subject.label: {
                        "maps": self.maps(subject.stems["bold"]),
                        "task": self.map_terms(subject, name)[0][0],
                        "trials": record(subject.stems["eeg"], "trials"),
                        "fits": record(subject.stems["bold"], "informed"),
                    }
                    for subject in self.subjects(name)
                },
            }
            for name in self.conditions
        }

    def subject_inputs(self, wildcards: Wildcards) -> list[Any]:
        return [
            [given["components"], given["subjects"]]
            for given in self.subject_files(wildcards).values()
        ]

    def check(self) -> None:
        study, settings = self.study, self.config[self.name]
        unpaired = [s for s in study.subjects.values() if not any(run.partner for run in s.bold)]
        if len(unpaired) == len(study.subjects):
            self.refuse(
                "The single-trial analysis eeg_informed needs EEG and BOLD recorded together, in "
                "one session and run. Remove it from `analyses`."
            )
            return
        for subject in unpaired:
            message = (
                "This subject has no EEG and BOLD of one run, and is left out of eeg_informed."
            )
            study.problems.warn(f"{study.source}/sub-{subject.label}", message)
        if not self.conditions:
            self.refuse("No condition has both EEG and BOLD, as eeg_informed needs. Remove it.")
        for name, measure in settings["measures"].items():
            for other in {*measure.get("discriminant", ()), *measure.get("conditions", ())}:
                if other not in self.conditions:
                    self.refuse(
                        f"`eeg_informed.measures.{name}` names {other!r}, which is no condition "
                        f"with EEG and BOLD. Choose from: {', '.join(self.conditions)}."
                    )
        locks = sorted({m["lock"] for m in settings["measures"].values() if "lock" in m})
        require_columns(self, "eeg_informed.measures", locks, True)
        require_columns(self, "eeg_informed.adjust", settings["adjust"], False)
        for subject in study.subjects.values():
            for run in subject.eeg:
                with study.problems.collecting(subject.label):
                    self._require_same_trials(subject, run)

    def _require_same_trials(self, subject: Subject, eeg: Run) -> None:
        partners = subject.partners_of(eeg)
        if eeg.events_clock != "own" or all(bold.events == eeg.events for bold in partners):
            return
        settings, tr = event_settings(self.config), self.config["fmri"]["repetition_time"]
        in_eeg = run_events(eeg, partners[0], settings, tr).trial_types
        in_bold = [
            name for bold in partners for name in run_events(bold, bold, settings, tr).trial_types
        ]
        for name in self.conditions:
            require_same_count(eeg.events[0], name, in_eeg.count(name), in_bold.count(name))
