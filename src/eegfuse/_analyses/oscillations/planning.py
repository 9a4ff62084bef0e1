"""The analyses `time_frequency` and `spectra`."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

from eegfuse._plan import Config, Outline, Subject, file_labels, mark_name

from ..analysis import Analysis, Wildcards
from ..marks import require_marks
from ..second_level.measure import Kind, Measure, Source
from ..second_level.standard import eeg_contrasts
from .settings import WHOLE, spectra_settings, time_frequency_settings


def _outside(key: str, inner: Sequence[float], limit: str, outer: Sequence[float]) -> Iterator[str]:
    if not outer[0] <= inner[0] < inner[1] <= outer[1]:
        yield (
            f"`{key}` runs from {inner[0]:g} to {inner[1]:g}, and must rise within `{limit}`, "
            f"which runs from {outer[0]:g} to {outer[1]:g}. Narrow the first, or widen the second."
        )


class _OfCleanEeg(Analysis):
    """Each subject leaves arrays, and a table of their named parts."""

    needs_raw_eeg = True

    def _has_eeg(self, subject: Subject) -> bool:
        return bool(subject.eeg and (self.study.without_trials or subject.conditions.get("eeg")))

    def outline(self) -> Outline:
        return Outline({"*": f"group/{self.name}"})

    def files(self, stem: str = "{unit}") -> dict[str, str]:
        label = self.name.replace("_", "")
        return {
            "arrays": self.paths.result(f"{stem}_{label}.npz"),
            "table": self.paths.work(f"{stem}_{label}-table.npz"),
            "record": self.paths.record(stem, self.name),
        }

    def scans(self, wildcards: Wildcards) -> list[tuple[str, list[str]]]:
        """The BOLD runs beside the job's EEG, with their sidecars, for the slice harmonics."""
        subject = self.labels.subject_of(wildcards)
        return [
            (bold.file, bold.sidecars) for run in subject.eeg for bold in subject.partners_of(run)
        ]

    def page_files(self, subject: Subject) -> dict[str, Any]:
        return self.files(subject.stems["eeg"]) if self._has_eeg(subject) else {}

    def subject_files(self, wildcards: Wildcards) -> dict[str, dict[str, str]]:
        found = {label: self.page_files(subject) for label, subject in self.study.subjects.items()}
        return {label: files for label, files in found.items() if files}

    def _source(
        self, kind: Kind, terms: Mapping[str, float], conditions: Sequence[str], subject: Subject
    ) -> Source | None:
        if not (self._has_eeg(subject) and all(subject.has("eeg", name) for name in conditions)):
            return None
        file = self.files(subject.stems["eeg"])["table" if kind == "table" else "arrays"]
        return Source([(file, name, weight) for name, weight in terms.items()])

    def check(self) -> None:
        if not self.subject_files({}):
            self.refuse(
                f"`{self.name}` needs EEG, and the study has none. Remove it from `analyses`."
            )


class TimeFrequency(_OfCleanEeg):
    name = "time_frequency"

    @classmethod
    def channels(cls, config: Config) -> list[str]:
        return [
            name for w in config[cls.name]["windows"].values() for name in w.get("channels", ())
        ]

    @classmethod
    def conflicts(cls, config: Config) -> Iterator[str]:
        settings = time_frequency_settings(config)
        band, epoch = f"{cls.name}.band", f"{cls.name}.epoch"
        yield from _outside(band, settings["band"], "eeg.band", config["eeg"]["band"])
        yield from _outside(f"{cls.name}.baseline", settings["baseline"], epoch, settings["epoch"])
        for name, window in settings["windows"].items():
            yield from _outside(
                f"{cls.name}.windows.{name}.band", window["band"], band, settings["band"]
            )
            yield from _outside(
                f"{cls.name}.windows.{name}.window", window["window"], epoch, settings["epoch"]
            )

    @cached_property
    def settings(self) -> dict[str, Any]:
        return time_frequency_settings(self.config)

    def measures(self) -> Iterator[Measure]:
        for label, (title, weights) in eeg_contrasts(self).items():
            folder, names = f"{self.name}/{label}", list(weights)
            parts: list[tuple[str, Kind, str, str, str]] = [
                (folder, "array", "power", "dB", "Event-related power"),
                (f"{folder}/windows", "table", "power", "dB", "Power in the named windows"),
                (f"{folder}/phase", "array", "ppc", "", "Phase locking"),
            ]
            for place, kind, key, unit, what in parts:
                terms = {f"{key} {name}": weight for name, weight in weights.items()}
                # Sign flips need symmetry, which phase locking has only in a difference.
                is_tested = key == "power" or not sum(weights.values())
                source = partial(self._source, kind, terms, names)
                yield Measure(
                    place, f"{what}, {title}", kind, unit, source, ["eeg"], against_zero=is_tested
                )


class Spectra(_OfCleanEeg):
    name = "spectra"
    needs_trials = False

    @classmethod
    def conflicts(cls, config: Config) -> Iterator[str]:
        settings = spectra_settings(config)
        yield from _outside("spectra.band", settings["band"], "eeg.band", config["eeg"]["band"])
        for name, band in settings["bands"].items():
            yield from _outside(f"spectra.bands.{name}", band, "spectra.band", settings["band"])
            if 0 < band[1] - band[0] < 1 / settings["window_s"]:
                yield f"`spectra.bands.{name}` is narrower than 1 ÷ `spectra.window_s`. Widen one."

    @cached_property
    def settings(self) -> dict[str, Any]:
        return spectra_settings(self.config)

    def measures(self) -> Iterator[Measure]:
        for state, label in file_labels([WHOLE, *self.settings["states"]], keep="_-").items():
            parts: list[tuple[str, Kind, str]] = [
                ("", "array", "Spectrum"),
                ("/bands", "table", "Power in the named bands"),
            ]
            for ending, kind, what in parts:
                yield Measure(
                    f"{self.name}/{label}{ending}",
                    what if state == WHOLE else f"{what}, {state}",
                    kind,
                    "dB",
                    partial(self._source, kind, {state: 1}, ()),
                    ["eeg"],
                    against_zero=False,
                    by_state=state == WHOLE,
                )

    def check(self) -> None:
        super().check()
        require_marks(
            self.name, set(map(mark_name, self.settings["states"])), self.study, self.config
        )
