from ._alternatives import PairedComponents, cca_fusion, parallel_ica
from ._comparison import Comparison, compare_decompositions
from ._component_links import ComponentLinks, component_links
from ._conditions import AcrossConditions, joint_ica_across
from ._covariates import LoadingTest, relate_loadings
from ._first_level.fitting import FirstLevel, fit_regressors
from ._first_level.model import FittedRegressor, Regressor, RegressorRun
from ._first_level.pooling import RegressorMap
from ._first_level.regressors import (
    FLEXIBLE_PEAKS_S,
    event_regressor,
    physiological_nuisances,
    ppi_regressor,
    series_regressor,
)
from ._first_level.responses import EventResponse, RegionRun, event_response, fit_responses
from ._joint import JointIca, fitted_features, joint_ica
from ._link import LinkingTest, linking_test
from ._pairs import WaveRegionLinks, wave_region_links
from ._power import detectable_correlation, subjects_needed
from ._prepare import Prepared, prepare_features
from ._regions import RegionCorrelation, correlate_regions
from ._robustness import Intervals, LeaveOut, bootstrap_intervals, compare_fits, leave_out
from ._single_trial.design import moved_trials, trial_nuisances, trial_regressor
from ._single_trial.link import TrialLinks, trial_links
from ._single_trial.others import Discriminant, trial_discriminant, trial_powers
from ._single_trial.parallel import TrialSources, pair_by_trials, trial_sources
from ._single_trial.waves import WaveFilter, trial_amplitudes, trial_latencies, wave_filter
from ._sizes import RegionSizes, WaveSizes, wave_sizes
from ._verdict import Verdict, component_kinds, judge_component

__all__ = [
    "FLEXIBLE_PEAKS_S",
    "AcrossConditions",
    "Comparison",
    "ComponentLinks",
    "Discriminant",
    "EventResponse",
    "FirstLevel",
    "FittedRegressor",
    "Intervals",
    "JointIca",
    "LeaveOut",
    "LinkingTest",
    "LoadingTest",
    "PairedComponents",
    "Prepared",
    "RegionCorrelation",
    "RegionRun",
    "RegionSizes",
    "Regressor",
    "RegressorMap",
    "RegressorRun",
    "TrialLinks",
    "TrialSources",
    "Verdict",
    "WaveFilter",
    "WaveRegionLinks",
    "WaveSizes",
    "bootstrap_intervals",
    "cca_fusion",
    "compare_decompositions",
    "compare_fits",
    "component_kinds",
    "component_links",
    "correlate_regions",
    "detectable_correlation",
    "event_regressor",
    "event_response",
    "fit_regressors",
    "fit_responses",
    "fitted_features",
    "joint_ica",
    "joint_ica_across",
    "judge_component",
    "leave_out",
    "linking_test",
    "moved_trials",
    "pair_by_trials",
    "parallel_ica",
    "physiological_nuisances",
    "ppi_regressor",
    "prepare_features",
    "relate_loadings",
    "series_regressor",
    "subjects_needed",
    "trial_amplitudes",
    "trial_discriminant",
    "trial_latencies",
    "trial_links",
    "trial_nuisances",
    "trial_powers",
    "trial_regressor",
    "trial_sources",
    "wave_filter",
    "wave_region_links",
    "wave_sizes",
]
