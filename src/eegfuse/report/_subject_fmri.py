"""The fMRI part of a subject's page: registration, distortion, motion and the design."""

from collections.abc import Callable, Mapping

import numpy as np
from nibabel.affines import apply_affine

from eegfuse._conventions import TEMPLATE_SPACE, template_file
from eegfuse._io import read_arrays, read_confounds
from eegfuse._pages.brain import Volume, load_volume, overlay_picture
from eegfuse._pages.html import Block, Picture
from eegfuse._pages.plots import (
    BELOW_INCHES,
    LEFT_INCHES,
    PAGE_INCHES,
    TITLE_INCHES,
    WARM,
    axes_at,
    fixed_figure,
    label_left,
    picture,
    text_inches,
)
from eegfuse._results import GlmRecord, RunFiles, SubjectFiles, read_regressors

_BOX_MM = np.array([[-88, -122, -72], [88, 92, 98]])
_PLANES = ((1, 2), (0, 2), (0, 1))  # the axes that run across and up in each view
_STEP_MM = 1.25
_NAMED_COLUMNS = 40


def _cuts(image: Volume) -> list[tuple[int, float]]:
    """Axes and positions. The two horizontal ones follow the image, which may be a slab."""
    bright = apply_affine(image.affine, np.argwhere(image.data > image.data.mean()))
    heights = np.percentile(bright[:, 2], [25, 65]) if len(bright) else (-12, 20)
    return [(0, -8), (1, -20), *((2, round(height)) for height in heights)]


def _edge_picture(images: Mapping[str, Volume], white_matter: Volume, caption: str) -> Picture:
    """A row of slices for each image, under the edges of the white matter."""
    last = list(images.values())[-1]
    cuts, sizes = _cuts(last), np.ptp(_BOX_MM, axis=0)
    top = np.percentile(last.data[last.data > last.data.mean()], 98) if np.ptp(last.data) else 1
    figure, height, gap = fixed_figure(2.75 * len(images)), 2.45, 0.12
    widths = [height * sizes[_PLANES[axis][0]] / sizes[_PLANES[axis][1]] for axis, _ in cuts]
    lefts = 0.26 + np.cumsum([0, *widths[:-1]]) + gap * np.arange(len(cuts))
    for row, (name, image) in enumerate(images.items()):
        bottom = 2.75 * (len(images) - 1 - row) + 0.05
        panels = [
            axes_at(figure, left, bottom, width, height)
            for left, width in zip(lefts, widths, strict=True)
        ]
        for axes, (axis, position) in zip(panels, cuts, strict=True):
            sides = (np.arange(_BOX_MM[0, k], _BOX_MM[1, k], _STEP_MM) for k in _PLANES[axis])
            across, up = np.meshgrid(*sides)
            points = np.insert(np.stack([across, up], axis=-1), axis, position, axis=-1)
            extent = (across.min(), across.max(), up.min(), up.max())
            axes.imshow(
                image.at(points),
                "gray",
                vmin=0,
                vmax=top,
                extent=extent,
                origin="lower",
                interpolation_stage="data",
            )
            axes.contour(across, up, white_matter.at(points), [0.5], colors=WARM, linewidths=0.5)
            axes.set_axis_off()
            axes.set_title(f"{'xyz'[axis]} = {position} mm".replace("-", "−"), fontsize=8.5)
            for side, letter in ((0.02, "L"), (0.93, "R")) if axis else ():
                axes.text(side, 0.92, letter, color="white", fontsize=8, transform=axes.transAxes)
        panels[0].text(
            -0.02, 0.5, name, rotation=90, ha="right", va="center", transform=panels[0].transAxes
        )
    return picture(figure, "The mean BOLD image under the edges of the white matter", caption)


def _registration(run: RunFiles, white_matter: Volume, edges: str) -> Picture:
    after = load_volume(run["overlay"])
    caption = (
        f"The whole mean BOLD image, as it was placed. The red lines are {edges}. They should "
        "follow the border between darker white matter and brighter cortex and ventricles."
    )
    if "distorted" not in run:
        return _edge_picture({"": after}, white_matter, caption)
    images = {"Before correction": load_volume(run["distorted"]), "After correction": after}
    caption += " Distortion is largest above the eyes and the ears."
    return _edge_picture(images, white_matter, caption)


