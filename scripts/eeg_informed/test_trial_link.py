"""Give the verdict across trials, and describe the measures."""

from pathlib import Path

from eegfuse._analyses.eeg_informed.definitions import Definitions
from eegfuse._analyses.eeg_informed.describing import describe_trials
from eegfuse._analyses.eeg_informed.verdict import trial_verdicts
from eegfuse._engine import logged
from eegfuse._io import write_json, write_rows
from eegfuse._results import AtlasChoice, Selection

with logged(snakemake) as (inputs, outputs, params):
    definitions = Definitions.load(inputs.definitions)
    study = definitions, params.conditions, Selection.load(inputs.selection)
    verdicts = trial_verdicts(
        *study,
        AtlasChoice(inputs.atlas, inputs.atlas_labels, params.space),
        **params.regions,
        n_permutations=params.n_permutations,
        seed=params.seed,
    )
    described = describe_trials(*study, root=Path(outputs.summary).parents[2])
    for table in ("pairs", "components"):
        rows = [
            {"condition": name} | {key: value for key, value in row.items() if key != "slopes"}
            for name, verdict in verdicts.items()
            for row in verdict[table]
        ]
        write_rows(outputs[table], rows, ["condition"])
    write_rows(outputs.subjects, described["subjects"], ["subject"])
    write_json(outputs.summary, {"verdicts": verdicts, **described})
