"""The table of the optional analyses, and what is asked of all of them together."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from eegfuse import InputError
from eegfuse._plan import Config, Labels, Need, Study, comparison_conflicts
from eegfuse._second_level.checks import check_comparisons
from eegfuse._second_level.planning import SecondLevel

from .across_conditions.plan import AcrossConditions
from .analysis import Analysis
from .bubbles.plan import Bubbles
from .cca.plan import Cca
from .channel_pools.plan import ChannelPools
from .coupling.plan import Coupling
from .covariates.plan import Covariates
from .cry.plan import Cry
from .eeg_informed.plan import EegInformed
from .erp_statistics.plan import ErpStatistics
from .fusion.plan import Fusion
from .gaussian_sources.plan import GaussianSources
from .locked_erps.plan import LockedErps
from .parallel_ica.plan import ParallelIca
from .regions.plan import Regions
from .seifa.plan import Seifa
from .separation.plan import Separation
from .spectra.plan import Spectra
from .standard import standard_measures
from .time_frequency.plan import TimeFrequency
from .timecourses.plan import TimeCourses
from .trial_ica.plan import TrialIca
from .variants.plan import Variants

ANALYSES: tuple[type[Analysis], ...] = (
    Seifa,
    GaussianSources,
    Bubbles,
    ChannelPools,
    ErpStatistics,
    Covariates,
    Regions,
    Cca,
    ParallelIca,
    Variants,
    EegInformed,
    TrialIca,
    LockedErps,
    Coupling,
    TimeCourses,
    TimeFrequency,
    Spectra,
    AcrossConditions,
    Separation,
    Cry,
)


def chosen_analyses(config: Config) -> list[type[Analysis]]:
    """Those that the config names, and those that they or ``fusion.erp_source`` bring along."""
    source = config["fusion"]["erp_source"]
    named = [
        analysis
        for analysis in ANALYSES
        if analysis.name in config["analyses"] or analysis.erp_source == source
    ]
    brought = {name for analysis in named for name in analysis.brings}
    return [analysis for analysis in ANALYSES if analysis in named or analysis.name in brought]


def _with_fusion(chosen: list[type[Analysis]]) -> list[type[Analysis]]:
    return [Fusion, *chosen]


def needs(config: Config) -> Need:
    """The most that any of the chosen analyses asks of a study."""
    chosen = chosen_analyses(config)
    if any(analysis.needs_trials for analysis in chosen):
        return "trials"
    is_plain = (
        chosen and all(analysis.takes_signal_files for analysis in chosen) and not config["export"]
    )
    return "signals" if is_plain else "cleaning"


def analysis_conflicts(config: Config) -> Iterator[str]:
    if config["signal_files"] and needs(config) != "signals":
        names = " and ".join(analysis.name for analysis in ANALYSES if analysis.takes_signal_files)
        yield f"signal_files serve the analyses {names}. Name only those in `analyses`."
    yield from comparison_conflicts(config)
    for analysis in _with_fusion(chosen_analyses(config)):
        yield from analysis.conflicts(config)


def needs_clock(study: Study, config: Config) -> bool:
    """Whether any chosen analysis puts the EEG itself on the scanner's clock."""
    labels = Labels(study, config)
    with suppress(InputError):  # the analysis's own check reports that
        return any(kind(study, config, labels).needs_clock for kind in chosen_analyses(config))
    return False


def plan_tests(fusion: Fusion, chosen: list[Analysis]) -> SecondLevel:
    measures = chain(standard_measures(fusion), *(analysis.measures() for analysis in chosen))
    return SecondLevel(fusion.study, fusion.config, fusion.labels, measures)


def check_analyses(study: Study, config: Config) -> None:
    """Add to the study's problems."""
    chosen, labels = chosen_analyses(config), Labels(study, config)
    if config["features"] and (
        raw := sorted(analysis.name for analysis in chosen if analysis.needs_raw_eeg)
    ):
        study.problems.error(
            study.source,
            f"A features table has no single trials for {', '.join(raw)}. Give bids_dir, or take "
            "this out of `analyses` and `fusion.erp_source`.",
        )
    for analysis in _with_fusion(chosen):
        if study.subjects or analysis.takes_signal_files:
            analysis(study, config, labels).check()
    if study.subjects and study.is_preprocessed:
        analyses = [analysis(study, config, labels) for analysis in chosen]
        check_comparisons(plan_tests(Fusion(study, config, labels), analyses))
