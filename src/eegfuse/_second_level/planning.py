"""Which measures are tested, how, and on whose files."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from eegfuse import InputError
from eegfuse._conventions import MIN_GROUP_SUBJECTS
from eegfuse._plan import Comparison, Config, Labels, Skipped, Study, Wildcards, plan_comparison
from eegfuse._results import Paths

from .measure import Measure, Source

MIN_IN_A_GROUP = 2  # with one, a group's spread is unknown


@dataclass(frozen=True)
class GroupTest:
    folder: str  # in the results
    measure: Measure
    comparison: Comparison | None  # None: against zero
    sources: dict[str, Source]  # by subject

    @property
    def summary(self) -> str:
        if self.measure.kind == "maps":
            return f"{self.folder}.json"
        return f"{self.folder}/{'summary' if self.measure.kind == 'map' else 'test'}.json"

    def described(self) -> dict[str, Any]:
        """For the report, and for the verdict."""
        return {
            "folder": self.folder,
            "summary": self.summary,
            "analysis": self.measure.folder.partition("/")[0],
            "comparison": self.comparison.name if self.comparison else None,
            **{key: getattr(self.measure, key) for key in ("title", "kind", "unit", "family")},
        }


def has_enough(comparison: Comparison, subjects: Iterable[str]) -> bool:
    counts = Counter(comparison.groups[subject] for subject in subjects)
    least = MIN_IN_A_GROUP + bool(comparison.slopes)
    return counts.total() >= MIN_GROUP_SUBJECTS and all(
        counts[g] >= least for g in comparison.weights
    )


class SecondLevel:
    """The jobs are named by the wildcard ``test``: the test's folder under group/."""

    def __init__(
        self, study: Study, config: Config, labels: Labels, measures: Iterable[Measure]
    ) -> None:
        self.study, self.config, self.labels = study, config, labels
        self._measures, self._paths = measures, Paths(Path(config["results_dir"]))
        self.skipped: list[Skipped] = []

    @cached_property
    def comparisons(self) -> list[Comparison]:
        planned = []
        for name in self.config["comparisons"]:
            with suppress(InputError):  # the checks report that
                planned.append(plan_comparison(self.study, self.config, self.labels, name))
        return planned

    def _compared_source(
        self, measure: Measure, comparison: Comparison, label: str
    ) -> Source | None:
        summed = Source([], [])
        for name, weight in comparison.cells.items():
            cell = self.labels.cell(label, name)
            if not (cell and (source := measure.source(cell))):
                return None
            summed.terms.extend((file, key, weight * w) for file, key, w in source.terms)
            summed.records.extend(source.records)
        return summed

    def _tests_of(self, measure: Measure) -> Iterator[GroupTest]:
        if measure.against_zero:
            found = {label: measure.source(s) for label, s in self.study.subjects.items()}
            sources = {label: source for label, source in found.items() if source}
            if len(sources) >= MIN_GROUP_SUBJECTS:
                yield GroupTest(f"group/{measure.folder}", measure, None, sources)
        for comparison in self.comparisons if measure.compared else ():
            if "state" in comparison.factors and not measure.by_state:
                continue
            found = {s: self._compared_source(measure, comparison, s) for s in comparison.groups}
            sources = {label: source for label, source in found.items() if source}
            if has_enough(comparison, sources):
                folder = f"group/comparisons/{comparison.name}/{measure.folder}"
                yield GroupTest(folder, measure, comparison, sources)
            else:
                why = f"Only {len(sources)} subjects have it in every cell, too few for the groups."
                self.skipped.append(Skipped(f"{comparison.name} ({measure.title})", why))

    @cached_property
    def tests(self) -> dict[str, GroupTest]:
        """By their folder under group/."""
        tests = (test for measure in self._measures for test in self._tests_of(measure))
        return {test.folder.removeprefix("group/"): test for test in tests}

    @property
    def summaries(self) -> list[str]:
        return [self._paths.result(test.summary) for test in self.tests.values()]

    @property
    def described(self) -> list[dict[str, Any]]:
        return [test.described() for test in self.tests.values()]

    def pattern(self, *kinds: str) -> str:
        """A wildcard constraint for the tests of these kinds."""
        names = (name for name, test in self.tests.items() if test.measure.kind in kinds)
        return "|".join(map(re.escape, names)) or "none"

    def files(self, pattern: str = "{test}") -> Callable[[Wildcards], list[str]]:
        """The inputs of the test whose folder under group/ has this pattern."""

        def inputs(wildcards: Wildcards) -> list[str]:
            files: list[str] = []
            for source in self.tests[pattern.format(**wildcards)].sources.values():
                for file, _, _ in source.terms:
                    files += [file] if isinstance(file, str) else file
                files += source.records
            return list(dict.fromkeys(files))

        return inputs

    def spec(self, pattern: str = "{test}") -> Callable[[Wildcards], dict[str, Any]]:
        """The same test as plain values, for ``read_spec``."""

        def plain(wildcards: Wildcards) -> dict[str, Any]:
            test = self.tests[pattern.format(**wildcards)]
            return {
                **{key: getattr(test.measure, key) for key in ("title", "kind")},
                "modalities": list(test.measure.modalities),
                "conditions": list(test.measure.conditions),
                "sources": {label: vars(source) for label, source in test.sources.items()},
                "comparison": asdict(test.comparison) if test.comparison else None,
            }

        return plain
