"""Images with known answers, made from a real head with scipy alone."""

import numpy as np
from nibabel import Nifti1Image
from nibabel.affines import apply_affine
from scipy import ndimage
from scipy.spatial.transform import Rotation

CENTRE = np.array([0.0, -20.0, 10.0])


def random_pose(rng, degrees, mm, *, at_limit=False):
    """A rotation about a random axis through the brain and a shift in a random direction."""
    axis, direction = (v / np.linalg.norm(v) for v in rng.standard_normal((2, 3)))
    turn, shift = (1, 1) if at_limit else rng.uniform(0, 1, 2)
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_rotvec(axis * degrees * turn, degrees=True).as_matrix()
    matrix[:3, 3] = CENTRE + direction * mm * shift - matrix[:3, :3] @ CENTRE
    return matrix


def box(centre, shape, voxel_mm):
    affine = np.diag([*np.broadcast_to(voxel_mm, 3), 1.0])
    affine[:3, 3] = centre - affine[:3, :3] @ (np.array(shape) - 1) / 2
    return affine


def scan(img, pose, shape, affine, order=1):
    """The image as seen on a grid after the head has moved by `pose`."""
    matrix = np.linalg.inv(pose @ img.affine) @ affine
    data = img.get_fdata(dtype="float32")
    return ndimage.affine_transform(data, matrix, output_shape=shape, order=order)


def shade(data, rng, strength=0.3):
    for position in np.ix_(*(np.linspace(-1, 1, n) for n in data.shape)):
        slope, bend = rng.uniform(-strength, strength, 2)
        data = data * np.exp(slope * position + bend * position**2).astype("float32")
    return data


def add_noise(data, rng, sd):
    real, imaginary = sd * rng.standard_normal((2, *data.shape), "float32")
    return np.hypot(data + real, imaginary).astype("float32")


def posed_head(head, brain, rng, voxel_mm=1.0, degrees=25, mm=50):
    """A head with 70 mm of neck, moved to the limits, shaded, noisy and in a random axis order.

    Returns it, its brain mask on the same grid, and the pose.
    """
    data = head.get_fdata(dtype="float32")
    neck = np.pad(data, ((0, 0), (0, 0), (70, 0)), mode="edge")
    lowered = head.affine.copy()
    lowered[:3, 3] -= 70 * head.affine[:3, 2]
    pose = random_pose(rng, degrees, mm, at_limit=True)
    shape = tuple(int(extent / voxel_mm) for extent in (208, 256, 256))
    affine = box(apply_affine(pose, CENTRE) - [0, 0, 20], shape, voxel_mm)
    moved = add_noise(shade(scan(Nifti1Image(neck, lowered), pose, shape, affine), rng), rng, 3)
    mask = Nifti1Image((brain.get_fdata() > 0).astype("float32"), brain.affine)
    inside = (scan(mask, pose, shape, affine) > 0.5).astype("uint8")
    order = np.column_stack([rng.permutation(3), rng.choice([-1, 1], 3)])
    return *(Nifti1Image(image, affine).as_reoriented(order) for image in (moved, inside)), pose


def epi_contrast(head, brain, *, dropout=True):
    """The head with bright fluid, dim scalp and, above the sinuses and ears, lost signal."""
    t1w = head.get_fdata(dtype="float32")
    inside = ndimage.binary_dilation(brain.get_fdata() > 0, iterations=2)
    inside = ndimage.binary_fill_holes(inside)
    levels = np.interp(t1w, [0, 15, 35, 60, 85, 112, 140], [0, 300, 1400, 1200, 950, 750, 600])
    data = np.where(inside, levels, 1.2 * t1w).astype("float32")
    world = apply_affine(head.affine, np.moveaxis(np.indices(t1w.shape, "float32"), 0, -1))
    for centre, radius in [((0, 35, -25), 22), ((55, -22, -32), 16), ((-55, -22, -32), 16)]:
        if dropout:
            data *= 1 - np.exp(-((((world - centre) / radius) ** 2).sum(axis=-1) ** 2))
    return Nifti1Image(ndimage.gaussian_filter(data, 1.3), head.affine)


def moving_run(epi, rng, n_volumes, shape=(64, 64, 36), voxel_mm=(3.2, 3.4, 3.6)):
    """A noisy run whose volumes are moved by up to 2 mm and 2°, and the true transforms."""
    affine = box(CENTRE, shape, voxel_mm)
    transforms = np.array([np.eye(4)] + [random_pose(rng, 2, 2) for _ in range(n_volumes - 1)])
    volumes = [add_noise(scan(epi, pose, shape, affine), rng, 15) for pose in transforms]
    return Nifti1Image(np.stack(volumes, axis=-1), affine), transforms


def deformed(img, rng, mean_mm=3.0, sd_mm=12.0):
    """An image under a smooth random deformation u, and u (x × y × z × 3, mm).

    The result shows at x what the original shows at x + u(x). Voxel axes must be world axes.
    """
    voxel_mm = img.affine[0, 0]
    noise = rng.standard_normal((3, *img.shape))
    field = ndimage.gaussian_filter(noise, sd_mm / voxel_mm, mode="wrap", axes=(1, 2, 3))
    field *= mean_mm / np.linalg.norm(field, axis=0).mean()
    voxels = np.indices(img.shape) + field / voxel_mm
    data = ndimage.map_coordinates(img.get_fdata(dtype="float32"), voxels, order=3)
    return Nifti1Image(np.maximum(data, 0), img.affine), np.moveaxis(field, 0, -1)
