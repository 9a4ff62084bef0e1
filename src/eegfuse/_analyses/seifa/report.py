"""What the report says of SEIFA."""

from pathlib import Path
from typing import Any

from eegfuse._pages.html import Block, Section, frame_table
from eegfuse._pages.plots import ACCENT, new_figure, picture, time_axes
from eegfuse._results import Results, read_frame, read_waves

from ..shared.evoked_report import N_SHOWN, SubjectPart, each_subject, maps_and_courses


def seifa_method(results: Results) -> str:
    teacher = {"trials": "the variation between trials", "baseline": "the baseline"}
    interference = results.config["seifa"]["interference"]
    return (
        "Each ERP was denoised by stimulus-evoked independent factor analysis (SEIFA; Nagarajan et "
        f"al. 2005), with interference learned from {teacher[interference]}."
    )


def _seifa(folder: Path, summary: Any) -> SubjectPart:
    waves, times, _ = read_waves(folder / "waves.tsv")
    factors, maps, courses = (
        read_frame(folder / f"{n}.tsv") for n in ("factors", "maps", "courses")
    )
    rows: list[list[Any]] = []
    blocks: list[Block] = []
    for name, figures_of in summary["conditions"].items():
        keys = ("n_trials", "n_evoked", "n_interference")
        figures = (
            100 * figures_of["explained"],
            figures_of["split_half_gain_db"],
            figures_of["converged"],
        )
        rows.append([name, *(figures_of[key] for key in keys), *figures])
        figure = new_figure(1.9)
        for axes, kind in zip(figure.subplots(1, 2, sharey=True), ("mean", "clean"), strict=True):
            axes.plot(1000 * times, waves[f"{kind} {name}"].T, color=ACCENT, linewidth=0.5)
            axes.set_title(
                f"{name}: {'mean of the trials' if kind == 'mean' else 'clean response'}"
            )
            time_axes(axes, "All channels (µV)")
        blocks.append(picture(figure, f"Mean and clean response to {name}"))
        labels = factors["factor"][factors["condition"] == name][:N_SHOWN]
        if len(labels):
            columns = {label: f"{label} {name}" for label in labels}
            figure = maps_and_courses(maps, courses, columns, "At its peak channel (µV)")
            blocks.append(
                picture(figure, f"Factors of {name}", "Each map peaks at 1 (red on a scalp).")
            )
    headings = {"condition": "Condition", "factor": "Factor", "latency_ms": "Latency (ms)"}
    headings |= {"channel": "Channel", "peak_uv": "Peak (µV)"}
    headings |= {axis: f"{axis} (mm)" for axis in "xyz"} | {"goodness": "Dipole fit"}
    return rows, [*blocks, frame_table(factors, headings)] if len(factors) else blocks


def seifa_section(results: Results) -> Section:
    guide = (
        "Each ERP without its interference and sensor noise, split into factors. The gain says how "
        "much closer the cleaned mean of half the trials comes to the other half than their plain "
        "mean does; below zero, prefer the plain mean. Positions are head coordinates in a "
        "sphere, not MNI, and mean little where the dipole fit is below 0.9. Two "
        "sources that are active together are placed between them."
    )
    headings = ["Condition", "Trials", "Evoked factors", "Interference factors"]
    headings += ["Mean explained (%)", "Gain (dB)", "Converged"]
    return Section("SEIFA", [guide, *each_subject(results.folders("seifa"), headings, _seifa)])
