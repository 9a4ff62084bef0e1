"""What the report says of spectra."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from eegfuse._conventions import time_mask
from eegfuse._io import read_record, read_result
from eegfuse._pages.drawing import colour, draw_topography, mark_harmonics
from eegfuse._pages.html import Block, Section, notices
from eegfuse._pages.plots import GREY, exported, new_figure, picture
from eegfuse._results import Measured, OscillationRecord, Results

from ..shared.oscillation_report import HARMONICS_NOTE, means_table

_MAX_TOPOGRAPHIES = 4


def _spectra(
    spectra: Measured, bands: Mapping[str, Any], harmonics_hz: Sequence[float]
) -> tuple[Figure, str]:
    figure, shown = new_figure(2.6), list(bands.items())[:_MAX_TOPOGRAPHIES]
    curves, *scalps = figure.subplots(
        1, 1 + len(shown), width_ratios=[2.2] + [1] * len(shown), squeeze=False
    )[0]
    for number, name in enumerate(spectra.names):
        is_run = name.startswith("sub-")
        style: dict[str, Any] = (
            {"color": GREY, "linewidth": 0.6}
            if is_run
            else {"color": colour(number), "label": name}
        )
        curves.plot(spectra.frequencies, np.nanmean(spectra[name], axis=0), **style)
    mark_harmonics(curves, harmonics_hz, across=True)
    curves.set(xlabel="Frequency (Hz)", ylabel="dB re 1 µV²/Hz")
    curves.legend()
    for axes, (name, band) in zip(scalps, shown, strict=True):
        power = spectra.data[0][:, time_mask(spectra.frequencies, *band)].mean(axis=1)
        draw_topography(
            axes, dict(zip(spectra.channels, power - np.nanmean(power), strict=True)), "dB"
        )
        axes.set_title(name)
    caption = "The mean spectrum over channels, and each band's topography against its mean."
    return figure, caption + HARMONICS_NOTE * bool(harmonics_hz)


def spectra_section(results: Results) -> Section:
    folder = results.folders("spectra")["*"]
    summary, spectra = (
        read_record(folder / "summary.json"),
        read_result(folder / "grand_average.npz", Measured),
    )
    blocks: list[Block] = []
    if spectra.names:
        figure, caption = _spectra(spectra, summary["settings"]["bands"], summary["harmonics_hz"])
        numbers = {"frequency": spectra.frequencies} | {
            name: np.nanmean(spectra[name], axis=0) for name in spectra.names
        }
        blocks.append(exported(figure, "spectra", "The group's spectrum", caption, numbers))
        blocks += [
            "The named bands, in dB re 1 µV²/Hz.",
            means_table(folder / "bands.tsv", spectra.names.__contains__),
        ]
    return Section("Spectra", [*blocks, *notices(summary["notes"])])


def subject_spectra(files: Mapping[str, str] | None) -> Section:
    """On a subject's page."""
    if not files:
        return Section("Spectra")
    spectra = read_result(files["arrays"], Measured)
    record = OscillationRecord.load(files["record"])
    blocks = notices(record.remarks)
    if spectra.names:
        figure, caption = _spectra(spectra, record.bands, record.harmonics_hz)
        blocks.insert(0, picture(figure, "Spectra", caption))
    return Section("Spectra", blocks)


def spectra_method(results: Results) -> str:
    window_s = results.config["spectra"]["window_s"]
    return f"Spectra came from Welch's method, with Hann windows of {window_s:g} s."
