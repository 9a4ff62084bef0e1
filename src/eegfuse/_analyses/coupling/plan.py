"""The plan of `coupling`: its files, its measures, and what is checked beforehand."""

from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from typing import Any

from eegfuse import InputError
from eegfuse._conventions import MIN_GROUP_SUBJECTS
from eegfuse._io import suggest
from eegfuse._plan import (
    Config,
    Outline,
    Run,
    Skipped,
    Subject,
    Wildcards,
    mark_name,
    named_states,
    require_marks,
    run_timing,
)
from eegfuse._second_level.measure import Measure, Source

from ..shared.beside import filled_in
from ..shared.harmonics import harmonic_notes
from .files import read_by_volume, read_series, read_topography
from .own_space import OwnSpace
from .sources import RegressorSources, Settings, is_of_eeg

KINDS = ("band", "series", "events", "topography", "seed")
_NEEDS = {"over": "band", "channels": "band", "table": "series", "with": "seed"}
_MB_PER_SHIFT = 0.3  # for the template's voxels of 3 mm


class Coupling(RegressorSources):
    @classmethod
    def channels(cls, config: Config) -> list[str]:
        regressors = config[cls.name]["regressors"].values()
        return [name for settings in regressors for name in settings.get("channels", ())]

    @classmethod
    def conflicts(cls, config: Config) -> Iterator[str]:
        kept = config["eeg"]["band"]
        regressors = config[cls.name]["regressors"]
        if not regressors:
            yield f"`{cls.name}` has no regressor. Name one under `{cls.name}.regressors`."
        if len({name.lower() for name in regressors}) < len(regressors):
            yield f"Two names under `{cls.name}` differ in letter case alone. Rename one."
        together = config[cls.name]["together"]
        for name in together if isinstance(together, list) else ():
            if name not in regressors:
                yield f"`coupling.together` names {name!r}. {suggest(name, regressors)}"
        for name, settings in regressors.items():
            title = f"The regressor {name}"
            if not (name.isascii() and name.isalnum()):
                yield f"The regressor {name!r} names files. Use letters and digits alone."
            if sum(kind in settings for kind in KINDS) != 1:
                yield f"{title} needs exactly one of {', '.join(KINDS)}. Give one."
            for key in (
                key for key, kind in _NEEDS.items() if key in settings and kind not in settings
            ):
                yield f"{title} has `{key}`, which goes with `{_NEEDS[key]}`. Take it out."
            if "seed" in settings and "timecourses" not in config["analyses"]:
                yield f"{title} has a seed, which is a region of `timecourses`. Add that analysis."
            if "seed" in settings and "response" in settings:
                yield f"{title} has a seed, which needs no `response`. Take that out."
            if settings.get("response") == "none" and "series" not in settings:
                yield f"{title} has `response: none`, which is for a series. Take it out."
            for low, high in (settings[key] for key in ("band", "over") if key in settings):
                if low >= high:
                    yield f"{title} runs from {low} to {high}. Put the lower edge first."
                elif low < kept[0] or high > kept[1]:
                    yield f"{title} reaches beyond eeg.band, the EEG's filter. Widen that."

    @cached_property
    def own_space(self) -> OwnSpace:
        return OwnSpace(self)

    def page_files(self, subject: Subject) -> dict[str, Any]:
        return self.own_space.page_files(subject)

    @property
    def marks(self) -> set[str]:
        events = {mark_name(r["events"]) for r in self.regressors.values() if "events" in r}
        return events | set(named_states(self.config)) if self.regressors else set()

    @cached_property
    def needs_clock(self) -> bool:
        subjects = self.study.subjects.values()
        beside_eeg = (
            (self._given(subject, run, name) or {}).get("is_eeg")
            for name, settings in self.regressors.items()
            if "series" in settings
            for subject in subjects
            for run in subject.bold
        )
        return (
            any(map(is_of_eeg, self.regressors.values()))
            or self.has_marks_in_eeg
            or any(beside_eeg)
        )

    def outline(self) -> Outline:
        outline = Outline({"*": f"group/{self.name}"})
        counts = {
            name: sum(bool(self.runs_with(s, name)) for s in self.subjects)
            for name in self.regressors
        }
        for name in (name for name, count in counts.items() if count >= MIN_GROUP_SUBJECTS):
            outline.folders[name] = f"group/{self.name}/{name}"
        if few := [count for count in counts.values() if count < MIN_GROUP_SUBJECTS]:
            why = f"It needs {MIN_GROUP_SUBJECTS} subjects, and the study has {min(few)}."
            outline.skipped.append(Skipped("Group maps of coupling", why))
        return outline

    def statmaps(self, stat: str, stem: str = "{unit}") -> list[str]:
        return [self.paths.statmap(stem, self.study.space, name, stat) for name in self.regressors]

    @property
    def signals(self) -> list[str]:
        return [self.signal("{run}", name) for name, r in self.regressors.items() if is_of_eeg(r)]

    def signal_settings(self, wildcards: Wildcards) -> list[Settings]:
        """For each of ``signals``, with the topography of the job's own subject."""
        subject, run = self.labels.subject_of(wildcards), self.labels.run_of(wildcards)
        return [
            {"topography": filled_in(r["topography"], subject, run)}
            if "topography" in r
            else {key: r[key] for key in ("band", "over", "channels") if key in r}
            for r in filter(is_of_eeg, self.regressors.values())
        ]

    def topographies(self, wildcards: Wildcards) -> list[str]:
        return [r["topography"] for r in self.signal_settings(wildcards) if "topography" in r]

    def lags(self, stem: str = "{unit}") -> list[str]:
        return [self.paths.work(f"{stem}_desc-{name}_lags.npz") for name in self.regressors]

    def pairs(self, wildcards: Wildcards) -> list[dict[str, Any]]:
        subject, pairs = self.labels.subject_of(wildcards), []
        for run in subject.bold:
            given = {name: self._given(subject, run, name) for name in self.regressors}
            regressors = {name: files for name, files in given.items() if files}
            pairs.append(self.beside(subject, run) | {"regressors": regressors})
        return pairs

    @property
    def memory_mb(self) -> float:
        """Beside a run's own. Several runs keep each shape's shifts until the last has come."""
        shapes = sum(4 if r.get("response") == "flexible" else 1 for r in self.regressors.values())
        has_runs = any(len(subject.bold) > 1 for subject in self.study.subjects.values())
        return 700 + round(has_runs * shapes * _MB_PER_SHIFT * self.config[self.name]["n_shifts"])

    def _source(self, name: str, subject: Subject) -> Source | None:
        if not self.runs_with(subject, name):
            return None
        stem = subject.stems["bold"]
        effect = self.paths.statmap(stem, self.study.space, name, "effect")
        return Source([(effect, "", 1)], [self.paths.record(stem, self.name)])

    def measures(self) -> Iterator[Measure]:
        for name, settings in self.regressors.items():
            unit = "% per event" if "events" in settings else "% per SD"
            unit = "z" if "seed" in settings and "with" not in settings else unit
            modalities = ["eeg", "bold"] if is_of_eeg(settings) else ["bold"]
            title, source = f"Coupling with {name}", partial(self._source, name)
            yield Measure(
                f"{self.name}/{name}", title, "map", unit, source, modalities, [name], by_state=True
            )

    def subject_files(self, wildcards: Wildcards) -> dict[str, dict[str, Any]]:
        return {
            subject.label: {
                "record": self.paths.record(subject.stems["bold"], self.name),
                "t_maps": self.statmaps("t", subject.stems["bold"]),
                "lags": self.lags(subject.stems["bold"]),
            }
            for subject in self.subjects
        }

    def _user_files(self, subject: Subject) -> Iterator[tuple[Run, Settings, Mapping[str, Any]]]:
        for run in subject.bold:
            for name, settings in self.regressors.items():
                if (given := self._given(subject, run, name)) and given.keys() & {"file", "table"}:
                    yield run, settings, given
                elif given and "topography" in settings and (eeg := self.eeg_of(subject, run)):
                    yield (
                        run,
                        settings,
                        {"topography": filled_in(settings["topography"], subject, eeg)},
                    )

    def input_files(self) -> list[str]:
        found = (given for subject in self.subjects for *_, given in self._user_files(subject))
        return self.own_space.input_files() + [
            file
            for given in found
            for file in [
                given.get("file") or given.get("table") or given["topography"],
                *given.get("sidecars", ()),
            ]
        ]

    def _check_files(self, subject: Subject) -> None:
        for run, settings, given in self._user_files(subject):
            timing = run_timing(run, self.config["fmri"]["repetition_time"])
            if "topography" in given:
                read_topography(given["topography"])
            elif "table" in given:
                read_by_volume(given["table"], settings["series"], timing.n_volumes)
            else:
                times_s, length_s = (
                    read_series(given["file"], given["sidecars"], settings["series"])[0],
                    timing.n_volumes * timing.tr,
                )
                if (
                    not given["is_eeg"]
                    and min(times_s[-1], length_s) - max(times_s[0], 0) < length_s / 2
                ):
                    cause = (
                        f"It runs from {times_s[0]:g} to {times_s[-1]:g} s, and covers less than "
                        f"half of the run's {length_s:g} s"
                    )
                    raise InputError(
                        given["file"], cause, "Correct StartTime or SamplingFrequency."
                    )

    def _why_absent(self, settings: Settings) -> str:
        if is_of_eeg(settings):
            return (
                "needs EEG and BOLD that were recorded together, in one session and run. Remove "
                "it from `analyses`."
            )
        if "table" in settings:
            return f"finds no table {settings['table']}. Correct that path."
        if "series" in settings:
            return (
                f"finds the column {settings['series']!r} in no _stim or _physio file. Name one "
                "of their Columns."
            )
        return "needs BOLD runs. Remove it from `analyses`."

    def check(self) -> None:
        study, problems = self.study, self.study.problems
        for name, settings in self.regressors.items():
            if name.lower() in {label.lower() for label in self.labels.contrast.values()}:
                self.refuse(
                    f"The regressor {name!r} is named as a condition or a contrast. Rename it."
                )
            others = [other for other, r in self.regressors.items() if "seed" not in r]
            choices = [
                *others,
                *(
                    c
                    for c, terms in self.labels.contrasts.items()
                    if terms.keys().isdisjoint(self.config["fmri"]["modulators"])
                ),
            ]
            if settings.get("with", "") not in ["", *choices]:
                cause = f"The PPI {name} is with {settings['with']!r}, no condition or regressor."
                self.refuse(f"{cause} {suggest(settings['with'], choices)}")
            having = []
            with problems.collecting():
                having = [s for s in study.subjects.values() if self.runs_with(s, name)]
                if not having:
                    self.refuse(f"`{self.name}` {self._why_absent(settings)}")
            for subject in study.subjects.values() if having else ():
                runs, what = self.runs_with(subject, name), f"{self.name} ({name})"
                if not runs:
                    message = (
                        f"This subject has no run with what {what} needs, and is left out of it."
                    )
                    problems.warn(f"{study.source}/sub-{subject.label}", message)
                for run in (run for run in subject.bold if runs and run not in runs):
                    problems.warn(
                        run.file,
                        f"This run lacks what {what} needs, and is left out of it.",
                        subject.label,
                    )
                for run in runs:
                    with problems.collecting(subject.label):
                        for note in harmonic_notes(run, name, settings, self.config):
                            problems.warn(run.file, note, subject.label)
        for subject in study.subjects.values():
            with problems.collecting(subject.label):
                self._check_files(subject)
        for subject in self.own_space.wanting.values():
            if why := self.own_space.why_lacking(subject):
                problems.warn(f"{study.source}/sub-{subject.label}", why, subject.label)
        require_marks(self.name, self.marks, study, self.config)
