"""A row of group/findings.tsv, the one table of every test."""

from dataclasses import dataclass

FINDINGS_FILE = "group/findings.tsv"
IMBALANCES_FILE = "group/imbalances.tsv"


@dataclass(frozen=True, kw_only=True)
class Finding:
    comparison: str | None = None
    analysis: str
    title: str
    folder: str  # in the results
    p: float  # corrected within the test, such as over its voxels
    p_corrected: float  # over `n_tests` too
    found: bool
    kind: str  # a measure's kind for the second level; else link, subject, own_anatomy or method
    unit: str = ""
    n_tests: int = 1  # that ask the same question
    can_pass: bool = True  # false where the subjects are too few for any effect to pass
    subject: str | None = None  # for a test within one person
    tables: str = ""  # the files in `folder` that hold the p of each part, such as each cluster
