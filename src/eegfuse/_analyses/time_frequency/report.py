"""What the report says of time-frequency planes."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from eegfuse._io import read_record, read_result
from eegfuse._pages.drawing import as_frame, draw_plane, draw_topography, mark_harmonics
from eegfuse._pages.html import Block, Section, notices
from eegfuse._pages.plots import exported, new_figure, picture
from eegfuse._pages.tests import against_zero
from eegfuse._results import Measured, OscillationRecord, Results

from ..shared.oscillation_report import HARMONICS_NOTE, means_table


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
    return figure, caption + HARMONICS_NOTE * bool(harmonics_hz), int(channel)


def _conditions(planes: Measured) -> list[str]:
    return [name.removeprefix("power ") for name in planes.names if name.startswith("power ")]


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
            means_table(folder / "windows.tsv", lambda name: not name.startswith("ppc ")),
        ]
    return Section(
        "Time-frequency",
        [*blocks, *notices(summary["notes"]), *against_zero(results, "time_frequency")],
    )


def subject_planes(files: Mapping[str, str] | None) -> Section:
    """On a subject's page."""
    if not files:
        return Section("Time-frequency")
    planes = read_result(files["arrays"], Measured)
    record = OscillationRecord.load(files["record"])
    drawn = (_planes(planes, name, record.harmonics_hz) for name in _conditions(planes))
    pictures = [picture(figure, "Time-frequency", caption) for figure, caption, _ in drawn]
    return Section("Time-frequency", [*pictures, *notices(record.remarks)])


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