def _motion_and_design(run: RunFiles, design: np.ndarray | None, columns: list[str]) -> Picture:
    confounds, figure = read_confounds(run["confounds"]), fixed_figure(4.2)
    width = PAGE_INCHES - LEFT_INCHES - 0.2 if design is None else 5.1
    panels = {
        kind: axes_at(figure, LEFT_INCHES, BELOW_INCHES + 1.18 * row, width, 1.05)
        for row, kind in enumerate(("fd", "rot", "trans"))
    }
    for kind, label, scale in (
        ("trans", "Translation (mm)", 1),
        ("rot", "Rotation (°)", 180 / np.pi),
    ):
        for axis in "xyz":
            values = scale * np.array(confounds[f"{kind}_{axis}"])
            panels[kind].plot(values, linewidth=1, label=axis)
        label_left(panels[kind], label)
        panels[kind].tick_params(labelbottom=False)
    panels["trans"].legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    panels["fd"].plot(confounds.get("framewise_displacement", []), color="k", linewidth=1)
    caption = "FD is the framewise displacement."
    if (censored := np.flatnonzero(~read_regressors(run["regressors"])[1])).size:
        spans = [(volume - 0.5, 1) for volume in censored]
        whole_height = panels["fd"].get_xaxis_transform()
        panels["fd"].broken_barh(spans, (0, 1), transform=whole_height, color=WARM, alpha=0.3, lw=0)
        caption += f" The {censored.size} shaded volumes are censored."
    panels["fd"].set(xlabel="Volume", xlim=panels["rot"].get_xlim())
    label_left(panels["fd"], "FD (mm)")
    if design is None:
        return picture(figure, "Head motion", caption)
    shown = [index for index, name in enumerate(columns) if not name.startswith("censored_")]
    scaled = design[:, shown] / np.maximum(np.abs(design[:, shown]).max(axis=0), 1e-12)
    named = range(0, len(shown), -(-len(shown) // _NAMED_COLUMNS))
    names = [columns[shown[index]][:22] for index in named]
    bottom = text_inches(names, 7) + 0.18
    matrix = axes_at(figure, 6.65, bottom, 3.9, 4.2 - TITLE_INCHES - bottom)
    matrix.imshow(scaled, "gray", aspect="auto", vmin=-1, vmax=1, interpolation="nearest")
    matrix.set_xticks(named, names, rotation=90, fontsize=7)
    matrix.set_title("Design matrix (each column scaled to ±1)")
    label_left(matrix, "Volume", 0.45)
    return picture(figure, "Head motion and design matrix", caption)


def fmri_blocks(
    files: SubjectFiles, space: str, header: Callable[[RunFiles], list[Block]]
) -> list[Block]:
    """``header`` gives the heading, notes and quality figures of a run."""
    if not files["bold"]:
        return []
    blocks: list[Block] = []
    if "anatomy" in files:
        caption = f"The normalised anatomy. The red lines are the edges of the {space} template."
        blocks.append(overlay_picture(load_volume(files["anatomy"]), caption))
    if "white_matter" in files:
        white_matter = load_volume(files["white_matter"])
        edges = "the edges of this person's own white matter, from the T1w image"
    else:
        template = load_volume(template_file("wm"))
        white_matter = Volume(template.data / template.data.max(), template.affine)
        edges = f"the edges of the white matter of the {TEMPLATE_SPACE} template"
        edges += "" if space == TEMPLATE_SPACE else f", a rough guide only in {space}"
    for index, run in enumerate(files["bold"].values()):
        design, columns = None, []
        if "designs" in files:
            design = read_arrays(files["designs"])[f"run{index}"]
            columns = GlmRecord.load(run["records"]["glm"]).columns[index]
        blocks += [
            *header(run),
            _registration(run, white_matter, edges),
            _motion_and_design(run, design, columns),
        ]
    return blocks
