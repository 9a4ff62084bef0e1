from .bids import Index, list_files, parse, same_label
from .bold_checks import is_accepted
from .checks import RecordingChecks, share_reference
from .clocks import events_on_own_clock, run_events, run_timing, volume_clock
from .config import is_demo, read_config
from .event_labels import event_label
from .events import Events, event_settings, read_events, with_recorded_marks
from .factors.cells import task_of
from .factors.comparisons import (
    SLOPE,
    Comparison,
    between_factors,
    comparison_conflicts,
    needs_participants,
    plan_comparison,
)
from .factors.marks import require_marks
from .factors.states import mark_name, named_marks, named_states
from .features_table import read_features_table
from .fmriprep import (
    AROMA_FWHM_MM,
    FMRIPREP_STRATEGIES,
    reference_time,
    strategy_confounds,
    summarise_run,
)
from .group_checks import check_features, check_settings
from .labels import Labels, Wildcards, file_labels
from .model import MODALITY_NAMES, Config, FieldMap, Need, Run, Study, Subject
from .modulators import read_modulators
from .outline import Outline, Skipped, outline_conditions
from .pages import note_pages
from .participants import (
    group_notes,
    nuisance_columns,
    participants_file,
    read_nuisances,
    read_participants,
)
from .planning import leave_out_broken, plan_future_study, plan_study
from .problems import Problem, Problems, StudyError, grouped
from .suggestion import open_decisions, suggest_config

__all__ = [
    "AROMA_FWHM_MM",
    "FMRIPREP_STRATEGIES",
    "MODALITY_NAMES",
    "SLOPE",
    "Comparison",
    "Config",
    "Events",
    "FieldMap",
    "Index",
    "Labels",
    "Need",
    "Outline",
    "Problem",
    "Problems",
    "RecordingChecks",
    "Run",
    "Skipped",
    "Study",
    "StudyError",
    "Subject",
    "Wildcards",
    "between_factors",
    "check_features",
    "check_settings",
    "comparison_conflicts",
    "event_label",
    "event_settings",
    "events_on_own_clock",
    "file_labels",
    "group_notes",
    "grouped",
    "is_accepted",
    "is_demo",
    "leave_out_broken",
    "list_files",
    "mark_name",
    "named_marks",
    "named_states",
    "needs_participants",
    "note_pages",
    "nuisance_columns",
    "open_decisions",
    "outline_conditions",
    "parse",
    "participants_file",
    "plan_comparison",
    "plan_future_study",
    "plan_study",
    "read_config",
    "read_events",
    "read_features_table",
    "read_modulators",
    "read_nuisances",
    "read_participants",
    "reference_time",
    "require_marks",
    "run_events",
    "run_timing",
    "same_label",
    "share_reference",
    "strategy_confounds",
    "suggest_config",
    "summarise_run",
    "task_of",
    "volume_clock",
    "with_recorded_marks",
]
