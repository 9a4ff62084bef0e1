"""The section on parallel ICA by trials."""

import numpy as np

from eegfuse._io import read_record
from eegfuse._pages.drawing import draw_topography
from eegfuse._pages.html import Block, Notice, Section, frame_table
from eegfuse._pages.plots import ACCENT, exported, new_figure, time_axes
from eegfuse._results import Results, read_frame


def trial_ica_section(results: Results) -> Section:
    folder = results.folders("trial_ica")["*"]
    summary, pairs = read_record(folder / "summary.json"), read_frame(folder / "pairs.tsv")
    sources, times = summary["sources"], np.array(summary["times"])
    figure = new_figure(3.6)
    for (scalp, wave), source in zip(
        figure.subplots(2, len(sources), squeeze=False).T, sources, strict=True
    ):
        draw_topography(scalp, source["topography"], "")
        scalp.set_title(source["name"])
        wave.plot(1000 * times, source["erp"], color=ACCENT)
        time_axes(wave, "")
    numbers = {"time": times} | {source["name"]: source["erp"] for source in sources}
    blocks: list[Block] = [
        "The EEG's trials and the BOLD runs were each decomposed alone. A pair is linked if the "
        "two sources fluctuate together from trial to trial.",
        exported(
            figure,
            "trial_ica-sources",
            "The EEG's sources",
            "The topography and the ERP of each.",
            numbers,
        ),
    ]
    if len(pairs):
        count = int(pairs["linked"].sum())
        best = pairs.sort_values("t", key=np.abs, ascending=False, kind="stable").head(
            max(count, 3)
        )
        headings = {
            "condition": "Condition",
            "eeg_source": "EEG source",
            "fmri_source": "fMRI source",
            **{axis: f"{axis} (mm)" for axis in "xyz"},
        }
        headings |= {"label": "Region", "t": "t", "p": "Corrected p", "linked": "Linked?"}
        blocks += [
            Notice("", f"{count} of {len(pairs)} pairs are linked.", "good" if count else ""),
            frame_table(best, headings),
        ]
    return Section("Parallel ICA by trials", blocks)
