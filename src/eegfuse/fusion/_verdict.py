"""The rules that turn the figures of a component into words."""

from dataclasses import dataclass

import numpy as np

ALPHA = 0.05
MIN_IQ = 0.9
MIN_RECURRENCE = 0.8
MIN_VARIANCE = 0.02


@dataclass(frozen=True)
class Verdict:
    """None stands for "not tested"."""

    stable: bool | None
    linked: bool | None
    reason: str


def component_kind(erp_variance: float, map_variance: float) -> str:
    """Which modalities a component matters for: joint, ERP-blind, fMRI-blind or minor."""
    kinds = ("minor", "ERP-blind", "fMRI-blind", "joint")
    return kinds[2 * bool(erp_variance >= MIN_VARIANCE) + bool(map_variance >= MIN_VARIANCE)]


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
