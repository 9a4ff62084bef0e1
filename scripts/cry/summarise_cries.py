"""Summarise each infant's bouts, and relate that to a score."""

import math
from dataclasses import asdict

from eegfuse._analyses.cry.files import BOUT_COLUMNS, BoutsRecord, bout_rows
from eegfuse._analyses.cry.plan import read_infants
from eegfuse._engine import logged
from eegfuse._io import write_json, write_rows
from eegfuse.modes import relate_to_scores, summarise_bouts

with logged(snakemake) as (inputs, outputs, params):
    infants, scores = read_infants(params.table, params.score, params.files)
    records = dict(zip(params.files, map(BoutsRecord.load, inputs.records), strict=True))
    bouts, rows = bout_rows(records, infants), []
    for infant in dict.fromkeys(infants.values()):
        coupling = summarise_bouts(b["correlation"] for b in bouts if b["infant"] == infant)
        rows.append({"infant": infant, **asdict(coupling), "score": scores.get(infant, math.nan)})
    write_rows(outputs.bouts, bouts, BOUT_COLUMNS)
    write_rows(outputs.infants, rows)
    relation = relate_to_scores([row["ratio"] for row in rows], [row["score"] for row in rows])
    recordings = {
        name: {"file": file, "infant": infants[name], "n_bouts": len(records[name].bouts)}
        for name, file in params.files.items()
    }
    summary = {"score": params.score, "relation": asdict(relation) if params.score else None}
    write_json(outputs.summary, summary | {"recordings": recordings})
