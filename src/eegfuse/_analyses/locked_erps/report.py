"""What the report says of locked ERPs."""

import numpy as np

from eegfuse._conventions import against_average
from eegfuse._io import read_record
from eegfuse._pages.drawing import draw_topography
from eegfuse._pages.html import Block, Section
from eegfuse._pages.plots import ACCENT, GREY, exported, new_figure, time_axes
from eegfuse._pages.tests import against_zero
from eegfuse._results import Results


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
