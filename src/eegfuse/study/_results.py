"""Opening results."""

from pathlib import Path

from eegfuse import InputError
from eegfuse._io import File, read_json
from eegfuse._migration import migrated_results
from eegfuse._results import FORMAT_VERSION, Components, Results

__all__ = ["FORMAT_VERSION", "Components", "Results", "open_results"]


def open_results(folder: File) -> Results:
    """Open the results of this or any earlier release. Nothing in the folder is changed.

    Parameters
    ----------
    folder
        The folder that a run has written.

    Returns
    -------
    Results
        Always in the current format. `findings` has a row for each test.
    """
    file = Path(folder) / "dataset_description.json"
    version = read_json(file).get("FormatVersion")
    if not isinstance(version, int):
        raise InputError(file, "These are not eegfuse results", "Give the folder that a run wrote.")
    if version > FORMAT_VERSION:
        cause = f"The results have format {version}, and this version reads up to {FORMAT_VERSION}"
        raise InputError(file, cause, "Upgrade eegfuse.")
    root = Path(folder) if version == FORMAT_VERSION else migrated_results(Path(folder))
    description = read_json(root / file.name)
    return Results(Path(folder), root, description, read_json(root / "group/study.json"))
