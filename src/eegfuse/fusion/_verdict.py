"""The rules that turn the figures of a component into words."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from eegfuse.stats import judge

from ._features import flat
from ._joint import JointIca

MIN_IQ = 0.9
MIN_RECURRENCE = 0.8
MIN_VARIANCE = 0.05
_SMALL = 0.25  # of the largest component's sum of squares, so half its amplitude
_LOW = 1 / 3  # of the highest peak of any component


@dataclass(frozen=True)
class Verdict:
    """None stands for "not tested"."""

    stable: bool | None
    linked: bool | None
    reason: str


def component_kinds(fit: JointIca, trusted: Sequence[bool] = ()) -> list[str]:
    """Which modalities each component matters for: joint, ERP-blind, fMRI-blind or minor.

    Blindness is judged by a component's own size. The share that it explains will not do, since
    components whose loadings resemble each other can cancel, however large they are.

    Parameters
    ----------
    fit
        From ``joint_ica``.
    trusted
        For each component, whether it is stable or linked. Then it is not minor, however weak.

    Returns
    -------
    list of str
        One for each component.
    """
    sizes = np.array([fit.erp_size, fit.map_size])
    largest = np.max([*sizes, fit.erp_variance, fit.map_variance], axis=0)
    is_small = sizes < np.minimum(MIN_VARIANCE, _SMALL * sizes.max(axis=1, keepdims=True))
    # A brief wave or a focal map has a small sum of squares however tall it is.
    heights = np.array([np.abs(flat(parts)).max(axis=1) for parts in (fit.erps, fit.maps)])
    is_small &= heights < _LOW * heights.max(axis=1, keepdims=True)
    erp_blind, map_blind = is_small & (sizes < sizes[::-1] / 5)
    kinds = np.select([erp_blind, map_blind], ["ERP-blind", "fMRI-blind"], "joint").tolist()
    return [
        "minor" if size < MIN_VARIANCE and not is_trusted else str(kind)
        for kind, size, is_trusted in zip_longest(kinds, largest, trusted, fillvalue=False)
    ]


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


def _link(r: float, p: float, study_p: float, gain_only: bool) -> tuple[bool | None, str]:
    if np.isnan(p):
        return None, "The link was not tested."
    if np.isnan(r):
        return False, "Its ERP or its map is not found when that modality is decomposed alone."
    figures = f"r = {r:.2f}, corrected p = {p:.3f}"
    verdict = judge(p, study_p=None if np.isnan(study_p) else study_p, explained_away=gain_only)
    if verdict.found:
        return True, f"Subjects with a larger ERP have a stronger map ({figures})."
    if not judge(p).found:
        return False, f"Its ERP and map may vary together by chance ({figures})."
    if not verdict.passes:
        return False, f"Its own test passes ({figures}), but the study-wide test does not."
    return False, f"Its own test passes ({figures}), but a gain that all share explains that."


def judge_component(
    *,
    iq: float,
    iq_fewer: float,
    recurrence: float,
    link_r: float,
    link_p: float,
    study_p: float,
    gain_only: bool = False,
) -> Verdict:
    """Judge one component; pass NaN for what was not computed.

    A link needs both tests, so that unrelated data pass for linked in at most 5% of studies.

    Parameters
    ----------
    iq, iq_fewer
        ICASSO's stability with all subjects, and with one left out.
    recurrence
        From ``bootstrap_intervals``.
    link_r, link_p
        From ``component_links``.
    study_p, gain_only
        From ``linking_test``.

    Returns
    -------
    Verdict
        With its reasons in words.
    """
    stable, first = _stability(iq, iq_fewer, recurrence)
    linked, second = _link(link_r, link_p, study_p, gain_only)
    return Verdict(stable, linked, f"{first} {second}")
