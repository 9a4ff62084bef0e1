"""Which recording each cleaned file was made from, so that a namesake cannot replace it."""

import hashlib
from pathlib import Path

from eegfuse import InputError
from eegfuse._io import read_record, write_json
from eegfuse._plan import Run, Study, note_pages
from eegfuse._results import PLAN_FILE

_CLAIMS = "work/recordings.json"
_SAMPLED_BYTES = 2**20  # of each file's start; with its size they tell one recording from another


def _fingerprint(run: Run) -> str:
    digest = hashlib.sha256()
    for file in filter(Path.is_file, map(Path, [run.file, *run.parts])):
        with file.open("rb") as stream:
            digest.update(stream.read(_SAMPLED_BYTES) + str(file.stat().st_size).encode())
    return digest.hexdigest()


def _earlier_claims(results: Path) -> dict[str, dict[str, str]]:
    if (results / _CLAIMS).exists():
        return read_record(results / _CLAIMS)
    subjects = (
        read_record(results / PLAN_FILE)["subjects"] if (results / PLAN_FILE).exists() else {}
    )
    runs = (run for subject in subjects.values() for run in subject["eeg"])
    return {run["key"].lower(): {"key": run["key"], "file": run["file"]} for run in runs}


def claim_results(results: Path, study: Study, writes: bool = True) -> None:
    """Refuse a recording whose name is taken by another. One that was edited or moved passes."""
    claims = _earlier_claims(results)
    for run in (run for subject in study.subjects.values() for run in subject.eeg):
        claim = {"key": run.key, "file": run.file, "fingerprint": _fingerprint(run)}
        earlier = claims.get(run.key.lower(), claim)
        is_same = any(earlier.get(key) == claim[key] for key in ("file", "fingerprint"))
        if not is_same and any(results.glob(f"{earlier['key']}_desc-clean_*")):
            raise InputError(
                run.file,
                f"Its result would replace that of {earlier['file']}, which has the same name",
                "Choose another results folder, or give both files in one command, which names "
                "each by its folder.",
            )
        claims[run.key.lower()] = claim
    if writes:
        write_json(results / _CLAIMS, claims)
        note_pages(results, study)
