"""What the body adds to a BOLD run: the pulse, breathing, sudden movements and the idle brain."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, stats

_STEP_S = 0.1


@dataclass(frozen=True)
class Physiology:
    """Nuisance signals, each in percent of the signal.

    `pulse_percent` is the amplitude in fluid; grey matter has a third of it. `rate_percent` is the
    SD in grey matter of the response to the heart's rate. `breathing_percent` is the SD of slow
    changes that all tissues share. `jerk_percent` is the SD of the stripes that 1 mm of sudden
    movement leaves, in that volume and more weakly in the next.
    """

    beats_s: np.ndarray
    pulse_percent: float = 3.0
    rate_percent: float = 0.3
    breathing_percent: float = 0.3
    jerk_percent: float = 3.0


class Body:
    """The percent change that `physiology` causes in the voxels of one run."""

    def __init__(
        self,
        physiology: Physiology,
        tissues: dict[str, np.ndarray],
        places_mm: np.ndarray,
        slices: np.ndarray,
        times_s: np.ndarray,
        moved_mm: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        """`times_s` is volumes × slices, `moved_mm` by volume, and all else by voxel."""

        def smooth_map() -> np.ndarray:
            return np.cos(places_mm @ rng.normal(0, 1 / 50, 3) + rng.uniform(0, 2 * np.pi))

        beats, grid = physiology.beats_s, np.arange(-30, times_s.max() + 1, _STEP_S)
        self._slices = slices
        self._phases = np.interp(times_s, beats, np.arange(len(beats)))
        self._delays = 0.25 + 0.15 * smooth_map()  # in cardiac cycles
        self._pulse = physiology.pulse_percent * (tissues["csf"] + tissues["gm"] / 3)

        # A rise and a later dip, as in real data, but not the curve that the analysis assumes.
        lags = np.arange(0, 30, _STEP_S)
        kernel = stats.gamma.pdf(lags, 4.5) - 1.5 * stats.gamma.pdf(lags, 13)
        rate = np.interp(grid, beats[1:], 1 / np.diff(beats))
        slow = [np.convolve(rate - rate.mean(), kernel)[: len(grid)]]
        slow += list(ndimage.gaussian_filter1d(rng.standard_normal((2, len(grid))), 4 / _STEP_S))
        self._courses = np.array(
            [np.interp(times_s, grid, course / course.std()) for course in slow]
        )
        self._maps = np.array(
            [
                physiology.rate_percent * (tissues["gm"] + tissues["wm"] / 3),
                physiology.breathing_percent * (0.8 + 0.2 * smooth_map()),
                physiology.breathing_percent * 0.8 * smooth_map(),
            ]
        )
        sizes = physiology.jerk_percent * np.convolve(moved_mm, [1, 0.5])[:-1, None]
        self._stripes = sizes * (rng.standard_normal(times_s.shape) - 0.5)

    def percent(self, volume: int) -> np.ndarray:
        cycle = 2 * np.pi * (self._phases[volume, self._slices] - self._delays)
        pulse = (np.exp(1.5 * np.cos(cycle)) - np.i0(1.5)) / 2  # a peak, so it has harmonics
        slow = (self._maps * self._courses[:, volume, self._slices]).sum(axis=0)
        return self._pulse * pulse + slow + self._stripes[volume, self._slices]
