"""What a study consists of: the plan that the workflow is built from."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from eegfuse._conventions import TEMPLATE_SPACE
from eegfuse._io import Corrections, File, from_plain, read_record, write_text

from .problems import Problem, Problems

Config = dict[str, Any]  # as config/config.yaml lists it
Need = Literal["signals", "cleaning", "trials"]  # the least that must come of a study
MODALITY_NAMES = {"eeg": "EEG", "bold": "fMRI"}
# How a table's times become its recording's: by the column `sample` at `sample_hz`, plus `shift_s`.
# `counts_pauses` is 1 or 0 where the recording shows whether they run on through its pauses.
TableClock = dict[str, float]
Modulators = Mapping[str, Mapping[str, str]]  # the config's `fmri.modulators`


def modulators_of(trial_types: set[str], modulators: Modulators) -> list[str]:
    """Those that these trial types can have."""
    return [
        name
        for name, modulator in modulators.items()
        if (modulator["condition"] in trial_types if "condition" in modulator else trial_types)
    ]


@dataclass
class Run:
    """One EEG or BOLD recording."""

    key: str  # its results start with this, e.g. sub-01/eeg/sub-01_task-a_run-1
    file: str
    session: str | None
    parts: list[str] = field(default_factory=list)  # .eeg, .vmrk or .fdt beside the header
    sidecars: list[str] = field(default_factory=list)
    channels: list[str] = field(default_factory=list)  # at most one
    positions: list[str] = field(default_factory=list)  # electrodes.tsv, then coordsystem.json
    corrections: Corrections = field(default_factory=Corrections)
    # A table and its sidecars, or a recording and its channels.tsv.
    events: list[str] = field(default_factory=list)
    own_table: list[str] = field(default_factory=list)  # the EEG's, even where another one serves
    pauses: list[list[float]] = field(default_factory=list)  # that the table's clock runs through
    table_clocks: dict[str, TableClock] = field(default_factory=dict)  # of tables on another one
    marked_copies: list[str] = field(default_factory=list)  # from `events.marks_dir`
    # "own"; "partner": on the partner's clock; "shared": on the BOLD clock if there was a scanner
    events_clock: str = "own"
    partner: str | None = None  # the key of the run of the other modality
    # Where one EEG recording spans several scans: for it, the keys of their BOLD runs after
    # the first; for each of those runs, its place among the scans (from 0), and their number.
    later_partners: list[str] = field(default_factory=list)
    scan: list[int] | None = None
    fmriprep: dict[str, str] = field(default_factory=dict)
    trial_types: list[str] = field(default_factory=list)  # that its events hold
    marks: dict[str, int] = field(default_factory=dict)  # how many of each state or mark they hold


@dataclass(frozen=True)
class Ready:
    """An ERP or a map that a features table lists."""

    modality: str
    condition: str
    file: str
    session: str | None = None
    task: str | None = None


@dataclass(frozen=True)
class FieldMap:
    """What the field of one BOLD run is worked out from."""

    kind: str  # the suffix of its first image: phasediff, phase1, fieldmap or epi
    direction: str  # the run's own phase encoding
    readout_s: float  # the run's own
    images: list[str] = field(default_factory=list)  # two for phase1 and for epi
    magnitude: str | None = None
    sidecars: list[str] = field(default_factory=list)
    echo_gap_s: float = 0
    hz_per_unit: float = 1
    phase_max: float | None = None  # the stored value for π, in case the image does not show it
    first_direction: str = ""  # of a pair's first image
    readouts_s: list[float] = field(default_factory=list)  # of a pair

    @property
    def files(self) -> list[str]:
        return [*self.images, *filter(None, [self.magnitude]), *self.sidecars]


@dataclass
class Subject:
    label: str
    eeg: list[Run] = field(default_factory=list)
    bold: list[Run] = field(default_factory=list)
    t1w: str | None = None
    fieldmaps: dict[str, FieldMap] = field(default_factory=dict)  # by the key of the BOLD run
    stems: dict[str, str] = field(default_factory=dict)  # of results over all runs, by modality
    # By modality; the list for BOLD also names the contrasts that the subject has trials for.
    conditions: dict[str, list[str]] = field(default_factory=dict)
    trials: dict[str, dict[str, int]] = field(default_factory=dict)  # by modality and trial type
    erps: dict[str, str] = field(default_factory=dict)  # ready files, by condition
    maps: dict[str, str] = field(default_factory=dict)
    ready: list[Ready] = field(default_factory=list)  # all of them, of every session and task
    cell: str = ""  # where this is only a part of a subject, its name; see cells.py
    state: str | None = None  # the sleep stage or block that such a part is limited to
    page: str = ""  # stands for the label in the name of its page, where that name is taken

    def ready_files(self, modality: str, condition: str) -> list[str]:
        rows = (row for row in self.ready if (row.modality, row.condition) == (modality, condition))
        return [row.file for row in rows]

    def runs(self, modality: str) -> list[Run]:
        return self.eeg if modality == "eeg" else self.bold

    def partner_of(self, run: Run) -> Run | None:
        return self.run(run.partner) if run.partner else None

    def partners_of(self, run: Run) -> list[Run]:
        return [self.run(key) for key in filter(None, [run.partner, *run.later_partners])]

    def has_eeg_table(self, run: Run) -> bool:
        """Whether an EEG run's table is on the EEG's clock, as one above both folders is not."""
        scanners = [bold.events[:1] for bold in self.partners_of(run) if bold.events_clock == "own"]
        return bool(run.own_table) and run.own_table[:1] not in scanners

    def run(self, key: str) -> Run:
        return next(run for run in self.eeg + self.bold if run.key == key)

    def has(self, modality: str, condition: str) -> bool:
        return condition in self.conditions.get(modality, ())


@dataclass
class Study:
    source: str  # the BIDS folder or the features table
    task: str | None = None
    space: str = TEMPLATE_SPACE
    subjects: dict[str, Subject] = field(default_factory=dict)
    conditions: list[str] = field(default_factory=list)
    without_trials: str | None = None  # why a study that is only cleaned has no ERPs and no GLM
    markers: list[str] = field(default_factory=list)  # codes of the scanner or the heart
    set_aside: dict[str, int] = field(default_factory=dict)  # rows of labels that are no trials
    reference: str | None = None  # replaces `eeg.reference: auto` where montages differ
    other_tasks: list[str] = field(default_factory=list)  # that are not analysed
    has_fieldmaps: bool = False  # used or not
    left_out: dict[str, str] = field(default_factory=dict)  # subject: why
    comparisons: dict[str, dict[str, int]] = field(default_factory=dict)  # subjects, by cell
    problems: Problems = field(default_factory=Problems)

    @property
    def errors(self) -> list[Problem]:
        return [problem for problem in self.problems if problem.level == "error"]

    @property
    def is_preprocessed(self) -> bool:
        """False where the analyses take the recordings as plain signals."""
        return bool(self.conditions or self.without_trials)

    def analysed_runs(self, subject: Subject) -> list[tuple[str, Run]]:
        """The runs, each with its modality, that the workflow starts from."""
        modalities = [m for m in subject.stems if self.without_trials or subject.conditions[m]]
        return [(modality, run) for modality in modalities for run in subject.runs(modality)]

    def having(self, conditions: Iterable[str], *modalities: str) -> list[Subject]:
        """The subjects that have all of ``conditions`` in all of ``modalities``."""
        wanted = [(modality, name) for name in conditions for modality in modalities]
        return [s for s in self.subjects.values() if all(s.has(*pair) for pair in wanted)]

    def save(self, file: File) -> None:
        Path(file).parent.mkdir(parents=True, exist_ok=True)
        write_text(file, json.dumps(asdict(self)))

    @classmethod
    def load(cls, file: File) -> "Study":
        fields = read_record(file)
        problems = Problems(Problem(**problem) for problem in fields["problems"])
        return from_plain(cls, fields | {"problems": problems})
