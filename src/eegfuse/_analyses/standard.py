"""The measures that every study has: task maps, ERPs, and the loadings of JointICA."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import combinations

from eegfuse._plan import Subject, file_labels
from eegfuse._second_level.measure import Measure, Source

from .analysis import Analysis
from .fusion.plan import Fusion

_MAX_PAIRED_CONDITIONS = 4  # with more, only the differences in `fmri.contrasts` are tested


def _map(fusion: Fusion, name: str, subject: Subject) -> Source | None:
    if not subject.has("bold", name):
        return None
    # The whole subject's fitness is in the selection already.
    records = (
        [fusion.paths.record(subject.stems["bold"], "glm")] if subject.cell and subject.bold else []
    )
    return Source([(file, "", weight) for file, weight in fusion.map_terms(subject, name)], records)


def _erp(fusion: Fusion, weights: Mapping[str, float], subject: Subject) -> Source | None:
    if not all(subject.has("eeg", name) for name in weights):
        return None
    records = (
        [fusion.paths.record(subject.stems["eeg"], "erp")] if subject.cell and subject.eeg else []
    )
    return Source(
        [(fusion.erp_files(subject, name), name, w) for name, w in weights.items()], records
    )


def _loadings(fusion: Fusion, name: str, subject: Subject) -> Source | None:
    if not fusion.labels.can_fuse(subject, [name]):
        return None
    file = fusion.paths.work(f"fusion/{fusion.labels.folder[name]}_loadings.npz")
    return Source([(file, f"{subject.label}/{subject.cell}", 1)])


def eeg_contrasts(analysis: Analysis) -> dict[str, tuple[str, dict[str, float]]]:
    """By folder, titles and weights: each condition, the config's contrasts, and the differences
    that those leave out."""
    study, folder = analysis.study, analysis.labels.folder
    conditions = [name for name in study.conditions if study.having([name], "eeg")]
    contrasts = {
        name: weights
        for name, weights in analysis.labels.contrasts.items()
        if weights.keys() <= set(conditions)
    }
    for pair in combinations(conditions, 2) if len(conditions) <= _MAX_PAIRED_CONDITIONS else ():
        if not any(w.keys() == set(pair) and not sum(w.values()) for w in contrasts.values()):
            contrasts.setdefault("-minus-".join(pair), {pair[0]: 1, pair[1]: -1})
    folders = file_labels([*folder, *contrasts], keep="_-") | folder
    return {folders[n]: (n.replace("-minus-", " minus "), terms) for n, terms in contrasts.items()}


def standard_measures(fusion: Fusion) -> Iterator[Measure]:
    folder = fusion.labels.folder
    for name in fusion.labels.contrasts:
        if fusion.study.having([name], "bold"):
            source, unit = partial(_map, fusion, name), "" if fusion.config["features"] else "%"
            yield Measure(
                f"fmri/{folder[name]}", f"fMRI, {name}", "map", unit, source, ["bold"], [name]
            )
    for label, (title, weights) in eeg_contrasts(fusion).items():
        source = partial(_erp, fusion, weights)
        yield Measure(f"erp/{label}", f"ERP, {title}", "erp", "µV", source, ["eeg"], list(weights))
    for name in fusion.fused:
        title, source = f"JointICA loadings, {name}", partial(_loadings, fusion, name)
        yield Measure(f"fusion/{folder[name]}", title, "table", "", source, [], against_zero=False)
