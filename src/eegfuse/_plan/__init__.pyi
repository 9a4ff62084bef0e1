from .bids import Index as Index, list_files as list_files, parse as parse, same_label as same_label
from .bold_checks import is_accepted as is_accepted
from .checks import RecordingChecks as RecordingChecks, share_reference as share_reference
from .clocks import (
    events_on_own_clock as events_on_own_clock,
    run_events as run_events,
    run_timing as run_timing,
    volume_clock as volume_clock,
)
from .config import is_demo as is_demo, read_config as read_config
from .event_labels import event_label as event_label
from .events import (
    Events as Events,
    event_settings as event_settings,
    read_events as read_events,
    with_recorded_marks as with_recorded_marks,
)
from .factors.cells import task_of as task_of
from .factors.comparisons import (
    SLOPE as SLOPE,
    Comparison as Comparison,
    between_factors as between_factors,
    comparison_conflicts as comparison_conflicts,
    needs_participants as needs_participants,
    plan_comparison as plan_comparison,
)
from .factors.marks import require_marks as require_marks
from .factors.states import (
    mark_name as mark_name,
    named_marks as named_marks,
    named_states as named_states,
)
from .features_table import read_features_table as read_features_table
from .fmriprep import (
    AROMA_FWHM_MM as AROMA_FWHM_MM,
    FMRIPREP_STRATEGIES as FMRIPREP_STRATEGIES,
    reference_time as reference_time,
    strategy_confounds as strategy_confounds,
    summarise_run as summarise_run,
)
from .group_checks import check_features as check_features, check_settings as check_settings
from .labels import Labels as Labels, Wildcards as Wildcards, file_labels as file_labels
from .model import (
    MODALITY_NAMES as MODALITY_NAMES,
    Config as Config,
    FieldMap as FieldMap,
    Need as Need,
    Run as Run,
    Study as Study,
    Subject as Subject,
)
from .modulators import read_modulators as read_modulators
from .outline import (
    Outline as Outline,
    Skipped as Skipped,
    outline_conditions as outline_conditions,
)
from .pages import note_pages as note_pages
from .participants import (
    group_notes as group_notes,
    nuisance_columns as nuisance_columns,
    participants_file as participants_file,
    read_nuisances as read_nuisances,
    read_participants as read_participants,
)
from .planning import (
    leave_out_broken as leave_out_broken,
    plan_future_study as plan_future_study,
    plan_study as plan_study,
)
from .problems import (
    Problem as Problem,
    Problems as Problems,
    StudyError as StudyError,
    grouped as grouped,
)
from .suggestion import open_decisions as open_decisions, suggest_config as suggest_config
