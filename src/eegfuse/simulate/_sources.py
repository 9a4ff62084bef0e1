"""The sources that the simulated study plants."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Source:
    name: str
    position_mm: tuple[float, float, float]  # MNI
    latency_s: float
    width_s: float  # SD of the wave
    peak_uv: float  # at the strongest electrode, at strength 1
    bold_percent: float  # of one event at the region's centre, at strength 1
    gains: tuple[float, float]  # in each condition

    def wave(self, times: np.ndarray) -> np.ndarray:
        return np.exp(-(((times - self.latency_s) / self.width_s) ** 2) / 2)


SOURCES = (
    Source("P1", (-14, -88, 16), 0.100, 0.018, 16.0, 1.2, (1.0, 1.0)),
    Source("N170", (42, -58, -12), 0.172, 0.020, -12.0, 1.2, (1.25, 0.85)),
    Source("P3", (-34, -42, 50), 0.330, 0.035, 12.0, 1.2, (1.0, 1.0)),
)
