"""Each component as its ERP beside its brain map."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
import pandas as pd

from eegfuse._pages.html import (
    Block,
    Card,
    Cell,
    Folded,
    Notice,
    Picture,
    is_missing,
    p_text,
    text_of,
)
from eegfuse._pages.maps.clusters import atlas_of, cluster_blocks, cluster_frame, coordinates
from eegfuse._pages.maps.grids import ShownMap, as_grid, backdrop_for
from eegfuse._pages.maps.viewer import viewer
from eegfuse._pages.maps.views import draw_map, draw_whole
from eegfuse._pages.plots import (
    ACCENT,
    GREY,
    axes_at,
    draw_scalp,
    exported,
    figure_name,
    fixed_figure,
    label_below,
    scalp_places,
    time_axes,
)
from eegfuse._results import Components, Results, read_components, read_frame, read_waves

SHOWN_FROM_SD = 3
_MOST_CLUSTERS = 5  # in a card; the table under figures/ has all
_ONE_SUBJECT = 0.5  # the share of a component's squared loadings from which it is one subject's
_KINDS = {
    "ERP-blind": "ERP-blind: it is in the maps, but its ERP is small, so its latency means little.",
    "fMRI-blind": "fMRI-blind: it is in the ERPs, but its map is small, so its place means little.",
    "minor": "Minor: it explains little of either modality, and is most likely noise.",
}
_UNLINKED = (
    "Nothing shows that this wave and this map belong together. Without a link, ICA often sets a "
    "wave beside the wrong region, also in a stable component."
)


def units(config: Mapping[str, Any]) -> tuple[str, str]:
    """Of the components' ERPs and maps."""
    if config["fusion"]["scale_subjects"]:
        return "SD", "SD"
    return "µV", "units of the input maps" if config["features"] else "% signal change"


def anchor(folder: Path, component: str) -> str:
    return f"{folder.parent.name}-{folder.name}-{component}"


def place_text(row: Mapping[str, Any]) -> str:
    region = "" if is_missing(row.get("region")) else f" {row['region']}"
    return coordinates(row) + region


def is_unproven(row: Mapping[str, Any]) -> bool:
    """Whether a component has both a wave and a map, and was tested, but is not linked."""
    return "linked" in row and row["kind"] == "joint" and row["linked"] is not True


def verdict_badges(row: Mapping[str, Any]) -> list[Cell]:
    words = {"stable": ("stable", "not stable"), "linked": ("linked", "no evidence of a link")}
    return [
        Cell("not tested", "badge")
        if is_missing(row[key])
        else Cell(pair[not row[key]], "badge", "good" if row[key] else "bad")
        for key, pair in words.items()
        if key in row
    ]


def as_typical(found: Components) -> tuple[Components, np.ndarray]:
    """The components with the signs that the average subject has, and those signs.

    In the files the strongest voxel is positive, which can turn a wave upside down. Pairs from
    CCA and parallel ICA have no loadings in common, and stay as they are.
    """
    signs = np.where(found.table.get("mean_loading", np.zeros(len(found.table))) < 0, -1, 1)
    maps = nib.Nifti1Image(np.asarray(found.maps.dataobj) * signs.astype("f4"), found.maps.affine)
    return replace(found, erps=(found.erps.T * signs).T, maps=maps), signs


def coverage(found: Components) -> tuple[np.ndarray, np.ndarray]:
    """The mask of the maps, and its affine."""
    return np.asarray(np.any(found.maps.dataobj, axis=-1)), found.maps.affine


def shown_maps(found: Components, unit: str) -> list[ShownMap]:
    (mask, affine), maps = coverage(found), np.moveaxis(np.asarray(found.maps.dataobj), -1, 0)
    inside, backdrop = maps[:, mask], backdrop_for(mask, affine)
    # A map without any voxel beyond 3 SD still shows where its peak is.
    thresholds = np.minimum(SHOWN_FROM_SD * inside.std(axis=1), 0.9 * np.abs(inside).max(axis=1))
    return [
        ShownMap(as_grid(values, affine), backdrop, threshold, unit)
        for values, threshold in zip(maps, thresholds, strict=True)
    ]


def _figure(
    found: Components,
    index: int,
    shown: ShownMap,
    bands: Mapping[str, np.ndarray],
    unit: str,
    file_name: str,
    clusters: pd.DataFrame,
) -> Picture:
    row, times_ms = found.table.iloc[index], 1000 * found.times
    channel, name = found.channels.index(row["channel"]), row["component"]
    figure, places = fixed_figure(3.75), scalp_places(found.channels)
    axes = axes_at(figure, 0.65, 2.0, 3.9 if places is None else 2.7, 1.5)
    curves = {name: found.erps[index], **bands}
    if "grand_average" in found.summary:
        curves["grand_average"] = np.array(found.summary["grand_average"])
        axes.plot(times_ms, curves["grand_average"][channel], color=GREY, label="grand average")
    if bands:
        low, high = (bands[f"{name}_{side}"][channel] for side in ("low", "high"))
        axes.fill_between(times_ms, low, high, color=ACCENT, alpha=0.18, linewidth=0)
    axes.plot(times_ms, found.erps[index, channel], color=ACCENT, linewidth=1.8, label=name)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 0.95), ncols=2)
    axes.locator_params("y", nbins=5)
    time_axes(axes, f"{row['channel']} ({unit})")
    if places is not None:
        at_peak = found.erps[index, :, np.abs(times_ms - row["latency_ms"]).argmin()]
        scalp = axes_at(figure, 3.5, 2.15, 1.2, 1.3)
        image = draw_scalp(scalp, at_peak, places)
        bar = figure.colorbar(image, axes_at(figure, 3.65, 2.02, 0.9, 0.06), location="bottom")
        bar.set_label(unit, fontsize=8)
        label_below(bar.ax, 0.22)
        bar.ax.tick_params(labelsize=7)
        scalp.set_title(f"{row['latency_ms']:.0f} ms", fontsize=8.5)
    draw_map(axes_at(figure, 4.85, 1.7, 5.75, 1.8), shown)
    draw_whole(axes_at(figure, 0, 0, 10.6, 1.3), shown)
    numbers = {
        "time": np.tile(found.times, len(found.channels)),
        "channel": np.repeat(found.channels, len(found.times)),
        **{key: curve.ravel() for key, curve in curves.items()},
    }
    alt = f"ERP and brain map of component {name}"
    return exported(figure, file_name, alt, "", numbers, clusters=clusters)


