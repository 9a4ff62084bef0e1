"""Write the report."""

from pathlib import Path

from eegfuse.report import render_report
from eegfuse.study import open_results
from eegfuse.study._job import logged
from eegfuse.study._writing import write_text

with logged(snakemake) as (inputs, outputs, params):
    write_text(outputs.page, render_report(open_results(Path(inputs.description).parent)))
