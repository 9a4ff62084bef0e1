"""Decompose again with other electrodes, masks or recordings, and match the components."""

from eegfuse._analyses.variants.fits import compare_variants
from eegfuse._engine import logged
from eegfuse._io import read_result, write_json, write_rows
from eegfuse._results import Features
from eegfuse.fusion import JointIca
from eegfuse.stats import fisher_mean

with logged(snakemake) as (inputs, outputs, params):
    main = read_result(inputs.features, Features), read_result(inputs.fit, JointIca)
    rows = compare_variants(
        main,
        params.condition,
        params.pairs[params.condition],
        params.settings | {"recordings": params.recordings},
        selection_file=inputs.selection,
        mask=inputs.mask or None,
        joint=params.joint | {"seed": params.seed, "n_threads": snakemake.threads},
    )
    write_rows(outputs.comparison, rows, ["kind", "label"])
    variants = [
        {
            "kind": kind,
            "label": name,
            "map_r": fisher_mean(
                [row["map_r"] for row in rows if (row["kind"], row["label"]) == (kind, name)]
            ),
        }
        for kind, name in dict.fromkeys((row["kind"], row["label"]) for row in rows)
    ]
    write_json(outputs.summary, {"variants": variants})
