"""Correct the tests for one another, and list what may be called a finding."""

from pathlib import Path

from eegfuse._analyses.findings import write_findings
from eegfuse._engine import logged

with logged(snakemake) as (inputs, outputs, params):
    root = Path(outputs.findings).parents[1]
    write_findings(root, params.tests, params.folders, params.comparisons)
