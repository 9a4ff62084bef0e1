"""The voltage that an echo-planar sequence induces in EEG leads."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

_TABLE_RATE = 50_000.0
_LEAD_S = 0.05  # room on both sides of a volume for the amplifier's ringing


@dataclass(frozen=True)
class Scan:
    """An fMRI scan, as the EEG amplifier sees it. Times are seconds.

    Attributes
    ----------
    multiband
        Slices excited at once. Above 1, the excitations are unevenly spaced.
    gap_s
        Silence at the end of each volume.
    drift_ppm
        How much slower the scanner's clock runs than the amplifier's.
    gradient_uv
        RMS of the artifact over all channels.
    size_change, shape_change
        Relative SD, from volume to volume, of the whole artifact and of each of its parts.
    movements_s, movement_change
        Times of head movements, and how much each changes the leads' pick-up.
    marker, n_unmarked
        The volume marker's name (None for no markers), and the first volumes that lack it.
    """

    tr: float
    n_slices: int
    n_volumes: int
    start_s: float
    multiband: int = 1
    gap_s: float = 0.0
    drift_ppm: float = 13.0
    gradient_uv: float = 1500.0
    readout_hz: float = 700.0
    lowpass_hz: float = 250.0
    size_change: float = 0.005
    shape_change: float = 0.005
    movements_s: tuple[float, ...] = ()
    movement_change: float = 0.1
    marker: str | None = "Response/R128"
    n_unmarked: int = 0


def volume_onsets(scan: Scan) -> np.ndarray:
    """When each volume starts, on the amplifier's clock."""
    return scan.start_s + np.arange(scan.n_volumes) * scan.tr * (1 + scan.drift_ppm * 1e-6)


def gradient_artifact(
    scan: Scan, n_channels: int, n_samples: int, sfreq: float, rng: np.random.Generator
) -> np.ndarray:
    """Channels × samples, in volts."""
    table = _volume_waveforms(scan, sfreq, rng)
    table_s = (np.arange(table.shape[1]) / _TABLE_RATE - _LEAD_S) * (1 + scan.drift_ppm * 1e-6)
    courses = np.zeros((len(table), n_samples))
    for onset in volume_onsets(scan):
        first, last = np.clip(np.ceil((onset + table_s[[0, -1]]) * sfreq), 0, n_samples).astype(int)
        times = np.arange(first, last) / sfreq - onset
        sizes = 1 + scan.size_change * rng.normal() + scan.shape_change * rng.normal(size=4)
        for course, waveform, size in zip(courses, table, sizes, strict=True):
            course[first:last] += size * np.interp(times, table_s, waveform)

    pickup = rng.normal(size=(n_channels, len(table)))
    scale = scan.gradient_uv * 1e-6 / np.sqrt(np.mean((pickup @ table[:, ::7]) ** 2))
    artifact = scale * pickup @ courses
    for time in scan.movements_s:
        change = scale * scan.movement_change * rng.normal(size=pickup.shape)
        artifact[:, round(time * sfreq) :] += change @ courses[:, round(time * sfreq) :]
    return artifact


def _volume_waveforms(scan: Scan, sfreq: float, rng: np.random.Generator) -> np.ndarray:
    """The slice, readout, phase and spoiler gradients' rates of change, after the amplifier."""
    n_shots = max(scan.n_slices // scan.multiband, 1)
    spacing = (scan.tr - scan.gap_s) / n_shots
    starts = np.arange(n_shots) * spacing
    if scan.multiband > 1:
        starts += 0.04 * spacing * (np.arange(n_shots) % 3)
    length = fft.next_fast_len(round((scan.tr + 2 * _LEAD_S) * _TABLE_RATE), real=True)
    times = np.arange(length) / _TABLE_RATE - _LEAD_S
    shot = np.clip(np.searchsorted(starts, times, side="right") - 1, 0, None)
    local = times - starts[shot]
    span = min(spacing, 0.09)

    def lobe(start: float, stop: float) -> np.ndarray:
        return np.clip(np.minimum(local - start * span, stop * span - local) / 4e-4, 0, 1)

    a, b, c, d = np.array([0.08, 0.16, 0.22, 0.78]) + rng.uniform(-0.02, 0.02, 4)
    echoes = 2 * np.pi * scan.readout_hz * local
    gradients = [
        lobe(0.01, a) - 0.7 * lobe(a, b),
        1.5 * lobe(c, d) * np.clip(2 * np.sin(echoes), -1, 1),
        0.3 * lobe(c, d) * np.cos(echoes) ** 8 - 0.5 * lobe(b, c),
        lobe(d + 0.02, 0.9),
    ]
    freqs = fft.rfftfreq(length, 1 / _TABLE_RATE)
    response = 1j * freqs
    for pole in np.exp(1j * np.pi * np.arange(3, 8) / 5):  # a fifth-order Butterworth low-pass
        response = response / (1j * freqs / scan.lowpass_hz - pole)
    response *= np.exp(-(np.minimum(freqs / (0.42 * sfreq), 2) ** 12))  # the anti-alias filter
    return fft.irfft(fft.rfft(gradients) * response, length)
