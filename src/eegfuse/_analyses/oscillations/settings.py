"""The frequencies and the named bands of `time_frequency` and `spectra`."""

from collections.abc import Mapping
from typing import Any

WHOLE = "all"  # the spectrum of all of a subject's runs

_USUAL_BANDS: dict[str, list[float]] = {
    "delta": [1, 4],
    "theta": [4, 7],
    "alpha": [8, 12],
    "beta": [13, 30],
}
_LOWEST_WAVELET_HZ = 4  # slower ones outlast a usual trial


def _within(band: list[float]) -> dict[str, list[float]]:
    return {
        n: edges for n, edges in _USUAL_BANDS.items() if band[0] <= edges[0] and edges[1] <= band[1]
    }


def time_frequency_settings(config: Mapping[str, Any]) -> dict[str, Any]:
    """The config's section, with what its defaults stand for."""
    settings, (low, high) = config["time_frequency"], config["eeg"]["band"]
    band = settings["band"] or [max(low, _LOWEST_WAVELET_HZ), high]
    after = [max(settings["baseline"][1], 0), settings["epoch"][1]]
    usual = {name: {"band": edges, "window": after} for name, edges in _within(band).items()}
    windows = settings["windows"] or usual or {"all": {"band": band, "window": after}}
    return settings | {"band": band, "windows": windows}


def spectra_settings(config: Mapping[str, Any]) -> dict[str, Any]:
    settings = config["spectra"]
    band = settings["band"] or config["eeg"]["band"]
    return settings | {"band": band, "bands": settings["bands"] or _within(band) or {"all": band}}
