"""Checking a study, and what its analyses need of it."""

import logging
from typing import Any

from eegfuse._analyses.table import check_analyses, chosen_analyses, needs, needs_clock
from eegfuse._plan import (
    Config,
    Problems,
    RecordingChecks,
    Study,
    check_features,
    check_settings,
    leave_out_broken,
    plan_study,
    share_reference,
)
from eegfuse._preprocessing.scanner import declare_loops, scanner_volumes, volume_marks

_log = logging.getLogger(__name__)


def check_study(config: Config) -> Study:
    """Plan a study and open every input, as `eegfuse check` does.

    Parameters
    ----------
    config
        From `load_config`.

    Returns
    -------
    Study
        Its `subjects` and `conditions` are what a run would analyse. `problems` lists every
        `Problem`, and `errors` those that would stop a run.

    Examples
    --------
    >>> from eegfuse.study import load_config
    >>> study = check_study(load_config(overrides={"bids_dir": "/no/such/study"}))
    >>> print(study.errors[0].message)
    There is no such folder. Give the BIDS study's folder.
    """
    study = plan_study(config, needs(config))
    channels = [name for kind in chosen_analyses(config) for name in kind.channels(config)]
    if config["features"]:
        check_features(study, config, channels)

    def find_marks(raw: Any, tr: float | None) -> list[float]:
        declare_loops(raw, config["eeg"]["loops"])
        return volume_marks(scanner_volumes(raw, config["eeg"], tr))

    has_clock = config["fmri"]["cardiac"] or needs_clock(study, config)
    checks = RecordingChecks(study, config, channels, find_marks, has_clock)
    only_signals = not study.conditions and needs(config) == "signals"
    for number, subject in enumerate(() if only_signals else study.subjects.values(), 1):
        _log.info("Opening the files of subject %d of %d", number, len(study.subjects))
        checks.check(subject)
    if config["eeg"]["reference"] == "auto":
        share_reference(study, checks.montages)
    if study.subjects:
        check_settings(study, config)
    check_analyses(study, config)
    # A file that many runs inherit is reported once, but stays on the account of each subject.
    study.problems = Problems(dict.fromkeys(study.problems))
    if config["on_subject_error"] == "skip":
        leave_out_broken(study)
    return study
