"""Separate single trials into Gaussian sources, and predict behaviour from them."""

from eegfuse._analyses.gaussian_sources.files import Sources, write_gaussian_sources
from eegfuse._analyses.shared.evoked_files import write_skipped
from eegfuse._analyses.shared.trials import Trials, read_responses
from eegfuse._engine import logged
from eegfuse._io import read_result, write_result
from eegfuse.evoked import fit_behaviour, gaussian_sources

MIN_TRIALS = 20

with logged(snakemake) as (inputs, outputs, params):
    trials, settings = read_result(inputs.trials, Trials), params.settings
    if params.condition and len(trials.data):
        trials = trials.where(trials.conditions == params.condition)
    if len(trials.data) < MIN_TRIALS:
        write_skipped(
            dict(outputs), f"It needs {MIN_TRIALS} trials, and {len(trials.data)} were kept."
        )
    else:
        found = gaussian_sources(
            trials.data,
            settings["n_components"],
            onset=trials.onset if settings["detrend"] else None,
            order=settings["order"],
            rank_method=settings["rank_method"],
            n_dimensions=len(trials.data) // 3,
        )
        (responses, notes), behaviour = read_responses(trials, settings["behaviour"]), None
        if len(set(responses) - {""}) > 1:
            behaviour = fit_behaviour(
                found.sources[responses != ""],
                responses[responses != ""],
                n_permutations=settings["n_permutations"],
                seed=params.seed,
            )
        write_gaussian_sources(dict(outputs), trials, found, behaviour, notes)
        write_result(outputs.sources, Sources(trials, found.sources, found.mixing, responses))
