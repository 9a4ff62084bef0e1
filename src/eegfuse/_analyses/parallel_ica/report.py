"""What the report says of parallel ICA by subjects."""

from functools import partial

from eegfuse._pages.html import Section, section_by_folder
from eegfuse._results import Results

from ..fusion.report.components import paired_cards

PARALLEL_ICA_METHOD = (
    "Each modality was also decomposed alone, and the components were paired by the rank "
    "correlation of their loadings."
)


def parallel_ica_section(results: Results) -> Section:
    guide = "Each modality decomposed alone, then paired by the loadings."
    cards = partial(paired_cards, results)
    return section_by_folder(
        "Parallel ICA by subjects", guide, results.folders("parallel_ica"), cards
    )
