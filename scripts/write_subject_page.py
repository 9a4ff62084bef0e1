"""Write one subject's page."""

from eegfuse.report._subject import subject_page
from eegfuse.study._job import logged
from eegfuse.study._writing import write_text

with logged(snakemake) as (inputs, outputs, params):
    write_text(outputs.page, subject_page(params.subject, params.files, params.space))
