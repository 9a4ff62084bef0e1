"""What the report says of canonical correlation."""

from functools import partial

from eegfuse._pages.html import Section, section_by_folder
from eegfuse._results import Results

from ..fusion.report.components import paired_cards

CCA_METHOD = (
    "ERPs and maps were also paired by canonical correlation of their leading principal components."
)


def cca_section(results: Results) -> Section:
    guide = (
        "Pairs of an ERP and a map whose strengths correlate most over subjects, per SD of "
        "their loadings."
    )
    return section_by_folder("CCA", guide, results.folders("cca"), partial(paired_cards, results))
