"""Estimating the pulse artifact in one block of beats: its template, then its residue."""

from dataclasses import dataclass, replace

import numpy as np

from .._spectrum import probe_signal
from .locked import locked_delay
from .model import model_pulse
from .projection import Evidence, Projection, find_projection
from .templates import Estimate, Windows, optimal_basis, sliding_template

_WORTH_FITTING = 0.15  # of the power left; each channel's own changes cost some 3% of the EEG


@dataclass(frozen=True)
class Settings:
    method: str
    n_components: int | None
    delay_s: float | None
    seed: int
    spatial: bool
    measure: bool
    n_threads: int = 1


@dataclass(frozen=True)
class Block:
    """What was found in one block of beats. Signals are channels × samples."""

    given: np.ndarray  # to the template method
    template: np.ndarray
    residue: np.ndarray | float
    n_components: float
    only_shared: bool  # whether changes on single channels were left alone
    delay: int  # samples
    locked_topographies: np.ndarray  # of the EEG channels alone
    projection: Projection


def fit_block(
    data: np.ndarray,
    beats: np.ndarray,
    sfreq: float,
    rows: np.ndarray,
    electrodes: np.ndarray,
    settings: Settings,
) -> Block:
    """`rows` of `data` are EEG, and lie at `electrodes` (NaN where that is unknown)."""
    if settings.delay_s is None:
        delay = locked_delay(data[rows], beats, sfreq)
    else:
        delay = round(settings.delay_s * sfreq)
    # The residue is what no template reaches, not what a simple one leaves.
    best = replace(settings, method="auto", n_components=None)
    first = best if settings.spatial and settings.method != "auto" else settings
    estimate = _artifact(data, beats, sfreq, delay, first)
    locked, projection = np.empty((len(rows), 0)), Projection.none(len(data))
    if settings.spatial or settings.measure:
        evidence = Evidence.of(data, data - estimate.artifact, beats, sfreq)
        locked = evidence.locked_topographies(rows)
        if settings.spatial:
            placed = np.isfinite(electrodes[:, 0])
            projection = find_projection(evidence, rows[placed], electrodes[placed])

    residue: np.ndarray | float = 0.0
    template, only_shared = estimate.artifact, False
    if first is not settings:
        # Fitted channel by channel, a basis would scatter the residue beyond its topographies.
        residue = projection.residue(data, sfreq)
        data = data - residue
        estimate = _artifact(data, beats, sfreq, delay, settings)
        template = estimate.artifact
    elif projection.patterns.size:
        residue = projection.residue(data - template, sfreq)
        if estimate.shared is not None:
            # A residue looks like changes on single channels, so they are judged again without it.
            other = projection.residue(data - estimate.shared, sfreq)
            full, shared = (
                np.median((data - x) ** 2) for x in (template + residue, estimate.shared + other)
            )
            if only_shared := bool(shared < (1 + _WORTH_FITTING) * full):
                template, residue = estimate.shared, other
    n_components = estimate.n_components
    return Block(data, template, residue, n_components, only_shared, delay, locked, projection)


def _artifact(
    data: np.ndarray, beats: np.ndarray, sfreq: float, delay: int, settings: Settings
) -> Estimate:
    if settings.method == "auto":
        return model_pulse(data, beats, sfreq, delay, settings.n_components, settings.seed)
    windows = Windows.around(beats, delay, data.shape[1])
    if settings.method in ("mean", "median", "gaussian"):
        return Estimate(sliding_template(data, windows, settings.method), 0.0)
    joint = settings.method == "joint_obs"
    return optimal_basis(data, windows, settings.n_components, joint=joint)


def share_kept(block: Block, beats: np.ndarray, sfreq: float, settings: Settings) -> float:
    """Clean again with a test signal added, and see how much of it the template lets through."""
    # The signal takes a scalp pattern from the cleaned EEG, so it is as hard to keep as EEG is.
    data = block.given
    cleaned = data - block.template
    cleaned -= block.projection.residue(cleaned, sfreq)
    pattern = cleaned @ cleaned[np.argsort(cleaned.var(axis=1))[len(data) // 2]]
    if not pattern.any():
        return np.nan
    probe = np.outer(pattern / np.abs(pattern).max(), probe_signal(data.shape[1], sfreq))
    again = _artifact(data + probe, beats, sfreq, block.delay, settings)
    shared = again.shared if block.only_shared else None
    lost = (again.artifact if shared is None else shared) - block.template
    return float(1 - np.sum(lost * probe) / np.sum(probe**2))