def _facts(row: Mapping[str, Any]) -> str:
    facts = [f"ERP peak {text_of(float(row['latency_ms']))} ms at {row['channel']}"]
    if not is_missing(row.get("latency_low_ms")):
        facts[0] += (
            f" ({row['latency_low_ms']:.0f} to {row['latency_high_ms']:.0f} ms in 95% of resamples)"
        )
    facts.append(
        f"map peak {place_text(row)} mm"
        if is_missing(row.get("region"))
        else f"map peak {place_text(row)}"
    )
    if not is_missing(row.get("stability")):
        facts.append(f"stability Iq {row['stability']:.2f}")
    if "erp_size" in row:
        facts.append(
            f"size {row['erp_size']:.0%} of the ERPs and {row['map_size']:.0%} of the maps"
        )
    return re.sub(r"(?<= )-(?=\d)", "−", " · ".join(facts))


def _about_subjects(found: Components, name: str, sign: int) -> str:
    """What the loadings say against reading the picture as everybody's."""
    loadings, subjects = sign * found.loadings[name].to_numpy(), found.loadings["subject"]
    shares = (found.loadings[name] ** 2).groupby(subjects).sum() / np.sum(loadings**2)
    if shares.max() > _ONE_SUBJECT:
        return f"It is mostly one subject's: {shares.idxmax()} has {shares.max():.0%} of it."
    if np.mean(loadings < 0) >= 0.25:
        return f"Subjects disagree on its sign: {np.mean(loadings < 0):.0%} have it reversed."
    return ""


def component_cards(
    results: Results, folder: Path, remarks: Mapping[str, list[Block]] | None = None
) -> list[Block]:
    """A card for each component in ``folder``; ``remarks`` go under those that they name.

    The cards of components that were not selected are folded into one line at the end.
    """
    (found, signs), unit = as_typical(read_components(folder)), units(results.config)
    maps, atlas = shown_maps(found, unit[1]), atlas_of(results, *coverage(found))
    bands = read_waves(folder / "intervals.tsv")[0] if (folder / "intervals.tsv").exists() else {}
    cards: list[Block] = []
    minor: list[Card] = []
    for index, row in enumerate(found.table.to_dict("records")):
        kind, name, sign = row.get("kind", "joint"), row["component"], signs[index]
        words = [_KINDS.get(kind, ""), row.get("verdict", "")]
        if "mean_loading" in row:
            words.append(_about_subjects(found, name, sign))
        if sign < 0:
            words.append("In the result files its wave, map and loadings have the opposite sign.")
        sides = [f"{name}_low", f"{name}_high"] if f"{name}_low" in bands else []
        columns = {
            side: sign * bands[source] for side, source in zip(sides, sides[::sign], strict=True)
        }
        shown = maps[index]
        values = np.asarray(found.maps.dataobj)[..., index]
        clusters = cluster_frame(values, found.maps.affine, shown.threshold, atlas)
        blocks: list[Block] = [
            _figure(found, index, shown, columns, unit[0], figure_name(folder, name), clusters)
        ]
        if is_unproven(row):
            blocks.append(Notice("Not a finding as a pair.", _UNLINKED))
        if any(words):
            blocks.append(" ".join(filter(None, words)))
        blocks += (remarks or {}).get(name, [])
        blocks += [*cluster_blocks(clusters, unit[1], _MOST_CLUSTERS), viewer(shown, clusters)]
        badges = verdict_badges(row)
        if kind != "joint":
            badges.append(Cell(kind, "badge"))
        card = Card(anchor(folder, name), name, badges, _facts(row), blocks)
        (cards if row.get("selected", True) else minor).append(card)
    if minor:
        what = "minor or outside the window" if "window_energy" in found.table else "minor"
        title = f"{len(minor)} more ({what}): {', '.join(card.title for card in minor)}"
        cards.append(Folded(title, minor))
    return cards


def paired_cards(results: Results, folder: Path) -> list[Block]:
    remarks: dict[str, list[Block]] = {}
    for row in read_frame(folder / "components.tsv").itertuples():
        text = (
            f"ERP and map loadings correlate with r = {row.link_r:.2f}, corrected "
            f"{p_text(row.link_p)}."
        )
        lead, tone = ("Linked.", "good") if row.significant else ("No evidence of a link.", "bad")
        remarks[row.component] = [Notice(lead, text, tone)]
    return component_cards(results, folder, remarks)
