"""The rules that turn the figures of a component into words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from eegfuse.stats import fisher_mean

from ._features import scaled_by_subject
from ._joint import JointIca

ALPHA = 0.05
MIN_IQ = 0.9
MIN_RECURRENCE = 0.8
MIN_VARIANCE = 0.05
MIN_WINDOW_ENERGY = 0.9


@dataclass(frozen=True)
class Verdict:
    """None stands for "not tested"."""

    stable: bool | None
    linked: bool | None
    reason: str


def component_kind(erp_variance: float, map_variance: float, trusted: bool = False) -> str:
    """Which modalities a component matters for: joint, ERP-blind, fMRI-blind or minor.

    A weak component that is ``trusted`` (stable or linked) is not minor.
    """
    smaller, larger = sorted((erp_variance, map_variance))
    if larger < MIN_VARIANCE and not trusted:
        return "minor"
    if smaller >= min(MIN_VARIANCE, larger / 5):
        return "joint"
    return "ERP-blind" if erp_variance < map_variance else "fMRI-blind"


def _stability(iq: float, iq_fewer: float, recurrence: float) -> tuple[bool | None, str]:
    if np.isnan(iq):
        return None, "Stability is unknown after a single ICA run."
    if iq <= MIN_IQ:
        return False, f"Repeated ICA runs disagree on it (Iq {iq:.2f})."
    if iq_fewer <= MIN_IQ:
        return False, f"ICA runs disagree on it once a subject is left out (Iq {iq_fewer:.2f})."
    if recurrence < MIN_RECURRENCE:
        return False, f"It returns in only {recurrence:.0%} of resampled studies."
    if np.isnan(iq_fewer):
        return None, f"ICA runs agree on it (Iq {iq:.2f}), but no subject was left out."
    again = (
        "" if np.isnan(recurrence) else f", and it returns in {recurrence:.0%} of resampled studies"
    )
    return (
        True,
        f"ICA runs agree on it (Iq {iq:.2f}; {iq_fewer:.2f} with a subject left out){again}.",
    )


def _link(r: float, p: float, study_p: float) -> tuple[bool | None, str]:
    if np.isnan(p):
        return None, "The link was not tested."
    if np.isnan(r):
        return False, "Its ERP or its map is not found when that modality is decomposed alone."
    figures = f"r = {r:.2f}, corrected p = {p:.3f}"
    if p > ALPHA:
        return False, f"Its ERP and map may vary together by chance ({figures})."
    if study_p > ALPHA:
        return False, f"Its own test passes ({figures}), but the study-wide test does not."
    return True, f"Subjects with a larger ERP have a stronger map ({figures})."


def judge(
    *, iq: float, iq_fewer: float, recurrence: float, link_r: float, link_p: float, study_p: float
) -> Verdict:
    """Judge one component; pass NaN for what was not computed.

    A link needs both tests, so that unrelated data pass for linked in at most 5% of studies.
    """
    stable, first = _stability(iq, iq_fewer, recurrence)
    linked, second = _link(link_r, link_p, study_p)
    return Verdict(stable, linked, f"{first} {second}")


def describe(fit: JointIca, trusted: Sequence[bool] = ()) -> dict[str, Any]:
    """The columns of components.tsv that say how much each component matters."""
    figures = zip_longest(fit.erp_variance, fit.map_variance, trusted, fillvalue=False)
    kinds = [component_kind(*own) for own in figures]
    return {
        "erp_variance": fit.erp_variance,
        "map_variance": fit.map_variance,
        "mean_loading": fit.loadings.mean(axis=0),
        "kind": kinds,
        "selected": np.array(kinds) != "minor",
    }


def assess(
    fit: JointIca,
    times: np.ndarray,
    window: Sequence[float] | None,
    link: Mapping[str, Any],
    robustness: Mapping[str, Any],
) -> dict[str, Any]:
    """The columns of components.tsv that say how far to trust each, from the tests' records."""
    unknown = np.full(len(fit.maps), np.nan)
    low, high = robustness.get("latencies_ms", [unknown, unknown])
    figures = {
        "iq_fewer": robustness.get("leave_out", {}).get("stability", [unknown])[0],
        "recurrence": robustness.get("recurrence", unknown),
        "link_r": link["components"]["correlations"],
        "link_p": link["components"]["p_values"],
    }
    figures = {name: np.array(values, dtype=float) for name, values in figures.items()}
    verdicts = [
        judge(iq=iq, study_p=link["study"]["p_value"], **{k: v[row] for k, v in figures.items()})
        for row, iq in enumerate(fit.stability)
    ]
    columns = describe(fit, [bool(verdict.stable or verdict.linked) for verdict in verdicts])
    if window:
        energy = np.sum(fit.erps**2, axis=1)
        share = energy[:, (times >= window[0]) & (times <= window[1])].sum(axis=1) / energy.sum(
            axis=1
        )
        columns["window_energy"] = share
        columns["selected"] &= (share >= MIN_WINDOW_ENERGY) | np.isin(columns["kind"], "ERP-blind")
    return {
        **columns,
        "latency_low_ms": low,
        "latency_high_ms": high,
        **figures,
        "stable": [verdict.stable for verdict in verdicts],
        "linked": [verdict.linked for verdict in verdicts],
        "verdict": [verdict.reason for verdict in verdicts],
    }


def summarise(
    fit: JointIca, erps: np.ndarray, link: Mapping[str, Any], robustness: Mapping[str, Any]
) -> dict[str, Any]:
    """The figures of summary.json."""
    comparisons = robustness.get("comparisons", {})
    return {
        "n_components": len(fit.maps),
        "orders": fit.orders,
        "algorithm": fit.algorithm,
        "scale_subjects": fit.scale_subjects,
        "converged": fit.converged,
        "linking_test": link["study"],
        "comparisons": comparisons,
        "comparison_means": {name: fisher_mean(r) for name, r in comparisons.items()},
        "leave_out": robustness.get("leave_out"),
        "clusters": vars(fit.clusters),
        "grand_average": (scaled_by_subject(erps) if fit.scale_subjects else erps).mean(axis=0),
    }
