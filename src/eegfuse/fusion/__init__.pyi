from ._alternatives import (
    PairedComponents as PairedComponents,
    cca_fusion as cca_fusion,
    parallel_ica as parallel_ica,
)
from ._comparison import Comparison as Comparison, compare_decompositions as compare_decompositions
from ._component_links import ComponentLinks as ComponentLinks, component_links as component_links
from ._conditions import AcrossConditions as AcrossConditions, joint_ica_across as joint_ica_across
from ._covariates import LoadingTest as LoadingTest, relate_loadings as relate_loadings
from ._first_level.fitting import FirstLevel as FirstLevel, fit_regressors as fit_regressors
from ._first_level.model import (
    FittedRegressor as FittedRegressor,
    Regressor as Regressor,
    RegressorRun as RegressorRun,
)
from ._first_level.pooling import RegressorMap as RegressorMap
from ._first_level.regressors import (
    FLEXIBLE_PEAKS_S as FLEXIBLE_PEAKS_S,
    event_regressor as event_regressor,
    physiological_nuisances as physiological_nuisances,
    ppi_regressor as ppi_regressor,
    series_regressor as series_regressor,
)
from ._first_level.responses import (
    EventResponse as EventResponse,
    RegionRun as RegionRun,
    event_response as event_response,
    fit_responses as fit_responses,
)
from ._joint import JointIca as JointIca, fitted_features as fitted_features, joint_ica as joint_ica
from ._link import LinkingTest as LinkingTest, linking_test as linking_test
from ._pairs import WaveRegionLinks as WaveRegionLinks, wave_region_links as wave_region_links
from ._power import (
    detectable_correlation as detectable_correlation,
    subjects_needed as subjects_needed,
)
from ._prepare import Prepared as Prepared, prepare_features as prepare_features
from ._regions import RegionCorrelation as RegionCorrelation, correlate_regions as correlate_regions
from ._robustness import (
    Intervals as Intervals,
    LeaveOut as LeaveOut,
    bootstrap_intervals as bootstrap_intervals,
    compare_fits as compare_fits,
    leave_out as leave_out,
)
from ._single_trial.design import (
    moved_trials as moved_trials,
    trial_nuisances as trial_nuisances,
    trial_regressor as trial_regressor,
)
from ._single_trial.link import TrialLinks as TrialLinks, trial_links as trial_links
from ._single_trial.others import (
    Discriminant as Discriminant,
    trial_discriminant as trial_discriminant,
    trial_powers as trial_powers,
)
from ._single_trial.parallel import (
    TrialSources as TrialSources,
    pair_by_trials as pair_by_trials,
    trial_sources as trial_sources,
)
from ._single_trial.waves import (
    WaveFilter as WaveFilter,
    trial_amplitudes as trial_amplitudes,
    trial_latencies as trial_latencies,
    wave_filter as wave_filter,
)
from ._sizes import RegionSizes as RegionSizes, WaveSizes as WaveSizes, wave_sizes as wave_sizes
from ._verdict import (
    Verdict as Verdict,
    component_kinds as component_kinds,
    judge_component as judge_component,
)
