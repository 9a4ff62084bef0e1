from .analysis import Analysis, Wildcards
from .confounds import choose_confounds
from .coupling.averages import write_mark_averages
from .coupling.fitting import fit_runs, write_fits
from .coupling.foci import write_foci
from .coupling.own_series import prepared_on_t1w, raw_on_t1w
from .coupling.own_space import OwnSpace
from .coupling.planning import Coupling
from .coupling.runs import scanned_runs
from .coupling.signals import eeg_signal
from .coupling.tables import write_coupling_tables
from .covariates import covariate_rows
from .evoked.bubbles import read_masks, write_bubbles
from .evoked.channel_pools import Decomposed, read_decomposed, write_pools
from .evoked.common import placed_info, write_skipped
from .evoked.erp_statistics import read_pooled, write_statistics
from .evoked.gaussian_sources import Sources, write_gaussian_sources
from .evoked.seifa import split_half_gain_db, write_seifa
from .evoked.trials import Trials, gather_trials, read_responses
from .fused import Fusion
from .joint_files import fit_summary, trust_columns
from .joint_records import RobustnessRecord, size_columns
from .link_files import LinkRecord, link_summary, read_link, write_pairs
from .oscillations.group import write_oscillations
from .oscillations.subject import write_spectra, write_time_frequency
from .paired_components import link_columns
from .regional.relations import write_relations
from .regional.series import cleaned_series, region_means
from .regions import localiser_regions, own_localisers, read_regions, write_regions
from .scanner import declare_loops, heartbeat_record, scanner_volumes, volume_marks
from .second_level.arrays import write_array_test
from .second_level.averages import grand_average
from .second_level.balance import warn_of_imbalances
from .second_level.findings import FINDING_COLUMNS, finding_rows
from .second_level.loadings import cell_loadings
from .second_level.maps import write_map_test, write_map_tests
from .second_level.measure import Measure, Source
from .second_level.planning import SecondLevel
from .second_level.sample import read_sample
from .signals.cry import BOUT_COLUMNS, BoutsRecord, bout_rows, read_infants, write_bouts
from .signals.separation import write_separation
from .single_trial.cutting import TrialCutter
from .single_trial.defining import define_measures
from .single_trial.definitions import Definitions
from .single_trial.describing import describe_trials
from .single_trial.fitting import fit_trials
from .single_trial.locked import locked_averages, write_locked_erps
from .single_trial.measuring import measure_trials, trial_rows
from .single_trial.parallel import decompose_group, pair_rows, reduce_subject
from .single_trial.verdict import trial_verdicts
from .table import (
    ANALYSES,
    analysis_conflicts,
    check_analyses,
    chosen_analyses,
    needs,
    needs_clock,
    plan_tests,
)
from .variant_fits import compare_variants

__all__ = [
    "ANALYSES",
    "BOUT_COLUMNS",
    "FINDING_COLUMNS",
    "Analysis",
    "BoutsRecord",
    "Coupling",
    "Decomposed",
    "Definitions",
    "Fusion",
    "LinkRecord",
    "Measure",
    "OwnSpace",
    "RobustnessRecord",
    "SecondLevel",
    "Source",
    "Sources",
    "TrialCutter",
    "Trials",
    "Wildcards",
    "analysis_conflicts",
    "bout_rows",
    "cell_loadings",
    "check_analyses",
    "choose_confounds",
    "chosen_analyses",
    "cleaned_series",
    "compare_variants",
    "covariate_rows",
    "declare_loops",
    "decompose_group",
    "define_measures",
    "describe_trials",
    "eeg_signal",
    "finding_rows",
    "fit_runs",
    "fit_summary",
    "fit_trials",
    "gather_trials",
    "grand_average",
    "heartbeat_record",
    "link_columns",
    "link_summary",
    "localiser_regions",
    "locked_averages",
    "measure_trials",
    "needs",
    "needs_clock",
    "own_localisers",
    "pair_rows",
    "placed_info",
    "plan_tests",
    "prepared_on_t1w",
    "raw_on_t1w",
    "read_decomposed",
    "read_infants",
    "read_link",
    "read_masks",
    "read_pooled",
    "read_regions",
    "read_responses",
    "read_sample",
    "reduce_subject",
    "region_means",
    "scanned_runs",
    "scanner_volumes",
    "size_columns",
    "split_half_gain_db",
    "trial_rows",
    "trial_verdicts",
    "trust_columns",
    "volume_marks",
    "warn_of_imbalances",
    "write_array_test",
    "write_bouts",
    "write_bubbles",
    "write_coupling_tables",
    "write_fits",
    "write_foci",
    "write_gaussian_sources",
    "write_locked_erps",
    "write_map_test",
    "write_map_tests",
    "write_mark_averages",
    "write_oscillations",
    "write_pairs",
    "write_pools",
    "write_regions",
    "write_relations",
    "write_seifa",
    "write_separation",
    "write_skipped",
    "write_spectra",
    "write_statistics",
    "write_time_frequency",
]
