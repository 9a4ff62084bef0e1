"""EEG files outside any study, planned as a study with a subject for each."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from eegfuse import InputError
from eegfuse._io import EEG_EXTENSIONS, EEG_FOLDERS, EEG_PARTS, Corrections

from .bids import matches, parse
from .labels import file_labels
from .model import Config, Run, Study, Subject
from .pages import name_pages

_TASK = "unknown"  # BIDS names need a task


def _parts(file: Path) -> list[str]:
    if file.suffix.lower() in EEG_FOLDERS:
        return sorted(str(part) for part in file.glob("[!.]*") if part.is_file())
    names = {(file.stem + ending).lower() for ending in EEG_PARTS.get(file.suffix.lower(), ())}
    return sorted(
        str(neighbour) for neighbour in file.parent.iterdir() if neighbour.name.lower() in names
    )


def _is_recording(file: Path) -> bool:
    return file.name.lower().endswith(EEG_EXTENSIONS)


def _in_folder(folder: Path, results: Path) -> Iterator[Path]:
    """Without eegfuse's own results, and the later parts of a split file, which MNE follows."""
    for entry in sorted(folder.glob("[!.]*")):
        if _is_recording(entry):
            if not re.search(r"_desc-clean_eeg|_split-0*([2-9]|[1-9][0-9])", entry.name):
                yield entry
        elif entry.is_dir() and entry != results and not (entry / "work/plan.json").exists():
            yield from _in_folder(entry, results)


def _listed_files(config: Config) -> list[Path]:
    given, files = config["recording"], []
    for path in map(Path, [given] if isinstance(given, str) else given):
        if not path.exists():
            raise InputError(path, "There is no such file", "Give the path of an EEG recording.")
        found = [path] if _is_recording(path) else []
        if path.is_dir() and not found:
            found = list(_in_folder(path, Path(config["results_dir"]).resolve()))
        if not found:
            cause = "This is not the main file of an EEG recording, or a folder with one"
            raise InputError(path, cause, f"Give a file that ends in {', '.join(EEG_EXTENSIONS)}.")
        files += found
    return list(dict.fromkeys(files))


def _name(file: Path) -> str:
    return file.name[: -max(len(e) for e in EEG_EXTENSIONS if file.name.lower().endswith(e))]


def _stems(files: list[Path]) -> dict[Path, str]:
    """A BIDS name is kept. Files of one name are told apart by their folders, or else endings."""
    names = {file: re.sub(r"_desc-[a-zA-Z0-9]+", "", _name(file)) for file in files}
    namesakes = defaultdict(list)
    for file, name in names.items():
        namesakes[name.lower()].append(file)
    for alike in (alike for alike in namesakes.values() if len(alike) > 1):
        common = os.path.commonpath([file.parent for file in alike])
        has_twins = len({file.parent for file in alike}) < len(alike)
        for file in alike:
            folders = file.parent.relative_to(common).parts
            names[file] = " ".join([*folders, file.name if has_twins else f"{names[file]} "])
    is_bids = re.compile(r"sub-[a-zA-Z0-9]+(_[a-z]+-[a-zA-Z0-9]+)+_eeg").fullmatch
    # The spaces vanish from the label, and keep the names of different files apart until then.
    texts = {
        file: (name if re.search("[A-Za-z0-9]", name) else "recording") + " " * number
        for number, (file, name) in enumerate(names.items())
        if not is_bids(name)
    }
    labels = file_labels(texts.values())
    return {
        file: f"sub-{labels[texts[file]]}_task-{_TASK}" if file in texts else name[: -len("_eeg")]
        for file, name in names.items()
    }


def _run(file: Path, stem: str, bad_channels: list[str]) -> Run:
    name, entities = _name(file), parse(f"{stem}_eeg").entities

    def beside(ending: str) -> list[str]:
        other = file.with_name(f"{name.removesuffix('_eeg')}_{ending}")
        return [str(other)] if name.endswith("_eeg") and other.is_file() else []

    folders = [f"{key}-{entities[key]}" for key in ("sub", "ses") if key in entities]
    return Run(
        key="/".join([*folders, "eeg", stem]),
        file=str(file),
        session=entities.get("ses"),
        parts=_parts(file),
        sidecars=beside("eeg.json"),
        channels=beside("channels.tsv"),
        corrections=Corrections(bad_channels),
        events=beside("events.tsv") or [str(file), *beside("channels.tsv")],
        own_table=beside("events.tsv"),
    )


def single_recordings(config: Config) -> Study:
    """A file with a BIDS name keeps that name, and the sidecars that lie beside it apply."""
    stems, listed = _stems(_listed_files(config)), config["eeg"]["bad_channels"]
    study, unused = Study(os.path.commonpath(list(stems))), set(listed)
    for file, stem in stems.items():
        named = parse(f"{stem}_eeg")
        keys = [k for k in listed if len(stems) == 1 or k == _name(file) or matches(named, k)]
        run, label = _run(file, stem, [c for k in keys for c in listed[k]]), named.entities["sub"]
        study.subjects.setdefault(label, Subject(label, stems={"eeg": run.key})).eeg.append(run)
        unused -= set(keys)
    for key in sorted(unused):
        cause = f"`eeg.bad_channels` names {key!r}, which fits none of the recordings."
        study.problems.error(study.source, f"{cause} Give one of {', '.join(study.subjects)}.")
    name_pages(Path(config["results_dir"]), study)
    return study
