from .anatomy import (
    BRAIN_LEVEL as BRAIN_LEVEL,
    AtlasChoice as AtlasChoice,
    in_template as in_template,
    template_t1 as template_t1,
)
from .bold_export import export_bold as export_bold
from .coupling import (
    CouplingRecord as CouplingRecord,
    RegressorFit as RegressorFit,
    RegressorRunRecord as RegressorRunRecord,
)
from .eeg_export import export_eeg as export_eeg
from .eeg_runs import runs_with_onsets as runs_with_onsets
from .empty_volumes import (
    empty_volume_columns as empty_volume_columns,
    empty_volume_notes as empty_volume_notes,
)
from .export_marks import marks_to_export as marks_to_export
from .feature_halves import read_erp_halves as read_erp_halves, read_map_halves as read_map_halves
from .features import (
    FeatureFiles as FeatureFiles,
    Features as Features,
    collect_features as collect_features,
    component_names as component_names,
    locate_components as locate_components,
    write_condition_sources as write_condition_sources,
    write_loadings as write_loadings,
    write_sources as write_sources,
)
from .findings import (
    FINDINGS_FILE as FINDINGS_FILE,
    IMBALANCES_FILE as IMBALANCES_FILE,
    Finding as Finding,
)
from .folder import (
    Components as Components,
    Results as Results,
    read_components as read_components,
    read_frame as read_frame,
    read_waves as read_waves,
)
from .halves import write_erp_halves as write_erp_halves, write_map_halves as write_map_halves
from .measured import Measured as Measured
from .paths import (
    PLAN_FILE as PLAN_FILE,
    Files as Files,
    Paths as Paths,
    RunFiles as RunFiles,
    SubjectFiles as SubjectFiles,
)
from .previews import (
    component_extracts as component_extracts,
    whole_run as whole_run,
    write_preview as write_preview,
)
from .provenance import (
    BIDS_IGNORE as BIDS_IGNORE,
    FORMAT_VERSION as FORMAT_VERSION,
    LIBRARIES as LIBRARIES,
    JobVersions as JobVersions,
    checksums as checksums,
    dataset_description as dataset_description,
    installed_versions as installed_versions,
    version_rows as version_rows,
    versions_of as versions_of,
)
from .quality import (
    QUALITY_COLUMNS as QUALITY_COLUMNS,
    fit_only as fit_only,
    is_past_limit as is_past_limit,
    quality_rows as quality_rows,
    recording_row as recording_row,
    require_all_fit as require_all_fit,
    select_subjects as select_subjects,
)
from .records import (
    EVERY_CONDITION as EVERY_CONDITION,
    Checksums as Checksums,
    ClockRecord as ClockRecord,
    ComponentsRecord as ComponentsRecord,
    CoregistrationRecord as CoregistrationRecord,
    ErpRecord as ErpRecord,
    EventsRecord as EventsRecord,
    GlmRecord as GlmRecord,
    GradientRecord as GradientRecord,
    HeartbeatRecord as HeartbeatRecord,
    OscillationRecord as OscillationRecord,
    PulseRecord as PulseRecord,
    Record as Record,
    Remarks as Remarks,
    RunEvents as RunEvents,
    Selection as Selection,
    Stored as Stored,
    TimingRecord as TimingRecord,
)
from .step_files import (
    bold_runs as bold_runs,
    failed_registration as failed_registration,
    read_normalisation as read_normalisation,
    read_regressors as read_regressors,
    write_normalisation as write_normalisation,
    write_regressors as write_regressors,
    write_statmaps as write_statmaps,
)
