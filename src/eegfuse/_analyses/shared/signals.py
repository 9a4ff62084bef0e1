"""What the analyses of single channels share: the recordings that they work on."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from eegfuse import InputError
from eegfuse._io import EEG_PARTS
from eegfuse._plan import Config, Study, Wildcards, file_labels

from ..analysis import Analysis

MAX_PICTURED = 12  # a page of every recording would be too large to open


@dataclass(frozen=True)
class Recording:
    file: str
    parts: list[str]
    subject: str | None = None


def _recordings(study: Study, config: Config) -> dict[str, Recording]:
    """The plain files, or else the study's EEG runs, by the name of their results."""
    files = list(map(Path, dict.fromkeys(config["signal_files"])))
    if not files:
        return {
            Path(run.key).name: Recording(run.file, run.parts, subject.label)
            for subject in study.subjects.values()
            for run in subject.eeg
        }
    stems = Counter(file.stem for file in files)
    names = [f.stem if stems[f.stem] == 1 else f"{f.parent.name}_{f.stem}" for f in files]
    names = [name if re.search("[A-Za-z0-9]", name) else "recording" for name in names]
    # Trailing spaces keep equal names apart as keys, and are dropped from the labels.
    labels = file_labels((name + " " * i for i, name in enumerate(names)), keep="_-")
    recordings = {}
    for label, file in zip(labels.values(), files, strict=True):
        beside = (file.with_suffix(suffix) for suffix in EEG_PARTS.get(file.suffix.lower(), ()))
        recordings[label] = Recording(str(file), [str(part) for part in beside if part.exists()])
    return recordings


class SignalAnalysis(Analysis):
    """Its jobs are named by the wildcard ``recording``."""

    needs_trials = False
    takes_signal_files = True

    @cached_property
    def recordings(self) -> dict[str, Recording]:
        return _recordings(self.study, self.config) if self.name in self.config["analyses"] else {}

    def source(self, wildcards: Wildcards) -> str:
        return self.recordings[wildcards["recording"]].file

    def files(self, wildcards: Wildcards) -> list[str]:
        return [self.source(wildcards), *self.recordings[wildcards["recording"]].parts]

    def owner(self, wildcards: Wildcards) -> str | None:
        recording = self.recordings.get(wildcards.get("recording", ""))
        return recording.subject if recording else None

    def input_files(self) -> list[str]:
        """A study that is preprocessed has its recordings in the list already."""
        recordings = () if self.study.is_preprocessed else self.recordings.values()
        return [file for recording in recordings for file in (recording.file, *recording.parts)]


def require_length(file: str, sfreq: float, n: int, what: str, rate: float, seconds: float) -> None:
    if sfreq < rate:
        cause = f"The sampling rate is {sfreq:g} Hz, and {what} needs {rate:g} Hz"
        raise InputError(file, cause, "Check the rate, or leave the file out.")
    if n < round(seconds * sfreq):
        cause = f"It lasts {n / sfreq:.3g} s, and {what} needs {seconds:.3g} s"
        raise InputError(file, cause, "Check the rate, or give a longer recording.")
