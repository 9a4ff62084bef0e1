"""What `eegfuse check` finds wrong with a comparison, and what it says of its cells."""

from collections import Counter

import numpy as np

from eegfuse import DataError, InputError
from eegfuse._plan import (
    SLOPE,
    Comparison,
    between_factors,
    group_notes,
    mark_name,
    participants_file,
    plan_comparison,
    require_marks,
)
from eegfuse.stats import contrast_dof

from .planning import SecondLevel, has_enough

_ENTANGLED = 5  # variance inflation by the nuisances, at which little of a factor is left to test


def _require_cells(level: SecondLevel, comparison: Comparison) -> None:
    study, key = level.study, f"`comparisons.{comparison.name}`"
    for cell in comparison.cells:
        if not any(level.labels.cell(label, cell) for label in study.subjects):
            remedy = "Correct the level, and see that `task` and `sessions` let it in."
            raise InputError(
                study.source, f"No subject has {cell}, so a cell of {key} is empty", remedy
            )
    states = {mark_name(state) for state in comparison.factors.get("state", ())}
    require_marks(f"comparisons.{comparison.name}", states, study, level.config)
    if not has_enough(comparison, comparison.groups):
        counts = Counter(comparison.groups.values())
        listed = ", ".join(f"{group}: {counts[group]}" for group in comparison.weights)
        cause = f"A cell of {key} is empty or has too few subjects ({listed})"
        raise InputError(study.source, cause, "Each needs two, or three for a slope.")


def _require_estimable(level: SecondLevel, comparison: Comparison, file: str) -> None:
    design, contrast = comparison.design(list(comparison.groups))
    key, named = f"`comparisons.{comparison.name}`", ", ".join(comparison.nuisances)
    try:
        contrast_dof(design, contrast)
    except DataError:
        if not named:
            raise InputError(
                file, f"The measure of {key} does not vary", "Choose another."
            ) from None
        cause = (
            f"The nuisances ({named}) determine the factor of {key}, or leave no subject to spare"
        )
        raise InputError(file, cause, "Take out that nuisance, or the comparison.") from None
    n_own = len(comparison.weights) * (1 + bool(comparison.slopes))
    adjusted, plain = (
        np.sum((contrast[:n] @ np.linalg.pinv(design[:, :n])) ** 2) for n in (len(contrast), n_own)
    )
    if adjusted > _ENTANGLED * plain:
        level.study.problems.warn(
            file,
            f"The nuisances ({named}) go so closely with the factor of {key} that they raise its "
            f"variance {adjusted / plain:.0f}-fold. It will find little.",
        )


def check_comparisons(level: SecondLevel) -> None:
    """Add to the study's problems, and note each comparison's counts in it."""
    study, config = level.study, level.config
    file = participants_file(config, study.source)
    grouping = [*config["nuisances"]["groups"]]
    grouping += config["covariates"]["groups"] if "covariates" in config["analyses"] else []
    for name, factors in config["comparisons"].items():
        with study.problems.collecting():
            comparison = plan_comparison(study, config, level.labels, name)
            grouping += [key for key, by in between_factors(factors).items() if by != SLOPE]
            counts = Counter(comparison.groups.values())
            study.comparisons[name] = {
                ", ".join(filter(None, [group, cell])): counts[group]
                for group in comparison.weights
                for cell in comparison.cells
            }
            _require_cells(level, comparison)
            _require_estimable(level, comparison, file)
            for label, why in comparison.left_out.items():
                study.problems.warn(
                    study.source, f"Subject {label} {why}, and is left out of {name}."
                )
            if not any(test.comparison == comparison for test in level.tests.values()):
                cause = f"No measure of the study can be compared by `comparisons.{name}`"
                raise InputError(study.source, cause, "Add an analysis that has its cells.")
    try:
        notes = group_notes(file, grouping) if grouping else []
    except InputError:  # whoever needs the table has reported that
        notes = []
    for note in notes:
        study.problems.warn(file, note)
