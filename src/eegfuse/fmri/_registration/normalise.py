"""Registration of a T1w or mean EPI image to the template."""

from dataclasses import replace
from functools import cache

import numpy as np
from nibabel import Nifti1Image
from nibabel.spatialimages import SpatialImage

from ..._errors import DataError
from .._images import Volume, move, new_image
from .._resample import Normalisation, subject_points
from .._spline import Spline
from .._template import template, template_map
from .._threads import single_threaded
from .affine import Level, advantage, evenly_lit, search, starting_poses, upper_centre, working_copy
from .brain import carry, crop, outline, remove_shading
from .similarity import Pattern, sample_pattern
from .verdict import Fault, correlation, dice, list_faults, refusal
from .warp import fit_warp

_TYPICAL_SCALE = 0.95  # the template is larger than most brains
_SMALL_SCALE = 0.8
_GOOD_DICE = 0.88
_MIN_CORRELATION = {"t1w": 0.4, "epi": -1.0}  # EPI may have no tissue contrast at all
# Template maps of which an image of each contrast is a mixture.
_TISSUE = {"t1w": ("t1",), "epi": ("brain", "gm", "wm")}
_INVERTED = -0.1  # a correlation below this means that white matter is dark, as in a T2w image
_PLAUSIBLE_SCALES = (0.65, 1.3)


@single_threaded
def register_to_template(
    t1w: SpatialImage, *, nonlinear: bool = True, contrast: str = "t1w", accept: bool = False
) -> Normalisation:
    """Register a head, with or without skull and in any pose, to the template.

    The fit is checked against a brain outline drawn from the image itself, and against the
    template's tissue.

    Parameters
    ----------
    t1w : nibabel image
        A 3D image of the head. Shading by the coil does no harm.
    nonlinear : bool
        If false, stop after the 12-parameter affine fit.
    contrast : {"t1w", "epi"}
        With ``"epi"`` the image is a mean EPI, which may cover part of the brain only.
    accept : bool
        Use the fit even if it fails its checks, because you have looked at it.

    Returns
    -------
    Normalisation
        Look at its `failed` and `notes`.

    Examples
    --------
    >>> from eegfuse.fmri import template
    >>> fit = register_to_template(template(4), nonlinear=False)
    >>> fit.failed, fit.to_template(fit.brain, resolution_mm=4).shape
    (False, (50, 59, 48))
    """
    if contrast not in _MIN_CORRELATION:
        raise DataError(f"There is no contrast {contrast!r}. Use 't1w' or 'epi'.")
    head, typical = working_copy(t1w, "T1w image" if contrast == "t1w" else "EPI image")
    even = evenly_lit(head)
    # The image as it came is the second try, for one that even lighting does not suit.
    for lit, wide in ((even, False), (head, False), (even, True)):
        levels = _affine_levels(lit, contrast)
        centres = upper_centre(template_map("brain")), upper_centre(lit)
        starts = starting_poses(*centres, scale=_TYPICAL_SCALE, wide=wide)
        # From full size, the template can settle on a small head's scalp.
        starts += starting_poses(*centres, scale=_SMALL_SCALE)
        affine = search(levels, [np.eye(4), *starts])
        lead = advantage(levels, affine)
        result, faults = _assess(head, typical, contrast, affine, None, lead)
        if not faults:
            break
    # A warp could make a wrong pose look right, so a failed fit gets none.
    if nonlinear and (accept or not faults):
        if (warp := _fit_warp(lit, contrast, affine)) is None:
            note = "The nonlinear fit folded the brain, so the affine fit is used alone."
            result = replace(result, notes=(*result.notes, note))
        else:
            displacement = new_image(warp[0].data, warp[0].affine)
            result, later = _assess(head, typical, contrast, affine, displacement, lead)
            result.quality["min_jacobian"], faults = warp[1], faults or later
    if not faults:
        return result
    note = refusal("Registration to the template", faults, accept)
    return replace(result, failed=not accept, notes=(note,))


def warm_caches() -> None:
    """For the fork server: unpacking the template takes half a second."""
    for kind in ("t1", "gm", "wm", "brain"):
        template_map(kind)
    template()


@cache
def _pattern(
    kinds: tuple[str, ...], spacing_mm: float, fwhm_mm: float, block_mm: float, min_brain: float
) -> Pattern:
    return sample_pattern(
        [template_map(kind).data for kind in kinds],
        template_map("brain"),
        spacing_mm=spacing_mm,
        fwhm_mm=fwhm_mm,
        block_mm=block_mm,
        min_brain=min_brain,
    )


