"""The subjects of one test, and what is said of its design and of its peak."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.stats import t as student

from eegfuse._conventions import LEVEL
from eegfuse._plan import Comparison
from eegfuse._results import EVERY_CONDITION, Record, Selection
from eegfuse.stats import contrast_dof, contrast_test

from .measure import Term


@dataclass
class Sample:
    title: str
    kind: str
    terms: dict[str, list[Term]]  # by subject
    comparison: Comparison | None
    left_out: dict[str, str] = field(default_factory=dict)  # subject: why

    def drop(self, label: str, why: str) -> None:
        del self.terms[label]
        self.left_out[label] = why

    @property
    def model(self) -> dict[str, Any]:
        """The ``design`` and ``contrast`` of the tests in ``stats``; empty against zero."""
        if not self.comparison:
            return {}
        design, contrast = self.comparison.design(list(self.terms))
        return {"design": design, "contrast": contrast}

    @property
    def full_model(self) -> dict[str, Any]:
        return self.model or {"design": np.ones((len(self.terms), 1)), "contrast": [1]}

    def summary(self, values: np.ndarray) -> dict[str, Any]:
        """The design, and the effect's size in ``values``, which has one for each subject."""
        model, comparison = self.full_model, self.comparison
        fit = contrast_test(values[:, None], **model, n_permutations=1)
        effect, t, design = float(fit.effect[0]), float(fit.t[0]), model["design"]
        margin = student.isf(LEVEL / 2, contrast_dof(**model)) * abs(effect / t) if t else np.nan
        coefficients, _, rank, _ = np.linalg.lstsq(design, values)
        spread = np.linalg.norm(values - design @ coefficients) / np.sqrt(len(values) - rank)
        rows: list[dict[str, Any]] = [
            {"subject": label, "value": value}
            for label, value in zip(self.terms, values, strict=True)
        ]
        for row in rows if comparison else ():
            assert comparison
            row["group"] = comparison.groups[row["subject"]]
            row["measure"] = comparison.slopes.get(row["subject"])
        per_sd = (
            np.std([r["measure"] for r in rows], ddof=1) if comparison and comparison.slopes else 1
        )
        return {
            "left_out": self.left_out,
            "counts": Counter(row.get("group", "all") for row in rows),
            "peak": {
                "effect": effect,
                "interval": [effect - margin, effect + margin],
                "d": effect * per_sd / spread if spread else np.nan,
                "subjects": rows,
            },
        }


def read_sample(spec: Mapping[str, Any], selection_file: str) -> Sample:
    """``spec`` is from ``SecondLevel.spec``. Subjects whom a step has found unfit are left out."""
    comparison = Comparison(**spec["comparison"]) if spec["comparison"] else None
    terms = {label: source["terms"] for label, source in spec["sources"].items()}
    sample, selection = (
        Sample(spec["title"], spec["kind"], terms, comparison),
        Selection.load(selection_file),
    )
    if comparison:
        sample.left_out |= comparison.left_out
        lacking = (label for label in comparison.groups if label not in terms)
        sample.left_out |= dict.fromkeys(lacking, "does not have this measure in every cell")
    for label, source in spec["sources"].items():
        findings = [selection.unfit(modality).get(label, {}) for modality in spec["modalities"]]
        findings += [Record.load(file).unfit for file in source["records"]]
        names = (EVERY_CONDITION, *spec["conditions"])
        if reasons := [unfit[name] for unfit in findings for name in names if name in unfit]:
            sample.drop(label, reasons[0])
    return sample
