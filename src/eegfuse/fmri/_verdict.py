"""When a registration counts as failed."""

import numpy as np

_MIN_DICE = 0.7
_MIN_ADVANTAGE = 1.2
_MAX_TURN_DEG = 80


def dice(first: np.ndarray, second: np.ndarray) -> float:
    return float(2 * (first & second).sum() / max(first.sum() + second.sum(), 1))


def correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Pearson's r; 0 where either is constant."""
    first, second = first - first.mean(), second - second.mean()
    return float(first @ second / max(np.linalg.norm(first) * np.linalg.norm(second), 1e-12))


def list_faults(
    affine: np.ndarray, overlap: float, match: float, least_match: float, advantage: float
) -> list[str]:
    """Reasons to reject a fit, given its Dice, intensity correlation and lead over mirrored fits.

    Dice alone would not do: a brain fitted upside down still reaches 0.9.
    """
    faults = []
    if overlap < _MIN_DICE:
        faults.append(f"the brains overlap with Dice {overlap:.2f} (at least {_MIN_DICE} expected)")
    if match < least_match:
        faults.append(f"intensities correlate at {match:.2f} (at least {least_match} expected)")
    if advantage < _MIN_ADVANTAGE:
        faults.append(
            f"the match is {advantage:.2f} times that of a mirrored brain (at least "
            f"{_MIN_ADVANTAGE} expected)"
        )
    left, _, right = np.linalg.svd(affine[:3, :3])
    turn = np.degrees(np.arccos(np.clip((np.trace(left @ right) - 1) / 2, -1, 1)))
    if turn > _MAX_TURN_DEG:
        # A header that is this wrong says nothing about left and right either.
        faults.append(f"the head would be turned by {turn:.0f}°")
    return faults
