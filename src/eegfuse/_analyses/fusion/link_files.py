"""The tests of one condition's link, their correction over conditions, and their files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eegfuse._conventions import against_average
from eegfuse._io import read_result, write_columns, write_rows
from eegfuse._results import Features, Files
from eegfuse.fmri import Atlas
from eegfuse.fusion import (
    ComponentLinks,
    LinkingTest,
    WaveRegionLinks,
    detectable_correlation,
    subjects_needed,
)
from eegfuse.stats import Judgement, judge

_MEASURED_R = (0.3, 0.5, 0.7)  # the rows of the table of subjects needed
_TRUE_R = 0.8  # a strong link, for which the reliabilities give the subjects needed


@dataclass(frozen=True)
class LinkRecord:
    study: LinkingTest
    pairs: WaveRegionLinks
    components: ComponentLinks


@dataclass(frozen=True)
class Link:
    """One condition's tests, among those of all conditions."""

    record: LinkRecord
    other_p_values: Sequence[float]  # of the other conditions' study-wide tests

    @property
    def n_conditions(self) -> int:
        return 1 + len(self.other_p_values)

    def judged(self, p_values: ArrayLike = ()) -> Judgement:
        """The verdict on pairs or components, from p values that are corrected among them."""
        return judge(
            p_values,
            self.n_conditions,
            study_p=self.record.study.p_value,
            other_study_p=self.other_p_values,
            explained_away=self.record.study.gain_only,
        )

    @property
    def gain_only(self) -> bool:
        return self.judged().passes and self.record.study.gain_only


def read_link(files: Mapping[str, str], condition: str) -> Link:
    records = {name: read_result(file, LinkRecord) for name, file in files.items()}
    return Link(records.pop(condition), [record.study.p_value for record in records.values()])


def _as_tested(values: np.ndarray, scale_subjects: bool) -> np.ndarray:
    sds = values.std(axis=tuple(range(1, values.ndim)), keepdims=True)
    return values / sds if scale_subjects else values


def _power(link: Link, n_subjects: int) -> dict[str, Any]:
    pairs = link.record.pairs
    n_tests, taken = pairs.p_values.size * link.n_conditions, n_subjects - pairs.n_free
    power: dict[str, Any] = {
        "n_tests": n_tests,
        "detectable_r": detectable_correlation(pairs.n_free, n_tests),
        "needed": [{"r": r, "n": subjects_needed(r, n_tests) + taken} for r in _MEASURED_R],
    }
    typical = [
        np.median(reliability) for reliability in (pairs.wave_reliability, pairs.region_reliability)
    ]
    if not np.isnan(typical).all():
        # A modality without halves counts as free of noise, so the figure is then a lower bound.
        r = _TRUE_R * float(np.sqrt(np.nanprod(typical)))
        power["by_reliability"] = {
            "true_r": _TRUE_R,
            "measured_r": r,
            "n": subjects_needed(r, n_tests) + taken if r else None,
            "is_lower_bound": bool(np.isnan(typical).any()),
        }
    return power


def link_summary(
    link: Link, features: Features, nuisances: list[str], atlas: Atlas | None, scale_subjects: bool
) -> dict[str, Any]:
    """The parts of summary.json on the link."""
    study, pairs, subjects = link.record.study, link.record.pairs, features.subjects
    waves, regions = pairs.waves, pairs.regions
    columns = np.arange(regions.members.shape[1])
    places = [features.maps.peak(columns == voxel) for voxel in regions.peak_voxels]
    labels = [atlas.name_at(list(place.values())) if atlas else "" for place in places]
    return {
        "linking_test": {
            **{key: getattr(study, key) for key in ("statistic", "p_value", "null", "parts")},
            **{key: getattr(study, key) for key in ("gain_r", "gain_p", "p_without")},
            "p_corrected": link.judged().study_p,
            "n_conditions": link.n_conditions,
            "gain_only": link.gain_only,
            "carried_by": None if study.carried_by is None else subjects[study.carried_by],
            "nuisances": nuisances,
        },
        "waves": [
            {
                "name": name,
                "latency_ms": round(1000 * waves.latencies_s[row], 1),
                "span_ms": (1000 * waves.spans_s[row]).round(1),
                "channel": features.channels[waves.channels[row]],
                "sign": waves.signs[row],
                "reliability": pairs.wave_reliability[row],
                "shape": waves.shapes[row],
            }
            for row, name in enumerate(waves.names)
        ],
        "regions": [
            {
                "name": name,
                **places[row],
                "region": labels[row] or None,
                "n_voxels": regions.members[row].sum(),
                "sign": regions.signs[row],
                "reliability": pairs.region_reliability[row],
            }
            for row, name in enumerate(regions.names)
        ],
        "grand_average_as_given": against_average(
            _as_tested(features.erps, scale_subjects).mean(axis=0)
        ),
        "power": _power(link, len(subjects)),
    }


def write_pairs(outputs: Files, link: Link, features: Features, scale_subjects: bool) -> None:
    """Write a rule's outputs ``pairs``, ``sizes`` and ``regions``."""
    pairs = link.record.pairs
    waves, regions, verdict = pairs.waves, pairs.regions, link.judged(pairs.p_values)
    rows = [
        {
            "wave": waves.names[i],
            "region": regions.names[j],
            "r": pairs.correlations[i, j],
            "p": verdict.p_values[i, j],
            "relative_r": pairs.relative_correlations[i, j],
            "linked": verdict.found[i, j],
            "subject": features.subjects[pairs.most_influential[i, j]],
            "p_without": link.judged(pairs.p_without).p_values[i, j],
        }
        for i, j in np.ndindex(pairs.p_values.shape)
    ]
    write_rows(outputs["pairs"], rows)
    sizes = {"subject": features.subjects}
    for kind, parts in (("erp", waves), ("map", regions)):
        sizes |= {f"{kind} {name}": x for name, x in zip(parts.names, parts.sizes.T, strict=True)}
    write_columns(outputs["sizes"], sizes)
    mean = _as_tested(features.maps.data, scale_subjects).mean(axis=0)
    features.maps.write(outputs["regions"], regions.members * mean)
