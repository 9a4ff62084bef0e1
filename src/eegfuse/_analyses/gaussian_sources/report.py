"""What the report says of Gaussian sources."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from eegfuse._pages.html import Block, Picture, Section
from eegfuse._pages.plots import ACCENT, GREY, WARM, new_figure, picture, time_axes
from eegfuse._results import Results, read_frame

from ..shared.evoked_report import N_SHOWN, SubjectPart, each_subject, maps_and_courses

_RANKS = {
    "auto": "Minka's evidence",
    "energy": "90% of the variance",
    "row_wise": "row-wise cross-validation",
    "eigenvector": "eigenvector cross-validation",
}


def gaussian_method(results: Results) -> str:
    section = results.config["gaussian_sources"]
    count = section["n_components"]
    kept = f"their number set by {_RANKS[section['rank_method']]}"
    text = (
        f"{'Detrended single' if section['detrend'] else 'Single'} trials were separated into "
        "Gaussian sources by joint diagonalisation (JD-BGL; Pham and Cardoso 2001), ordered by "
        f"{'mean' if section['order'] == 'mee' else 'non-stationary'} energy, with "
        f"{kept if count == 'auto' else f'{count} kept'}."
    )
    if section["behaviour"]:
        text += (
            f" At each time, {section['behaviour']} was predicted from them by logistic regression "
            f"and tested with {section['n_permutations']} permutations, corrected over time."
        )
    return text


def _behaviour(fit: Any, names: Sequence[str]) -> Picture:
    figure, times = new_figure(2.3), 1000 * fit["time"]
    full, single = figure.subplots(1, 2, sharey=True)
    full.plot(times, fit["r2"], color=GREY, label="fitted")
    full.plot(times, fit["r2_cv"], color=ACCENT, label="cross-validated")
    passing = fit["significant"]
    full.plot(times[passing], fit["r2"][passing], ".", color=WARM, label="corrected p ≤ 0.05")
    for name in names:
        single.plot(times, fit[f"r2 {name}"], label=name, linewidth=0.9)
    for axes, title in ((full, "All sources"), (single, "Each source alone")):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
        axes.set_title(title)
        time_axes(axes, "Deviance explained (R²)")
    return picture(figure, "Behaviour predicted from the sources")


def _gaussian(folder: Path, summary: Any) -> SubjectPart:
    maps, courses, fit = (read_frame(folder / f"{n}.tsv") for n in ("maps", "courses", "behaviour"))
    names = summary["sources"][:N_SHOWN]
    variances = courses.rename(columns=lambda name: name.removeprefix("variance "))
    figure = maps_and_courses(maps, variances, {name: name for name in names}, "Variance (µV²)")
    caption = "The first sources: maps of length 1 (red is positive), and variance over trials."
    blocks: list[Block] = [picture(figure, "Maps and variance of the sources", caption)]
    row = [summary["n_trials"], len(summary["sources"]), 100 * summary["not_gaussian"]]
    best = [None] * 3
    if len(fit):
        blocks.append(_behaviour(fit, names))
        peak = fit.loc[fit["r2_cv"].idxmax()]
        best = [1000 * peak["time"], peak["r2_cv"], peak["p"]]
    return [[*row, summary["converged"], *best]], blocks


def gaussian_section(results: Results) -> Section:
    guide = (
        "Sources whose variance over trials follows its own course in time. Where they are "
        "Gaussian, the Jarque–Bera test fails at about 5% of sources and times."
    )
    if column := results.config["gaussian_sources"]["behaviour"]:
        guide += f" R² is for predicting “{column}”; the best of many times flatters it."
    headings = ["Trials", "Sources", "Not Gaussian (%)", "Converged", "Best prediction (ms)"]
    headings += ["Cross-validated R²", "Corrected p"]
    return Section(
        "Gaussian sources",
        [guide, *each_subject(results.folders("gaussian_sources"), headings, _gaussian)],
    )
