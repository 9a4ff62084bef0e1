"""Regional time courses: connectivity, responses without a shape, and the EEG's spectrum."""

import numpy as np

from eegfuse._io import read_result
from eegfuse._pages.drawing import as_frame, colour, draw_image, draw_plane
from eegfuse._pages.html import Block, Picture, Section
from eegfuse._pages.plots import exported, new_figure
from eegfuse._pages.tests import against_zero
from eegfuse._results import Measured, Results

_MAX_NAMED = 30  # regions on an axis
_MAX_SHOWN = 4  # regions with the largest effects


def _largest(values: np.ndarray) -> np.ndarray:
    heights = np.abs(np.nan_to_num(values)).reshape(len(values), -1).max(axis=1)
    return np.argsort(-heights, kind="stable")[:_MAX_SHOWN]


def _matrix(edges: Measured) -> Picture:
    pairs = [name.split(" – ", 1) for name in edges.channels]
    places = {
        name: place for place, name in enumerate(dict.fromkeys(n for pair in pairs for n in pair))
    }
    matrix = np.full((len(places),) * 2, np.nan)
    for (first, second), r in zip(pairs, np.tanh(edges.data[0]), strict=True):
        matrix[places[first], places[second]] = matrix[places[second], places[first]] = r
    figure, ticks = (
        new_figure(min(2.2 + 0.2 * len(places), 5.5), min(3.6 + 0.2 * len(places), 7)),
        np.arange(len(places)),
    )
    axes = figure.subplots()
    draw_image(axes, ticks, ticks, matrix, "r")
    axes.invert_yaxis()
    if len(places) <= _MAX_NAMED:
        axes.set_xticks(ticks, list(places), rotation=90)
        axes.set_yticks(ticks, list(places))
    numbers = {"region": list(places)} | dict(zip(places, matrix, strict=True))
    return exported(
        figure,
        "timecourses-connectivity",
        "Connectivity",
        "The subjects' mean, by Fisher's z.",
        numbers,
    )


def _responses(responses: Measured) -> Picture:
    figure, numbers = (
        new_figure(2.4, min(4 * len(responses.names), 10.6)),
        {"time": responses.times},
    )
    for axes, name in zip(
        figure.subplots(1, len(responses.names), squeeze=False)[0], responses.names, strict=True
    ):
        for number, row in enumerate(_largest(responses[name])):
            axes.plot(
                responses.times,
                responses[name][row],
                color=colour(number),
                label=responses.channels[row],
            )
            numbers[f"{name} {responses.channels[row]}"] = responses[name][row]
        axes.axhline(0, color="#d9dfe5", linewidth=0.8, zorder=0)
        axes.set(title=name, xlabel="Time (s)", ylabel="%")
        axes.legend()
    caption = (
        "The response to one event without an assumed shape (FIR), in the regions where it is "
        "largest."
    )
    return exported(figure, "timecourses-responses", "Regional responses", caption, numbers)


def _spectrum(planes: Measured) -> Picture:
    rows, numbers = _largest(planes.data[0]), dict[str, np.ndarray]()
    figure = new_figure(2.4, min(4 * len(rows), 10.6))
    for axes, row in zip(figure.subplots(1, len(rows), squeeze=False)[0], rows, strict=True):
        draw_plane(axes, planes, np.tanh(planes.data[0, row]), "r")
        axes.set(title=planes.channels[row], xlabel="BOLD later by (s)")
        columns = as_frame(planes, ["z"], row)
        numbers |= {planes.channels[row]: np.tanh(columns.pop("z")), **columns}
    caption = (
        "The correlation of a region with the EEG's power, by frequency and lag, where it is "
        "largest."
    )
    return exported(figure, "timecourses-eeg", "Regions against the EEG", caption, numbers)


def timecourses_section(results: Results) -> Section:
    blocks: list[Block] = []
    folder = results.folders("timecourses")["*"]
    for name, draw in (("edges", _matrix), ("responses", _responses), ("spectrum", _spectrum)):
        if (measured := read_result(folder / f"{name}.npz", Measured)).data.size:
            blocks.append(draw(measured))
    return Section("Regional time courses", [*blocks, *against_zero(results, "timecourses")])


def timecourses_method(results: Results) -> str:
    kind = results.config["timecourses"]["connectivity"].replace("_", " ")
    return (
        "Regional time courses were extracted and cleaned with nilearn (Abraham et al. "
        f"2014), and their connectivity was taken as the {kind}."
    )