def _blurred_to(head: Volume, fwhm_mm: float) -> Spline:
    """The head at a total smoothness of `fwhm_mm`, of which its voxels supply a part."""
    remaining = fwhm_mm**2 - np.prod(head.voxel_mm) ** (2 / 3) + 2**2
    return Spline(head, float(np.sqrt(max(remaining, 0))))


def _affine_levels(head: Volume, contrast: str) -> list[Level]:
    # The template has no scalp, so patterns end within the dark band of fluid and bone.
    tissue = _TISSUE[contrast]
    capped = Volume(np.minimum(head.data, 1.5), head.affine)
    # Where that band is thin, scalp passes for brain, so the choice is made on the inside alone.
    reach = 0.9 if contrast == "t1w" else 0.15
    return [
        Level(_pattern(tissue[:1], 10, 10, 60, 0.2), _blurred_to(capped, 10), 1000, 1e-3, 15),
        Level(_pattern(tissue, 6, 6, 36, reach), _blurred_to(head, 6), 4, 1e-4),
        Level(_pattern(tissue, 4, 4, 24, 0.1), _blurred_to(head, 4), 1, 2e-5),
    ]


def _fit_warp(head: Volume, contrast: str, affine: np.ndarray) -> tuple[Volume, float] | None:
    tissue = _TISSUE[contrast]
    if contrast == "t1w":
        stages = [(6, 8, 30, 0.2), (4, 4, 20, 0.1), (2, 2, 12, 0.1)]
        detail_mm, stiffness = 8, 1e-3
    else:
        # EPI shows less anatomy, and its dropouts must not be filled by stretching the brain.
        stages = [(6, 8, 36, 0.2), (4, 4, 24, 0.1), (2, 3, 16, 0.1)]
        detail_mm, stiffness = 16, 8e-3
    levels = [(_pattern(tissue, *stage), _blurred_to(head, stage[1])) for stage in stages]
    return fit_warp(levels, affine, template_map("brain"), detail_mm=detail_mm, stiffness=stiffness)


def _assess(
    head: Volume,
    typical: float,
    contrast: str,
    affine: np.ndarray,
    displacement: Nifti1Image | None,
    lead: float,
) -> tuple[Normalisation, dict[str, Fault]]:
    """Correct shading, outline the brain and judge the fit."""
    template_brain = template_map("brain")
    inner = _pattern(_TISSUE[contrast], 4, 4, 1000, 0.98)
    points = subject_points(affine, displacement, inner.points)
    head = crop(head, move(affine, inner.points), 25)
    spline = _blurred_to(head, 4)
    seen = spline.depth(points) >= 0
    match = 0.0
    if seen.sum() > 100:
        values = spline.values(points[seen])
        head, values, predicted = remove_shading(
            head, points[seen], values, inner.features[:, seen]
        )
        match = correlation(values, inner.features[0, seen] if contrast == "t1w" else predicted)
    expected = carry(template_brain, affine, head) > 0.5
    brain = outline(head, expected, t1w=contrast == "t1w")

    coarse = template_brain.coarsened(4)
    points = subject_points(affine, displacement, coarse.points(coarse.data > -1))
    brain_spline = Spline(Volume(brain, head.affine))
    in_view = brain_spline.depth(points) >= -0.5
    overlap = dice(brain_spline.values(points[in_view]) > 0.5, coarse.data.ravel()[in_view] > 0.5)

    scales = np.linalg.svd(affine[:3, :3], compute_uv=False)
    faults = list_faults(affine, overlap, match, _MIN_CORRELATION[contrast], lead)
    if scales.min() < _PLAUSIBLE_SCALES[0] or scales.max() > _PLAUSIBLE_SCALES[1]:
        faults["size"] = Fault(
            f"the brain would be {scales.min():.2f} to {scales.max():.2f} times its size",
            "wrong voxel sizes in the header, or the head of a young child",
        )
    if seen.mean() < 0.15:
        faults["view"] = Fault(
            f"the image holds only {seen.mean():.0%} of the brain", "too small a field of view"
        )
    if contrast == "t1w" and match < _INVERTED:
        faults = {"match": faults["match"]} | faults
    notes = []
    if not faults and seen.mean() < 0.6:
        notes.append(
            f"The image holds {seen.mean():.0%} of the brain, which makes its registration to the "
            "template less certain."
        )
    if overlap < _GOOD_DICE:
        brain = expected
        if not faults:
            notes.append(
                f"The brain's own outline overlaps the template's with Dice {overlap:.2f} only, so "
                "the template's is used as its mask. Look at the registration."
            )
    fit = Normalisation(
        affine,
        displacement,
        new_image(np.maximum(head.data, 0) * brain * np.float32(typical), head.affine),
        {"template_dice": overlap, "template_correlation": match, "template_advantage": lead},
        notes=tuple(notes),
    )
    return fit, faults
