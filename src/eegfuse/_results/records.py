"""What one step tells the later ones and the report. Each record is a JSON file under work/."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from eegfuse._io import Clock, File, OnlineReference, Stretch, from_plain, read_record, write_json

EVERY_CONDITION = "*"


@dataclass(frozen=True)
class Stored:
    def save(self, file: File) -> None:
        write_json(file, vars(self))

    @classmethod
    def load(cls, file: File) -> Self:
        return from_plain(cls, read_record(file))


@dataclass(frozen=True)
class ClockRecord(Clock, Stored):
    """The clocks of one BOLD run and of its EEG."""


@dataclass(frozen=True)
class Remarks:
    """Figures for the quality table, and sentences for the report."""

    quality: dict[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = field(default_factory=list)


@dataclass(frozen=True)
class Record(Remarks, Stored):
    """What every step leaves. Any of the records below can be loaded as this one."""

    # Why the subject cannot enter the group, by condition or for EVERY_CONDITION.
    unfit: dict[str, str] = field(default_factory=dict)
    # From a step that takes all runs together: what concerns each, by its key.
    runs: Mapping[str, Remarks] = field(default_factory=dict)

    def about(self, key: str) -> list[Remarks]:
        """The remarks that concern one run."""
        return [self, self.runs.get(key, Remarks())]


@dataclass(frozen=True, kw_only=True)
class GradientRecord(Record):
    marks_s: list[float]  # the volume markers, or without them the volumes that were found
    cleaned_s: list[float]  # the volumes whose artifact was subtracted
    expects_pulse: bool = True  # false where only the EEG itself can tell whether it has one
    online_reference: OnlineReference | None = None  # set aside until the reference is changed

    @property
    def in_scanner(self) -> bool:
        return self.quality["in_scanner"]


@dataclass(frozen=True, kw_only=True)
class HeartbeatRecord(Record):
    times_s: list[float] | None  # None outside the scanner
    has_pulse: bool = True  # false where the beats serve only the fMRI's confounds

    @property
    def pulse_times_s(self) -> list[float] | None:
        return self.times_s if self.has_pulse else None


@dataclass(frozen=True, kw_only=True)
class PulseRecord(Record):
    """The artifact's topographies over ``channels``, in volts; empty if it was not cleaned."""

    channels: list[str] = field(default_factory=list)
    locked: list[list[float]] = field(default_factory=list)  # of the heartbeat-locked average
    removed: list[list[float]] = field(default_factory=list)  # of the residue
    taken: list[list[float]] | None = None  # channels × channels, of the spatial step


@dataclass(frozen=True, kw_only=True)
class ComponentsRecord(Record):
    taken: list[list[float]] | None = None  # good EEG channels × the same, of the components


@dataclass(frozen=True, kw_only=True)
class RunEvents(Remarks):
    """The trials of one run, on that run's own clock and in the order of its table."""

    onsets_s: list[float]
    durations_s: list[float]
    trial_types: list[str]
    rows: list[int]  # of each trial in the table, from 0
    table: str
    modulators: dict[str, list[float | None]] = field(default_factory=dict)  # a value a trial
    stretches: list[Stretch] = field(default_factory=list)  # breaks, and what is marked bad
    marks: list[Stretch] = field(default_factory=list)  # sleep stages, and named marks and states
    tables: list[str] = field(default_factory=list)  # the file that holds each trial's row


@dataclass(frozen=True)
class EventsRecord(Record):
    runs: dict[str, RunEvents] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class ErpRecord(Record):
    counts: dict[str, list[int]]  # by condition: all trials, and those that were kept


@dataclass(frozen=True, kw_only=True)
class TimingRecord(Record):
    tr: float
    reference_s: float  # the time within each TR that a volume stands for
    slice_times_s: list[float] | None = None  # as they were recorded
    empty_volumes: list[int] = field(default_factory=list)  # no images of the head; from 0


@dataclass(frozen=True, kw_only=True)
class CoregistrationRecord(Record):
    affine: list[list[float]]


@dataclass(frozen=True, kw_only=True)
class GlmRecord(Record):
    columns: list[list[str]]  # of each run's design
    thresholds: dict[str, float | None]  # of each t map; None where nothing survives


@dataclass(frozen=True)
class Selection(Stored):
    """Who cannot enter the group: in each modality, ``{subject: {condition: why}}``."""

    eeg: dict[str, dict[str, str]] = field(default_factory=dict)
    bold: dict[str, dict[str, str]] = field(default_factory=dict)

    def unfit(self, modality: str) -> dict[str, dict[str, str]]:
        return self.eeg if modality == "eeg" else self.bold

    def admits(self, subject: str, condition: str, modality: str) -> bool:
        return not {EVERY_CONDITION, condition} & self.unfit(modality).get(subject, {}).keys()


@dataclass(frozen=True)
class Checksum:
    file: str
    bytes: int
    sha256: str


@dataclass(frozen=True)
class Checksums(Stored):
    files: list[Checksum]


@dataclass(frozen=True)
class OscillationRecord(Stored):
    """Of a subject's time-frequency planes or spectra."""

    harmonics_hz: list[float]  # of the slice rate
    counts: dict[str, list[int]] = field(
        default_factory=dict
    )  # all trials, and those that were kept
    bands: dict[str, list[float]] = field(default_factory=dict)  # the named ones of a spectrum
    remarks: list[str] = field(default_factory=list)
