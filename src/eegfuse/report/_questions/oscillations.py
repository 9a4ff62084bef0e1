"""Time-frequency planes, spectra and locked ERPs: of the group, and on a subject's page."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from eegfuse._conventions import against_average, time_mask
from eegfuse._io import read_record, read_result
from eegfuse._results import Measured, OscillationRecord, Results, read_frame

from .._html import Block, Section, notices, table
from .._plots import ACCENT, GREY, exported, new_figure, picture, time_axes
from .drawing import as_frame, colour, draw_plane, draw_topography, mark_harmonics
from .tests import against_zero

_HARMONICS = " Dotted lines are harmonics of the slice rate, where artifact may be left."
_MAX_TOPOGRAPHIES = 4


def _planes(
    planes: Measured, condition: str, harmonics_hz: Sequence[float]
) -> tuple[Figure, str, int]:
    """The figure, its caption, and its channel."""
    power, itc = (np.nan_to_num(planes[f"{key} {condition}"]) for key in ("power", "itc"))
    channel, *at = np.unravel_index(np.abs(power).argmax(), power.shape)
    figure = new_figure(2.5)
    first, scalp, second = figure.subplots(1, 3, width_ratios=[2, 1.2, 2])
    draw_plane(first, planes, power[channel], "dB")
    draw_plane(second, planes, itc[channel], "ITC", signed=False)
    draw_topography(scalp, dict(zip(planes.channels, power[:, *at], strict=True)), "dB")
    scalp.set_title(f"{planes.frequencies[at[0]]:g} Hz, {1000 * planes.times[at[1]]:.0f} ms")
    for axes, what in ((first, "Power"), (second, "Phase locking")):
        mark_harmonics(axes, harmonics_hz)
        axes.set_title(f"{what}, {condition}, at {planes.channels[channel]}")
    caption = (
        "Power against the baseline where it changes most: blue is ERD, and red is ERS. Phase "
        "locking (ITC) runs from 0 to 1, and is larger with fewer trials."
    )
    return figure, caption + _HARMONICS * bool(harmonics_hz), int(channel)


def _conditions(planes: Measured) -> list[str]:
    return [name.removeprefix("power ") for name in planes.names if name.startswith("power ")]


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
    return figure, caption + _HARMONICS * bool(harmonics_hz)


def _means(file: Any, keep: Any) -> Block:
    """The subjects' mean ± standard error of each named part."""
    rows = read_frame(file)
    groups = rows[rows["measure"].map(keep)].drop(columns="subject").groupby("measure", sort=False)
    cells = groups.mean().map("{:.2f}".format) + groups.sem().map(
        lambda error: f" ± {error:.2f}" if error == error else ""
    )
    return table(
        ["", "Subjects", *cells.columns],
        ([name, groups.size()[name], *row] for name, row in cells.iterrows()),
    )


def time_frequency_section(results: Results) -> Section:
    folder = results.folders("time_frequency")["*"]
    summary, planes = (
        read_record(folder / "summary.json"),
        read_result(folder / "grand_average.npz", Measured),
    )
    blocks: list[Block] = []
    for number, name in enumerate(_conditions(planes), 1):
        figure, caption, channel = _planes(planes, name, summary["harmonics_hz"])
        numbers = as_frame(planes, [f"power {name}", f"itc {name}"], channel)
        blocks.append(
            exported(
                figure, f"time_frequency-{number}", f"Time-frequency of {name}", caption, numbers
            )
        )
    if planes.names:
        blocks += [
            "The named windows: power in dB, and ITC.",
            _means(folder / "windows.tsv", lambda name: not name.startswith("ppc ")),
        ]
    return Section(
        "Time-frequency",
        [*blocks, *notices(summary["notes"]), *against_zero(results, "time_frequency")],
    )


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
            _means(folder / "bands.tsv", spectra.names.__contains__),
        ]
    return Section("Spectra", [*blocks, *notices(summary["notes"])])


def subject_planes(files: Mapping[str, str] | None) -> Section:
    """On a subject's page."""
    if not files:
        return Section("Time-frequency")
    planes = read_result(files["arrays"], Measured)
    record = OscillationRecord.load(files["record"])
    drawn = (_planes(planes, name, record.harmonics_hz) for name in _conditions(planes))
    pictures = [picture(figure, "Time-frequency", caption) for figure, caption, _ in drawn]
    return Section("Time-frequency", [*pictures, *notices(record.remarks)])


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


def locked_section(results: Results) -> Section:
    folder = results.folders("locked_erps")["*"]
    blocks: list[Block] = []
    lock = results.config["locked_erps"]["to"]
    conditions = read_record(folder / "summary.json")["conditions"]
    for number, (name, erp) in enumerate(conditions.items(), 1):
        mean, times, figure = (
            against_average(np.array(erp["mean"])),
            np.array(erp["times"]),
            new_figure(2.4, 8),
        )
        waves, scalp = figure.subplots(1, 2, width_ratios=[2, 1])
        channel, peak = np.unravel_index(np.abs(mean).argmax(), mean.shape)
        waves.plot(1000 * times, mean.T, color=GREY, linewidth=0.6)
        waves.plot(1000 * times, mean[channel], color=ACCENT, label=erp["channels"][channel])
        waves.legend()
        time_axes(waves, "µV")
        draw_topography(scalp, dict(zip(erp["channels"], mean[:, peak], strict=True)), "µV")
        caption = (
            f"{name}, locked to {lock}; {erp['n_subjects']} subjects. The topography is at "
            f"{1000 * times[peak]:.0f} ms."
        )
        numbers = {"time": times} | dict(zip(erp["channels"], mean, strict=True))
        blocks.append(exported(figure, f"locked_erps-{number}", "A locked ERP", caption, numbers))
    return Section("Locked ERPs", [*blocks, *against_zero(results, "locked_erps")])


def locked_method(results: Results) -> str:
    lock = results.config["locked_erps"]["to"]
    return f"ERPs were also locked to {lock}, with the baseline before the stimulus."


def time_frequency_method(results: Results) -> str:
    settings = read_record(results.folders("time_frequency")["*"] / "summary.json")["settings"]
    low, high = settings["band"]
    start, end = settings["baseline"]
    return (
        f"Power and phase locking from {low:g} to {high:g} Hz came from Morlet wavelets (half as "
        f"many cycles as Hz, and at least 3), with a baseline from {1000 * start:g} to "
        f"{1000 * end:g} ms. Phase locking was tested as pairwise phase consistency (Vinck et al. "
        "2010)."
    )


def spectra_method(results: Results) -> str:
    window_s = results.config["spectra"]["window_s"]
    return f"Spectra came from Welch's method, with Hann windows of {window_s:g} s."
