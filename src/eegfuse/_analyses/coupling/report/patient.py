"""Spikes and other events on a subject's page: their average, and their map on the own anatomy."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from nibabel.affines import apply_affine

from eegfuse._conventions import LEVEL
from eegfuse._io import read_image
from eegfuse._pages.brain import Volume, load_volume
from eegfuse._pages.drawing import draw_topography
from eegfuse._pages.html import (
    Block,
    Folded,
    Heading,
    Notice,
    Picture,
    Section,
    frame_table,
    notices,
    p_text,
    table,
)
from eegfuse._pages.maps.grids import PLANES, Backdrop, Grid, ShownMap, as_grid
from eegfuse._pages.maps.views import draw_scale, draw_views
from eegfuse._pages.plots import (
    ACCENT,
    GREY,
    WARM,
    axes_at,
    fixed_figure,
    new_figure,
    picture,
    time_axes,
)
from eegfuse._results import CouplingRecord, Record, Results, read_frame

_RESEARCH_ONLY = Notice(
    "For research only.",
    "eegfuse is no medical device. Do not base a diagnosis, a treatment or surgery on it.",
    "bad",
)
_PEAK_WITHIN_S = 0.1  # of the mark; the slow wave, which can be larger, comes later
_ANATOMY_MM, _MARGIN_MM = 1.25, 14  # the pixels of the T1w image, and its rim around the brain
_SHORT_S = 600  # of runs; a response matches shifts over about 12 s, here 2% of them
_MAX_DRAWN, _MAX_LISTED = 6, 20  # clusters
_CLUSTERS = {
    "cluster": "Cluster",
    "kind": "Kind",
    **{axis: f"{axis} (mm)" for axis in "xyz"},
    "size_mm3": "Size (mm³)",
    "peak_t": "Peak t",
    "effect": "Effect (%)",
    "p_value": "p (shifts, FWE)",
    "peak_time_s": "Best shape peaks at (s)",
}


def _rows_of(file: str, name: str) -> pd.DataFrame:
    frame = read_frame(file)
    return frame[frame["regressor"] == name]


def _average(rows: pd.DataFrame) -> list[Block]:
    if rows.empty:
        return []
    n_marks, n_averaged = rows[["n_marks", "n_averaged"]].iloc[0]
    if not n_averaged:
        why = "all marks lie in bad stretches" if n_marks else "its runs have no such mark"
        return [Notice("", f"The EEG has no average, because {why}.")]
    waves = rows.pivot_table("uv", "time", "channel")
    peak_s = waves.loc[-_PEAK_WITHIN_S:_PEAK_WITHIN_S].std(axis=1, ddof=0).idxmax()
    strongest, figure = waves.loc[peak_s].abs().idxmax(), new_figure(2.8, 8.6)
    axes, scalp = figure.subplots(1, 2, width_ratios=[1.8, 1])
    axes.plot(1000 * waves.index, waves, color=GREY, linewidth=0.6)
    axes.plot(1000 * waves.index, waves[strongest], color=ACCENT, label=strongest)
    axes.axvline(1000 * peak_s, color=WARM, linewidth=0.8, linestyle=":")
    axes.legend()
    time_axes(axes, "All channels (µV)")
    draw_topography(scalp, waves.loc[peak_s].to_dict(), "µV")
    caption = (
        f"The cleaned EEG, averaged over {n_averaged} of {n_marks} marks; those in bad stretches "
        f"or at a run's edge are left out. The topography is at {1000 * peak_s:.0f} ms, where "
        f"{strongest} is largest, with {waves.loc[peak_s, strongest]:.0f} µV."
    )
    return [picture(figure, "The averaged event and its topography", caption.replace(" -", " −"))]


def _backdrop(t1w: Volume, t: Volume) -> Backdrop:
    """The T1w image around the voxels that were analysed."""
    places = apply_affine(t.affine, np.argwhere(t.data))
    box = np.array([places.min(axis=0) - _MARGIN_MM, places.max(axis=0) + _MARGIN_MM])
    sides = (np.arange(low, high, _ANATOMY_MM) for low, high in box.T)
    grey = t1w.at(np.stack(np.meshgrid(*sides, indexing="ij"), axis=-1))
    top = np.percentile(t1w.at(places), 99) or 1
    grid = Grid(255 * np.clip(grey / top, 0, 1), box[0], np.full(3, _ANATOMY_MM))
    return Backdrop(grid, box, False)


def _draw_slices(axes: Axes, shown: ShownMap, place_mm: np.ndarray) -> None:
    corners = draw_views(axes, shown, list(enumerate(place_mm)))
    draw_scale(axes, shown)
    marks = place_mm[np.array(PLANES)] - corners
    axes.plot(*marks.T, "+", color="#35e06a", markersize=7, markeredgewidth=0.9)


def _draw_response(axes: Axes, curve: pd.DataFrame) -> None:
    axes.axhline(0, color="#d9dfe5", linewidth=0.8)
    axes.axvline(0, color="#d9dfe5", linewidth=0.8)
    if curve["percent"].isna().all():
        axes.plot(curve["time"], curve["r"], color=ACCENT)
        axes.set(xlabel="Time by which BOLD follows (s)", ylabel="Partial correlation")
        return
    time, percent, error = (curve[name] for name in ("time", "percent", "standard_error"))
    axes.fill_between(time, percent - error, percent + error, color=ACCENT, alpha=0.2, lw=0)
    axes.plot(time, percent, color=ACCENT)
    axes.set(xlabel="Time from the event (s)", ylabel="Signal change (%)")


def _cluster_picture(shown: ShownMap, cluster: Any, curve: pd.DataFrame) -> Picture:
    figure = fixed_figure(2.5)
    place_mm = np.array([cluster.x, cluster.y, cluster.z])
    _draw_slices(axes_at(figure, 0, 0.1, 7.0, 2.1), shown, place_mm)
    caption = f"Cluster {cluster.cluster}: {cluster.kind}, {p_text(cluster.p_value)}."
    if curve.empty:
        caption += " The events are too few or too regular to estimate its response."
    else:
        _draw_response(axes_at(figure, 7.7, 0.5, 2.75, 1.8), curve)
    return picture(figure, f"Cluster {cluster.cluster} on the T1w image", caption)


def _finding(p_value: float, p_corrected: float, is_found: bool) -> Notice:
    test = f"The strongest voxel has {p_text(p_value)}, family-wise over the voxels and shapes."
    if p_corrected > p_value:
        test += f" Corrected for the other regressors (Bonferroni), {p_text(p_corrected)}."
    if is_found:
        return Notice("The BOLD signal follows it.", test, "good")
    return Notice("No response was found.", f"{test} This does not show that there is none.")


def _map(name: str, files: Mapping[str, Any], record: CouplingRecord, t1w: Volume) -> list[Block]:
    if not (fit := record.fits.get(name)):
        return [Notice("", f"No run has usable data for {name}, so it has no map.", "bad")]
    t, clusters = load_volume(files["t_maps"][name]), _rows_of(files["clusters"], name)
    shown = ShownMap(as_grid(t.data, t.affine), _backdrop(t1w, t), 0, "t")
    blocks: list[Block] = [_finding(fit.p_value, fit.p_corrected, fit.found)]
    if (fitted_s := sum(np.ptp(run.times_s) for run in fit.runs)) < _SHORT_S:
        text = (
            f"Only {fitted_s / 60:.1f} minutes were fitted. A true response also matches the "
            "smallest shifts in time, which are then a large share of all. So p cannot become "
            "small, clusters shrink, and a strong response can hide a weaker one."
        )
        blocks.append(Notice("The recording is short.", text))
    if counts := {run.recording: len(run.onsets_s) for run in fit.runs if run.onsets_s}:
        runs = ([run, counts.get(run, "none; not in the model")] for run in files["overlays"])
        blocks.append(table(["Recording", "Events fitted"], runs))
    if clusters.empty:
        figure = fixed_figure(2.4, 7.0)
        _draw_slices(axes_at(figure, 0, 0.05, 7.0, 2.1), shown, shown.values.peak)
        caption = "No voxel survives correction. The map is shown without a threshold."
        return [*blocks, picture(figure, "The map on the T1w image", caption)]
    passing = load_volume(files["passing"][name]).data
    least = float(np.abs(passing[passing != 0]).min())
    shown = replace(shown, values=as_grid(passing, t.affine), threshold=least)
    curves = _rows_of(files["responses"], name)
    guide = (
        f"Every voxel of a cluster has a family-wise p of at most {LEVEL} (|t| above "
        f"{fit.threshold:.1f}). Coordinates are those "
        "of this person's T1w image, not of a template. Red is activation and blue deactivation. "
        "The curves are of each cluster's mean and assume no shape; a band is one standard error. "
        "The voxels were chosen for their response, so a curve's size is no further evidence."
    )
    if len(clusters) > _MAX_DRAWN:
        guide += f" The strongest {_MAX_DRAWN} of {len(clusters)} clusters are drawn."
    blocks += [guide, frame_table(clusters.head(_MAX_LISTED), _CLUSTERS)]
    if len(clusters) > _MAX_LISTED:
        blocks.append(Folded("Further clusters", [frame_table(clusters[_MAX_LISTED:], _CLUSTERS)]))
    return blocks + [
        _cluster_picture(shown, cluster, curves[curves["cluster"] == cluster.cluster])
        for cluster in clusters.head(_MAX_DRAWN).itertuples()
    ]


def _alignment(t1w: Volume, run: str, overlay: str) -> Picture:
    mean, figure = load_volume(overlay), new_figure(2.7, 8.6)
    bright = mean.data > mean.data.mean()
    places = apply_affine(mean.affine, np.argwhere(bright))
    centre, levels = places.mean(axis=0), np.median(mean.data[bright]) * np.array([0.6, 1.2])
    across, up = np.meshgrid(*[np.arange(-115, 115, _ANATOMY_MM)] * 2)
    top = np.percentile(t1w.at(places), 99)
    for axis, axes in enumerate(figure.subplots(1, 3)):
        points = centre + np.insert(np.stack([across, up], axis=-1), axis, 8, axis=-1)
        axes.imshow(t1w.at(points), "gray", vmin=0, vmax=top, origin="lower")
        axes.contour(mean.at(points), levels, colors=WARM, linewidths=0.6)
        axes.set_axis_off()
    caption = f"{run}: the red edges of its mean image should follow the brain and the ventricles."
    return picture(figure, "The edges of a BOLD run on the T1w image", caption)


def patient_sections(analyses: Mapping[str, Any]) -> Iterator[Section]:
    """``analyses`` are the files that each analysis gives for the page."""
    if not (files := analyses.get("coupling")):
        return
    blocks: list[Block] = [_RESEARCH_ONLY]
    maps, by_name = files.get("maps"), {name: list[Block]() for name in files["regressors"]}
    checks: list[Block] = []
    if not maps:
        text = "It needs a T1w image, or fMRIPrep's runs in space-T1w. See the report's warnings."
        blocks.append(Notice("There is no map on this person's own anatomy.", text, "bad"))
    else:
        record, t1w = CouplingRecord.load(maps["record"]), load_volume(read_image(maps["t1w"]))
        aligned = [Record.load(file) for file in maps["coregistrations"]]
        blocks += notices([*(note for r in aligned for note in r.notes), *record.notes])
        blocks += [Notice("", text, "bad") for text in record.warnings]
        if any(run.unfit for run in aligned):
            text = "A run could not be aligned with the T1w image. Do not use its space-T1w files."
            blocks.append(Notice("No map is shown.", text, "bad"))
        else:
            by_name = {name: _map(name, maps, record, t1w) for name in by_name}
        checks = [Heading("Alignment with the T1w image")]
        checks += [_alignment(t1w, *run) for run in maps["overlays"].items()]
    for name, shown in by_name.items():
        average = _average(_rows_of(files["averages"], name)) if "averages" in files else []
        blocks += [Heading(name), *average, *shown] if average or shown else []
    yield Section("Events and their map on the T1w image", blocks + checks)


def patient_verdicts(results: Results) -> list[Block]:
    """What the subjects' pages show, for a study that is too small for a group's map."""
    if results.folders("coupling").keys() != {"*"}:
        return []
    blocks: list[Block] = []
    for test in results.findings.query("kind == 'own_anatomy'").itertuples():
        finding = _finding(test.p, test.p_corrected, test.found)
        page = results.study["pages"][test.subject]
        blocks.append(Heading(f"Subject {test.subject}, {test.title}"))
        blocks.append(replace(finding, text=f"{finding.text} See {page}."))
    return [*blocks, _RESEARCH_ONLY] if blocks else []
