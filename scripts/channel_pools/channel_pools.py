"""Cluster the subjects' components into a channel map, and apply it to their ERPs."""

from eegfuse import DataError
from eegfuse._analyses.channel_pools.files import read_decomposed, write_pools
from eegfuse._analyses.shared.evoked_files import placed_info
from eegfuse._engine import logged
from eegfuse._io import pick_channels
from eegfuse.evoked import SubjectComponents, channel_pools, sphere_forward, split_map

with logged(snakemake) as (inputs, outputs, params):
    files, settings = dict(zip(params.subjects, inputs.components, strict=True)), params.settings
    subjects, makers, notes = read_decomposed(files, inputs.selection, params.conditions)
    first = next(iter(subjects.values()))
    keys = ("window", "polarity", "n_clusters", "leave_one_out", "suppress_overlap")
    pools = channel_pools(
        [
            SubjectComponents(
                decomposed.mixing, decomposed.in_order(params.conditions), decomposed.converged
            )
            for decomposed in map(subjects.get, makers)
        ],
        first.times,
        channels=pick_channels(settings["channels"], first.channels, params.source),
        seed=params.seed,
        **{key: settings[key] for key in keys},
    )
    patterns = [pools.pattern, *pools.subject_patterns]
    try:
        forward = sphere_forward(placed_info(first.channels, first.positions))
        if len(forward.ch_names) < len(first.channels):
            raise DataError("Some channels have no position.")
        distinct = patterns if settings["leave_one_out"] else patterns[:1]
        pairs = [split_map(pool_map, forward) for pool_map in distinct] * (
            len(patterns) // len(distinct)
        )
    except DataError as error:
        pairs = [None] * len(patterns)
        notes.append(f"The map is not split into left and right. {error}")
    weights = zip([pools.weights, *pools.subject_weights], pairs, strict=True)
    maps = dict(zip([None, *makers], weights, strict=True))
    pooled = dict(zip(params.subjects, outputs.pooled, strict=True))
    write_pools(dict(outputs), pooled, subjects, params.conditions, pools, maps, notes)
