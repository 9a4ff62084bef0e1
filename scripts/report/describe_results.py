"""Record the config, versions, inputs and what ran."""

from eegfuse._engine import logged
from eegfuse._io import write_json, write_rows, write_text
from eegfuse._results import BIDS_IGNORE, Checksums, checksums, dataset_description

with logged(snakemake) as (inputs, outputs, params):
    rows = [row for file in inputs.checksums for row in Checksums.load(file).files]
    rows += checksums(inputs.others)
    write_rows(outputs.inputs, list({row.file: vars(row) for row in rows}.values()))
    write_json(outputs.study, params.study)
    write_text(outputs.ignore, BIDS_IGNORE)
    write_json(outputs.description, dataset_description(params.config, params.versions))
