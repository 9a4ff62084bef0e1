"""What the report says of the loadings against the participants' columns."""

from pathlib import Path

from eegfuse._pages.html import Block, Folded, Section, frame_table, section_by_folder
from eegfuse._results import Results, read_frame

COVARIATES_METHOD = "The loadings were tested against the participants' properties by permutation."


def _covariates(folder: Path) -> list[Block]:
    tests = read_frame(folder / "tests.tsv")
    headings = {"column": "Column", "component": "Component", "test": "Test", "statistic": "Value"}
    headings |= {"p": "Corrected p", "n": "Subjects"}
    passing = tests[tests["significant"]]
    first = frame_table(passing, headings) if len(passing) else "No test survives correction."
    return [first, Folded("All tests", [frame_table(tests, headings)])]


def covariates_section(results: Results) -> Section:
    guide = (
        "JointICA loadings against groups (F) and measures (r). The sign of r is that of the "
        "loadings in the result files."
    )
    return section_by_folder("Participants", guide, results.folders("covariates"), _covariates)
