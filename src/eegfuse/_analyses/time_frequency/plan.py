"""The plan of `time_frequency`."""

from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from typing import Any

from eegfuse._plan import Config
from eegfuse._second_level.measure import Kind, Measure

from ..shared.oscillations import OfCleanEeg, band_conflicts, usual_bands
from ..standard import eeg_contrasts

_LOWEST_WAVELET_HZ = 4  # slower ones outlast a usual trial


class TimeFrequency(OfCleanEeg):
    name = "time_frequency"

    @classmethod
    def channels(cls, config: Config) -> list[str]:
        return [
            name for w in config[cls.name]["windows"].values() for name in w.get("channels", ())
        ]

    @classmethod
    def conflicts(cls, config: Config) -> Iterator[str]:
        settings = time_frequency_settings(config)
        band, epoch = f"{cls.name}.band", f"{cls.name}.epoch"
        yield from band_conflicts(band, settings["band"], "eeg.band", config["eeg"]["band"])
        yield from band_conflicts(
            f"{cls.name}.baseline", settings["baseline"], epoch, settings["epoch"]
        )
        for name, window in settings["windows"].items():
            yield from band_conflicts(
                f"{cls.name}.windows.{name}.band", window["band"], band, settings["band"]
            )
            yield from band_conflicts(
                f"{cls.name}.windows.{name}.window", window["window"], epoch, settings["epoch"]
            )

    @cached_property
    def settings(self) -> dict[str, Any]:
        return time_frequency_settings(self.config)

    def measures(self) -> Iterator[Measure]:
        for label, (title, weights) in eeg_contrasts(self).items():
            folder, names = f"{self.name}/{label}", list(weights)
            parts: list[tuple[str, Kind, str, str, str]] = [
                (folder, "array", "power", "dB", "Event-related power"),
                (f"{folder}/windows", "table", "power", "dB", "Power in the named windows"),
                (f"{folder}/phase", "array", "ppc", "", "Phase locking"),
            ]
            for place, kind, key, unit, what in parts:
                terms = {f"{key} {name}": weight for name, weight in weights.items()}
                # Sign flips need symmetry, which phase locking has only in a difference.
                is_tested = key == "power" or not sum(weights.values())
                source = partial(self._source, kind, terms, names)
                yield Measure(
                    place, f"{what}, {title}", kind, unit, source, ["eeg"], against_zero=is_tested
                )


def time_frequency_settings(config: Mapping[str, Any]) -> dict[str, Any]:
    """The config's section, with what its defaults stand for."""
    settings, (low, high) = config["time_frequency"], config["eeg"]["band"]
    band = settings["band"] or [max(low, _LOWEST_WAVELET_HZ), high]
    after = [max(settings["baseline"][1], 0), settings["epoch"][1]]
    usual = {name: {"band": edges, "window": after} for name, edges in usual_bands(band).items()}
    windows = settings["windows"] or usual or {"all": {"band": band, "window": after}}
    return settings | {"band": band, "windows": windows}
