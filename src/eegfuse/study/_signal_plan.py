"""Which recordings the analyses `separation` and `cry` work on. Nothing here opens one."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ._bids import EEG_PARTS
from ._config import Config
from ._events import FROM_MARKERS, NO_TABLE, NO_TRIALS
from ._model import Study, file_labels
from ._problems import Problems


@dataclass(frozen=True)
class Recording:
    file: str
    parts: list[str]
    subject: str | None = None


def signal_recordings(study: Study, config: Config) -> dict[str, Recording]:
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


def excuse_missing_trials(study: Study, config: Config) -> bool:
    """Let a study without any trials through if separation is all that is asked of it."""
    trials = any(names for s in study.subjects.values() for names in s.conditions.values())
    if trials or config["conditions"] or set(config["analyses"]) != {"separation"}:
        return False
    excused = (FROM_MARKERS, NO_TABLE, NO_TRIALS)
    study.problems = Problems(p for p in study.problems if not p.message.startswith(excused))
    return True
