"""The report's page, and the files beside it."""

from collections.abc import Callable
from pathlib import Path

from eegfuse._analyses.across_conditions.report import across_conditions_section
from eegfuse._analyses.bubbles.report import bubbles_section
from eegfuse._analyses.cca.report import cca_section
from eegfuse._analyses.channel_pools.report import pools_section
from eegfuse._analyses.coupling.report.section import coupling_section
from eegfuse._analyses.covariates.report import covariates_section
from eegfuse._analyses.cry.report import cry_section
from eegfuse._analyses.eeg_informed.report.section import trial_section
from eegfuse._analyses.erp_statistics.report import statistics_section
from eegfuse._analyses.fusion.report.checks import checks_section
from eegfuse._analyses.fusion.report.pairs import pairs_section
from eegfuse._analyses.fusion.report.sections import component_sections, overview_section
from eegfuse._analyses.gaussian_sources.report import gaussian_section
from eegfuse._analyses.locked_erps.report import locked_section
from eegfuse._analyses.parallel_ica.report import parallel_ica_section
from eegfuse._analyses.regions.report import regions_section
from eegfuse._analyses.seifa.report import seifa_section
from eegfuse._analyses.separation.report import separation_section
from eegfuse._analyses.spectra.report import spectra_section
from eegfuse._analyses.time_frequency.report import time_frequency_section
from eegfuse._analyses.timecourses.report import timecourses_section
from eegfuse._analyses.trial_ica.report import trial_ica_section
from eegfuse._analyses.variants.report import variants_section
from eegfuse._io import read_record, write_columns, write_json, write_rows, write_text
from eegfuse._pages.html import Picture, Section, render, walk
from eegfuse._pages.tests import against_zero
from eegfuse._results import Results

from ._comparisons import comparison_sections
from ._group import erp_section, fmri_section
from ._methods import methods_section, methods_text
from ._quality import quality_section, warnings_section
from ._references import bibtex
from ._verdicts import recovery_section, verdict_section


def _is_preprocessed(results: Results) -> bool:
    return bool(results.study["conditions"] or results.study["without_trials"])


def _sections(results: Results) -> list[Section]:
    def of_analyses(**sections: Callable[[Results], Section]) -> list[Section]:
        """Of those that ran, by their folders under group/."""
        return [section(results) for name, section in sections.items() if results.folders(name)]

    return [
        verdict_section(results),
        *comparison_sections(results),
        *of_analyses(fusion=overview_section, trial_link=trial_section),
        pairs_section(results),
        *component_sections(results),
        *of_analyses(recovery=recovery_section, fusion=checks_section),
        erp_section(results, against_zero(results, "erp")),
        *of_analyses(
            locked_erps=locked_section,
            time_frequency=time_frequency_section,
            spectra=spectra_section,
            seifa=seifa_section,
            gaussian_sources=gaussian_section,
            bubbles=bubbles_section,
            channel_pools=pools_section,
            erp_statistics=statistics_section,
        ),
        fmri_section(results),
        *of_analyses(
            across_conditions=across_conditions_section,
            covariates=covariates_section,
            regions=regions_section,
            cca=cca_section,
            parallel_ica=parallel_ica_section,
            variants=variants_section,
            trial_ica=trial_ica_section,
            coupling=coupling_section,
            timecourses=timecourses_section,
            separation=separation_section,
            cry=cry_section,
        ),
        *([quality_section(results)] if _is_preprocessed(results) else []),
        warnings_section(results),
        methods_section(results),
    ]


def _page(results: Results, sections: list[Section], saved: bool) -> str:
    study, count = results.study, len(results.study["pages"])
    facts = [
        "1 subject" if count == 1 else f"{count} subjects",
        f"conditions: {', '.join(study['conditions'])}",
    ]
    if not study["conditions"]:
        analyses = f"analyses: {', '.join(results.config['analyses']) or 'cleaning alone'}"
        facts = [facts[0], analyses] if _is_preprocessed(results) else [analyses]
    title = f"eegfuse report: {study['task']}" if study["task"] else "eegfuse report"
    return render(title, " · ".join(facts), sections, saved=saved)


def _save_figures(results: Results, sections: list[Section]) -> None:
    """Also removes the figures that an earlier report wrote and this one lacks, and no others."""
    folder, record = results.folder / "figures", results.folder / "work/figures.json"
    for directory in (folder, record.parent):
        directory.mkdir(exist_ok=True)
    blocks = walk(block for section in sections for block in section.blocks)
    files, rows = [], []
    for shown in (block for block in blocks if isinstance(block, Picture) and block.name):
        write_text(folder / f"{shown.name}.svg", shown.image.decode())
        for name, frame in shown.numbers.items():
            write_columns(folder / f"{name}.tsv", frame.to_dict("list"))
        image, tables = f"{shown.name}.svg", [f"{name}.tsv" for name in shown.numbers]
        words = {"title": shown.alt, "caption": shown.caption}
        rows.append({"figure": image, "numbers": ", ".join(tables), **words})
        files += [image, *tables]
    earlier = read_record(record)["files"] if record.exists() else []
    for file in folder.iterdir():
        if file.name in earlier and file.name not in files:
            file.unlink()
    write_json(record, {"files": files})
    write_rows(folder / "index.tsv", rows, ("figure", "numbers", "title", "caption"))


def render_report(results: Results) -> str:
    """Make the report of a results folder, without writing anything.

    Parameters
    ----------
    results
        From ``study.open_results``.

    Returns
    -------
    str
        One HTML page that opens offline.

    Examples
    --------
    With the results of a run in the folder ``results``:

    >>> from eegfuse import report, study
    >>> report.render_report(study.open_results("results"))[:15]
    '<!DOCTYPE html>'
    """
    return _page(results, _sections(results), saved=False)


def write_report(results: Results) -> Path:
    """Write report.html, references.bib and figures/ into a results folder.

    Parameters
    ----------
    results
        From ``study.open_results``.

    Returns
    -------
    pathlib.Path
        The page.
    """
    sections, page = _sections(results), results.folder / "report.html"
    _save_figures(results, sections)
    write_text(results.folder / "references.bib", bibtex(methods_text(results)))
    write_text(page, _page(results, sections, saved=True))
    return page
