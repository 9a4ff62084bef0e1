"""Heads of different size, pose and shading, built on the MNI template."""

from dataclasses import dataclass
from functools import cache, lru_cache

import nibabel
import numpy as np
from nibabel import Nifti1Image
from scipy import ndimage

from eegfuse._conventions import template_file

BRAIN_CENTRE_MM = np.array([0.0, -20.0, 10.0])
_PADDING = 10  # voxels of 2 mm, to make room for the scalp

# Relative signal of each tissue.
_CONTRASTS = {
    "t1w": {"csf": 0.22, "gm": 0.62, "wm": 0.95, "skull": 0.08, "scalp": 1.05},
    "epi": {"csf": 1.25, "gm": 0.95, "wm": 0.72, "skull": 0.04, "scalp": 0.22},
}


@dataclass(frozen=True)
class Head:
    """A T1w image and the truth behind it: `affine` takes MNI mm to the image's world."""

    t1w: Nifti1Image
    affine: np.ndarray


@cache
def _tissues() -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Tissue fractions in MNI space at 2 mm, and their voxel-to-world matrix."""
    maps = {}
    for kind in ("t1", "gm", "wm"):
        img = Nifti1Image.from_image(nibabel.load(template_file(kind)))
        data = np.asarray(img.dataobj)[:-1, :-1, :-1]
        data = data > 50 if kind == "t1" else data / np.float32(255)
        halved = sum(data[i::2, j::2, k::2].astype(np.float32) for i, j, k in np.ndindex(2, 2, 2))
        maps[kind] = np.pad(halved / 8, _PADDING)
    affine = np.diag([2.0, 2, 2, 1])
    affine[:3, 3] = img.affine[:3, 3] + 0.5 - 2 * _PADDING

    brain = maps["t1"]
    # Distances on a grid half as fine cost an eighth, and a skull needs no more.
    outside = ndimage.uniform_filter(brain, 2, origin=-1)[::2, ::2, ::2] < 0.5
    coarse = 4 * ndimage.distance_transform_edt(outside).astype(np.float32)
    distance_mm = coarse.repeat(2, 0).repeat(2, 1).repeat(2, 2)[tuple(map(slice, brain.shape))]
    distance_mm = ndimage.gaussian_filter(distance_mm, 1.0)
    within_skull, within_scalp = (np.clip((edge - distance_mm) / 2, 0, 1) for edge in (10, 17))
    gm, wm = maps["gm"] * brain, maps["wm"] * brain
    return {
        "gm": gm,
        "wm": wm,
        "csf": np.maximum(brain - gm - wm, 0),
        "skull": np.maximum(within_skull - brain, 0),
        "scalp": within_scalp - within_skull,
    }, affine


@lru_cache(maxsize=4)
def tissue_image(contrast: str, voxel_mm: float) -> tuple[np.ndarray, np.ndarray]:
    """The head in MNI space, blurred as by voxels of this size, and its voxel-to-world matrix."""
    tissues, affine = _tissues()
    image = sum(level * tissues[name] for name, level in _CONTRASTS[contrast].items())
    blur_mm = np.sqrt(max(voxel_mm**2 - 2**2, 0)) / 2.355
    blurred = ndimage.gaussian_filter(image, blur_mm / 2)
    blurred.flags.writeable = False
    return blurred, affine


def tissue_shares(places_mm: np.ndarray) -> dict[str, np.ndarray]:
    """The share of each tissue at MNI positions (points × 3)."""
    tissues, affine = _tissues()
    voxels = nibabel.affines.apply_affine(np.linalg.inv(affine), places_mm).T
    return {
        name: ndimage.map_coordinates(tissue, voxels, order=1) for name, tissue in tissues.items()
    }


def pose(shift_mm: np.ndarray, angles_deg: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """A rigid 4 × 4 matrix: rotations about x, y and z through `centre`, then a shift."""
    matrix = np.eye(4)
    for (i, j), angle in zip([(1, 2), (2, 0), (0, 1)], np.radians(angles_deg), strict=True):
        turn = np.eye(4)
        turn[[i, i, j, j], [i, j, i, j]] = (
            np.cos(angle),
            -np.sin(angle),
            np.sin(angle),
            np.cos(angle),
        )
        matrix = turn @ matrix
    matrix[:3, 3] = centre + shift_mm - matrix[:3, :3] @ centre
    return matrix


def field_of_view(
    centre: np.ndarray, extent_mm: tuple[float, ...], voxel_mm: float
) -> tuple[tuple[int, ...], np.ndarray]:
    """Shape and voxel-to-world matrix of a box around `centre`."""
    shape = np.ceil(np.array(extent_mm) / voxel_mm).astype(int)
    affine = np.diag([voxel_mm] * 3 + [1.0])
    affine[:3, 3] = centre - (shape - 1) / 2 * voxel_mm
    return tuple(shape.tolist()), affine


def shading(shape: tuple[int, ...], strength: float, rng: np.random.Generator) -> np.ndarray:
    """A smooth receive field around 1, changing by about `strength` from centre to edge."""
    field = np.ones(shape, np.float32)
    for position in np.ix_(*(np.linspace(-1, 1, n, dtype=np.float32) for n in shape)):
        slope, bend = rng.uniform(-strength, strength, 2)
        field *= np.exp(slope * position + bend * position**2)
    return field


def scanner_image(data: np.ndarray, affine: np.ndarray) -> Nifti1Image:
    img = Nifti1Image(data, affine)
    img.set_qform(affine, "scanner")
    img.set_sform(affine, "scanner")
    img.header.set_xyzt_units("mm", "sec")
    return img


def simulate_head(
    seed: int,
    *,
    voxel_mm: float = 2.0,
    max_tilt_deg: float = 8.0,
    max_shift_mm: float = 12.0,
    shading_strength: float = 0.15,
) -> Head:
    """An int16 T1w image with skull, scalp, shading and noise. The limits hold for each axis."""
    rng = np.random.default_rng([seed, 1])
    shift = rng.uniform(-max_shift_mm, max_shift_mm, 3)
    affine = pose(shift, rng.uniform(-max_tilt_deg, max_tilt_deg, 3), BRAIN_CENTRE_MM)
    affine = affine @ np.diag([*(rng.uniform(0.89, 0.99) * rng.uniform(0.97, 1.03, 3)), 1])
    centre = (affine @ [*BRAIN_CENTRE_MM, 1])[:3]
    shape, grid = field_of_view(centre, (192, 232, 200), voxel_mm)
    source, source_grid = tissue_image("t1w", voxel_mm)
    matrix = np.linalg.inv(affine @ source_grid) @ grid
    data = ndimage.affine_transform(source, matrix, output_shape=shape, order=1)
    data *= shading(shape, shading_strength, rng)
    noise = 0.015 * rng.standard_normal((2, *shape), np.float32)
    magnitude = np.hypot(data + noise[0], noise[1])
    return Head(scanner_image(np.round(800 * magnitude).astype(np.int16), grid), affine)
