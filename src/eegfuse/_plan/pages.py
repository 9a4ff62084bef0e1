"""The pages of single recordings, named so that a later command replaces none of other runs."""

from itertools import chain, count
from pathlib import Path

from eegfuse._io import read_record, write_json

from .model import Study

_PAGES = "work/pages.json"


def _shown_runs(results: Path) -> dict[str, list[str]]:
    """The keys of the runs on each page. The results of a BIDS study have only their plan."""
    if (results / _PAGES).exists():
        return read_record(results / _PAGES)
    if not (results / "work/plan.json").exists():
        return {}
    subjects = read_record(results / "work/plan.json")["subjects"].items()
    return {label.lower(): [run["key"] for run in subject["eeg"]] for label, subject in subjects}


def name_pages(results: Path, study: Study) -> None:
    """Where a subject's page shows other runs, the new one is named after its own first run."""
    shown = _shown_runs(results)
    for label, subject in study.subjects.items():
        keys, stem = {run.key for run in subject.eeg}, Path(subject.eeg[0].key).name
        stem = stem.removeprefix("sub-")
        names = chain([label, stem], (f"{stem}_{number}" for number in count(2)))
        subject.page = next(name for name in names if keys.issuperset(shown.get(name.lower(), ())))


def note_pages(results: Path, study: Study) -> None:
    subjects = study.subjects.values()
    pages = {(s.page or s.label).lower(): [run.key for run in s.eeg] for s in subjects}
    write_json(results / _PAGES, _shown_runs(results) | pages)
