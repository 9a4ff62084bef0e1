"""Checking that the marks and states which an analysis names occur in the study."""

from contextlib import suppress

from eegfuse import InputError
from eegfuse._io import suggest
from eegfuse._plan import Config, Study, event_settings, read_events, with_recorded_marks


def require_marks(analysis: str, names: set[str], study: Study, config: Config) -> None:
    """A run without spikes is normal, but a name that no run has is a mistake."""
    known = {name for s in study.subjects.values() for run in s.eeg + s.bold for name in run.marks}
    for name in sorted(names - known - _in_recordings(names - known, study, config)):
        others = sorted({*study.set_aside, *study.conditions})
        study.problems.error(
            study.source,
            f"`{analysis}` needs events or a state {name!r}, which no run has. "
            f"{suggest(name, others)}",
        )


def _in_recordings(wanted: set[str], study: Study, config: Config) -> set[str]:
    """Those of ``wanted`` that an EEG recording holds, though its events table does not."""
    found: set[str] = set()
    settings, nothing = event_settings(config, study), read_events([], {})
    for run in (run for subject in study.subjects.values() for run in subject.eeg):
        if wanted <= found:
            break
        with suppress(InputError):  # the checks of the recordings report that
            found |= {mark.label for mark in with_recorded_marks(nothing, run, settings).marks}
    return found & wanted
