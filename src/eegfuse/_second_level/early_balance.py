"""What `eegfuse check` can tell of the head movement and the trials of the compared groups."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from eegfuse import InputError
from eegfuse._io import read_confounds
from eegfuse._plan import Config, Labels, Study, plan_comparison
from eegfuse._results import read_frame

from .balance import imbalances


def _from_inputs(study: Study) -> Iterator[dict[str, Any]]:
    """Before a run, only the trials are known, and the movement that fMRIPrep has measured."""
    for label, subject in study.subjects.items():
        for trials in list(subject.trials.values())[:1]:
            yield {"subject": label, "recording": "", "trials_recorded": sum(trials.values())}
        for run in (run for run in subject.bold if "confounds" in run.fmriprep):
            moved_mm = read_confounds(run.fmriprep["confounds"]).get("framewise_displacement")
            if moved_mm is not None:
                yield {"subject": label, "recording": run.key, "mean_fd_mm": np.nanmean(moved_mm)}


def _from_results(study: Study, config: Config) -> list[dict[str, Any]]:
    file = Path(config["results_dir"]) / "group/quality.tsv"
    rows = read_frame(file).to_dict("records") if file.exists() else []
    runs = {Path(run.key).name for s in study.subjects.values() for run in (*s.eeg, *s.bold)}
    return [row for row in rows if row.get("recording") in runs]


def warn_of_imbalances(study: Study, config: Config) -> None:
    """Not for the workflow's own check, whose warnings must not change once there are results."""
    if not config["comparisons"] or study.errors:
        return
    with suppress(InputError):  # the other checks report that
        rows = _from_results(study, config) or list(_from_inputs(study))
        for name in config["comparisons"]:
            comparison = plan_comparison(study, config, Labels(study, config), name)
            for what, text in imbalances(rows, asdict(comparison)):
                study.problems.warn(study.source, f"What {name} compares differs in {what}. {text}")
