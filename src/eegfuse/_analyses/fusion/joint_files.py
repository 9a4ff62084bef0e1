"""What components.tsv and summary.json say about a JointICA result and its checks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eegfuse._conventions import time_mask
from eegfuse._results import Features
from eegfuse.fusion import JointIca, fitted_features, judge_component
from eegfuse.stats import fisher_mean

from .joint_records import RobustnessRecord, size_columns
from .link_files import Link

_MIN_WINDOW_ENERGY = 0.9  # the thesis's rule


def trust_columns(
    fit: JointIca,
    times: np.ndarray,
    window: Sequence[float] | None,
    link: Link,
    robustness: RobustnessRecord,
) -> dict[str, Any]:
    """The columns of components.tsv that say how far to trust each component."""
    (low, high), fewer = robustness.latencies_ms, robustness.leave_out.stability
    figures = {
        "iq_fewer": fewer[0] if len(fewer) else np.full(len(low), np.nan),
        "recurrence": robustness.recurrence,
        "link_r": link.record.components.correlations,
        "link_p": link.judged(link.record.components.p_values).p_values,
    }
    verdicts = [
        judge_component(
            iq=iq,
            study_p=link.judged().study_p,
            gain_only=link.gain_only,
            **{name: values[row] for name, values in figures.items()},
        )
        for row, iq in enumerate(fit.stability)
    ]
    columns = size_columns(fit, [bool(verdict.stable or verdict.linked) for verdict in verdicts])
    if window:
        energy = np.sum(fit.erps**2, axis=1)
        inside = time_mask(times, *window)
        columns["window_energy"] = energy[:, inside].sum(axis=1) / energy.sum(axis=1)
        is_blind = np.isin(columns["kind"], "ERP-blind")
        columns["selected"] &= (columns["window_energy"] >= _MIN_WINDOW_ENERGY) | is_blind
    return {
        **columns,
        "latency_low_ms": low,
        "latency_high_ms": high,
        **figures,
        "stable": [verdict.stable for verdict in verdicts],
        "linked": [verdict.linked for verdict in verdicts],
        "verdict": [verdict.reason for verdict in verdicts],
    }


def fit_summary(fit: JointIca, features: Features, robustness: RobustnessRecord) -> dict[str, Any]:
    """The parts of summary.json on the decomposition."""
    comparisons = robustness.comparisons
    return {
        "n_components": len(fit.maps),
        "orders": fit.orders,
        "algorithm": fit.algorithm,
        "scale_subjects": fit.scale_subjects,
        "prepare": fit.prepare,
        "converged": fit.converged,
        "comparisons": comparisons,
        "comparison_means": {name: fisher_mean(r) for name, r in comparisons.items()},
        "leave_out": robustness.leave_out if len(robustness.leave_out.n_subjects) else None,
        "clusters": vars(fit.clusters),
        "grand_average": fitted_features(features.erps, features.maps.data, fit)[0].mean(axis=0),
    }
