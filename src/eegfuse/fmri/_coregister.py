"""Rigid registration of a run's reference image to the same person's anatomy."""

from dataclasses import dataclass, replace

import numpy as np
from nibabel.spatialimages import SpatialImage

from ._affine import Level, advantage, search, starting_poses, upper_centre, working_copy
from ._brain import carry, outline, remove_shading
from ._images import Volume, move
from ._similarity import sample_pattern
from ._spline import Spline
from ._threads import single_threaded
from ._verdict import correlation, dice, list_faults

_MIN_CORRELATION = 0.1
_MIN_SIDE_ADVANTAGE = 0.9


@dataclass(frozen=True)
class Coregistration:
    """`affine` (4 × 4, rigid) takes the anatomy's world to the EPI's. Do not use it if `failed`."""

    affine: np.ndarray
    quality: dict[str, float]
    failed: bool
    notes: tuple[str, ...]


@single_threaded
def coregister(epi_reference: SpatialImage, anatomy: SpatialImage) -> Coregistration:
    """Align a 3D EPI image with a brain of any contrast that is 0 outside: `Normalisation.brain`.

    The search starts from the headers' positions and from matching centres, so the two images may
    come from different sessions. The EPI may cover part of the brain only.
    """
    epi, _ = working_copy(epi_reference, "EPI reference")
    fixed, _ = working_copy(anatomy, "anatomical image")
    brain = Volume((fixed.data > 0).astype(np.float32), fixed.affine)
    # The EPI is taken to be, locally, a quadratic function of the anatomy's intensity.
    intensity = np.clip(fixed.data, 0, 2.5)
    maps = [brain.data, intensity, intensity**2]
    epi_mm, fixed_mm = (float(np.prod(image.voxel_mm) ** (1 / 3)) for image in (epi, fixed))

    def level(
        n_maps: int, spacing_mm: float, fwhm_mm: float, min_brain: float, n_candidates: int
    ) -> Level:
        # Voxels are a blur of their own: each image gets what it lacks to reach the same width.
        fwhm_mm = max(fwhm_mm, epi_mm, fixed_mm)
        pattern = sample_pattern(
            maps[:n_maps],
            brain,
            spacing_mm=spacing_mm,
            fwhm_mm=np.sqrt(fwhm_mm**2 - fixed_mm**2),
            block_mm=6 * spacing_mm,
            min_brain=min_brain,
        )
        return Level(pattern, Spline(epi, np.sqrt(fwhm_mm**2 - epi_mm**2)), n_candidates, None)

    # The outline finds the head. The last level looks within the brain only, since the outline
    # is a mask's on one side and eaten into by dropout on the other.
    coarse = [level(1, 10, 12, 0.1, 1000), level(3, 6, 7, 0.2, 4)]
    inner = level(3, 4, 5, 0.95, 2)
    centres = upper_centre(brain), upper_centre(epi)
    for wide in (False, True):
        starts = [np.eye(4), *starting_poses(*centres, wide=wide)]
        levels = [*coarse, inner]
        result = _assess(epi, brain, levels, search(levels, starts))
        if not result.failed:
            return result

    # With no contrast between tissues, the outline is all there is.
    levels = [*coarse, level(3, 4, 5, 0.2, 2)]
    by_outline = _assess(epi, brain, levels, search(levels, starts))
    if by_outline.failed:
        return result
    note = "The EPI was aligned with the anatomy mainly by its outline. Look at the registration."
    return replace(by_outline, notes=(note,))


def _assess(epi: Volume, brain: Volume, levels: list[Level], affine: np.ndarray) -> Coregistration:
    inner, spline = levels[-1].pattern, levels[-1].moving
    points = move(affine, inner.points)
    seen = spline.depth(points) >= 0
    match = 0.0
    if seen.sum() > 100:
        values = spline.values(points[seen])
        epi, values, predicted = remove_shading(epi, points[seen], values, inner.features[:, seen])
        match = correlation(values, predicted)
    expected = carry(brain, affine, epi) > 0.5
    overlap = dice(outline(epi, expected, t1w=False), expected)

    lead = advantage(levels, affine)
    faults = list_faults(affine, overlap, match, _MIN_CORRELATION, lead)
    if not faults and advantage(levels, affine, axes=[0]) < _MIN_SIDE_ADVANTAGE:
        faults.append("they match better with left and right swapped in one of them")
    note = (
        f"Registration of the EPI to the anatomy failed: {'; '.join(faults)}. Check that both "
        "show the same head and that their orientations are right, or use fMRIPrep."
    )
    quality = {
        "coregistration_dice": overlap,
        "coregistration_correlation": match,
        "coregistration_advantage": lead,
    }
    return Coregistration(affine, quality, bool(faults), (note,) if faults else ())
