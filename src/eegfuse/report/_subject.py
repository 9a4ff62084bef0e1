"""The page of one subject."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eegfuse._analyses.coupling.report.patient import patient_sections
from eegfuse._analyses.spectra.report import subject_spectra
from eegfuse._analyses.time_frequency.report import subject_planes
from eegfuse._conventions import standard_name
from eegfuse._io import read_erp, read_image
from eegfuse._pages.brain import load_volume, map_picture, t_map
from eegfuse._pages.html import Block, Folded, Heading, Notice, Section, notices, render, table
from eegfuse._pages.plots import (
    GREY,
    PAGE_INCHES,
    axes_at,
    draw_lines,
    fixed_figure,
    picture,
    time_axes,
)
from eegfuse._results import ErpRecord, GlmRecord, Record, RunFiles, SubjectFiles, recording_row

from ._subject_eeg import eeg_blocks
from ._subject_fmri import fmri_blocks


def _run_header(label: str, run: RunFiles) -> tuple[list[Block], dict[str, Any]]:
    row = recording_row(label, run)
    figures = [
        item for item in row.items() if item[0] not in ("subject", "recording", "modality", "notes")
    ]
    blocks: list[Block] = [
        Heading(row["recording"]),
        *notices(filter(None, row["notes"].split(" | "))),
    ]
    return [*blocks, Folded("All quality figures", [table(["Figure", "Value"], figures)])], row


def _erps(files: Mapping[str, Any], counts: Mapping[str, Any]) -> list[Block]:
    kept = {name: file for name, file in files.items() if counts.get(name, (1, 1))[1]}
    blocks: list[Block] = []
    if counts:
        blocks.append(
            table(["Condition", "Trials", "Kept"], ([n, *pair] for n, pair in counts.items()))
        )
    if not kept:
        return blocks
    columns = min(len(kept), 3)
    rows = -(-len(kept) // columns)
    width = min(PAGE_INCHES / columns, 5)
    figure = fixed_figure(2.3 * rows, width * columns)
    for index, (name, file) in enumerate(kept.items()):
        erp, (row, column) = read_erp(file, name), divmod(index, columns)
        axes = axes_at(figure, width * column + 0.8, 2.3 * (rows - 1 - row) + 0.48, width - 1, 1.55)
        strongest = np.abs(erp.data).max(axis=1).argmax()
        draw_lines(axes, 1000 * erp.times, erp.data, GREY, 0.6)
        axes.plot(1000 * erp.times, erp.data[strongest], label=erp.channels[strongest])
        axes.legend()
        axes.set_title(name)
        time_axes(axes, "All channels (µV)")
    return [*blocks, picture(figure, "ERP of each condition")]


def _maps(files: Mapping[str, str], thresholds: Mapping[str, float | None] | None) -> list[Block]:
    blocks: list[Block] = []
    for name, file in files.items():
        if thresholds is None:
            volume = load_volume(read_image(file))
            blocks += [
                Heading(name),
                map_picture(volume, 0, "units of the input", "The map as given."),
            ]
        elif name in thresholds:
            blocks += [
                Heading(name),
                t_map(file, thresholds[name], "voxel-level false discovery rate 0.05"),
            ]
    return blocks


def warm_caches() -> None:
    """For the fork server: the first page loads the montage and compiles its template and terms."""
    standard_name("Cz")
    render("", "", [Section("Terms", ["None."])])


def subject_page(label: str, files: SubjectFiles, space: str) -> str:
    """The HTML page of one subject, from the files that the workflow's steps have written.

    Parameters
    ----------
    label
        The subject's label, without ``sub-``.
    files
        The paths of the subject's records, previews and results.
    space
        The name of the template space of the maps.

    Returns
    -------
    str
        One HTML page that opens offline.
    """
    runs = [*files["eeg"].values(), *files["bold"].values()]
    records = [Record.load(file) for run in runs for file in run["records"].values()]
    reasons = dict.fromkeys(why for record in records for why in record.unfit.values())
    by_step = {step: file for run in runs for step, file in run["records"].items()}
    counts = ErpRecord.load(by_step["erp"]).counts if "erp" in by_step else {}
    thresholds = GlmRecord.load(by_step["glm"]).thresholds if "glm" in by_step else None
    eeg: list[Block] = []
    for run in files["eeg"].values():
        header, row = _run_header(label, run)
        eeg += header + eeg_blocks(run, row)
    analyses = files.get("analyses", {})
    sections = [
        Section("Not fit for the group", [Notice("", why, "bad") for why in reasons]),
        *patient_sections(analyses),
        Section("ERPs", _erps(files["erps"], counts)),
        Section("Maps", _maps(files["maps"], thresholds)),
        subject_planes(analyses.get("time_frequency")),
        subject_spectra(analyses.get("spectra")),
        Section("EEG cleaning", eeg),
        Section(
            "fMRI preprocessing", fmri_blocks(files, space, lambda run: _run_header(label, run)[0])
        ),
    ]
    return render(f"Subject {label}", "", sections, home="report.html")
