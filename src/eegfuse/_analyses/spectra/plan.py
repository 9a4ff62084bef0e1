"""The plan of `spectra`."""

from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from typing import Any

from eegfuse._plan import Config, file_labels, mark_name, require_marks
from eegfuse._second_level.measure import Kind, Measure

from ..shared.oscillations import WHOLE, OfCleanEeg, band_conflicts, usual_bands


class Spectra(OfCleanEeg):
    name = "spectra"
    needs_trials = False

    @classmethod
    def conflicts(cls, config: Config) -> Iterator[str]:
        settings = spectra_settings(config)
        yield from band_conflicts(
            "spectra.band", settings["band"], "eeg.band", config["eeg"]["band"]
        )
        for name, band in settings["bands"].items():
            yield from band_conflicts(
                f"spectra.bands.{name}", band, "spectra.band", settings["band"]
            )
            if 0 < band[1] - band[0] < 1 / settings["window_s"]:
                yield f"`spectra.bands.{name}` is narrower than 1 ÷ `spectra.window_s`. Widen one."

    @cached_property
    def settings(self) -> dict[str, Any]:
        return spectra_settings(self.config)

    def measures(self) -> Iterator[Measure]:
        for state, label in file_labels([WHOLE, *self.settings["states"]], keep="_-").items():
            parts: list[tuple[str, Kind, str]] = [
                ("", "array", "Spectrum"),
                ("/bands", "table", "Power in the named bands"),
            ]
            for ending, kind, what in parts:
                yield Measure(
                    f"{self.name}/{label}{ending}",
                    what if state == WHOLE else f"{what}, {state}",
                    kind,
                    "dB",
                    partial(self._source, kind, {state: 1}, ()),
                    ["eeg"],
                    against_zero=False,
                    by_state=state == WHOLE,
                )

    def check(self) -> None:
        super().check()
        require_marks(
            self.name, set(map(mark_name, self.settings["states"])), self.study, self.config
        )


def spectra_settings(config: Mapping[str, Any]) -> dict[str, Any]:
    settings = config["spectra"]
    band = settings["band"] or config["eeg"]["band"]
    return settings | {
        "band": band,
        "bands": settings["bands"] or usual_bands(band) or {"all": band},
    }
