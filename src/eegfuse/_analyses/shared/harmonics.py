"""Where the gradient artifact's harmonics fall among the EEG's bands."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eegfuse._io import Timing, open_image, read_timing
from eegfuse._plan import Config, Run

_SAME_SLICE_S = 0.005  # slices that are this close in time were excited together


def slice_harmonics(timing: Timing, n_slices: int, band: Sequence[float]) -> list[float]:
    """The multiples of the slice rate within a band, in Hz. ``n_slices`` serves without times."""
    steps = np.diff(np.sort(timing.slice_times_s or []))
    steps = steps[steps > _SAME_SLICE_S]
    rate = 1 / float(steps.mean()) if len(steps) else n_slices / timing.tr
    return [k * rate for k in range(1, int(band[1] / rate) + 1) if k * rate >= band[0]]


def harmonics_of(
    file: str, sidecars: Sequence[str], tr: float | None, band: Sequence[float]
) -> list[float]:
    """Of a raw BOLD run; ``tr`` overrides its sidecar."""
    if not (Path(file).is_file() and Path(file).stat().st_size):
        return []  # fMRIPrep's version is all that there is
    timing = read_timing(file, sidecars, tr)
    return slice_harmonics(timing, open_image(file, 4).shape[timing.slice_axis], band)


def harmonic_notes(
    run: Run, name: str, settings: Mapping[str, Any], config: Config
) -> Iterator[str]:
    for band in (settings[key] for key in ("band", "over") if key in settings):
        if found := harmonics_of(run.file, run.sidecars, config["fmri"]["repetition_time"], band):
            yield (
                f"The band {name} holds a harmonic of the slice rate, at "
                f"{', '.join(f'{hz:.1f}' for hz in found)} Hz. What is left of the gradient "
                "artifact there grows when the head moves. If you can, choose edges that leave "
                "it out."
            )


def scan_harmonics(
    scans: Sequence[tuple[str, Sequence[str]]], tr: float | None, band: Sequence[float]
) -> list[float]:
    """The multiples of the slice rate of BOLD runs, each given with its sidecars, in Hz."""
    found = (harmonics_of(file, sidecars, tr, band) for file, sidecars in scans)
    return sorted({round(frequency, 2) for of_scan in found for frequency in of_scan})
