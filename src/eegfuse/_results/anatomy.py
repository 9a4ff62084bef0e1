"""Whether maps lie in the template, and which atlas names the places in them."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import nibabel as nib
import numpy as np

from eegfuse._conventions import aal_files, template_file
from eegfuse._io import Maps, read_atlas_labels, read_image
from eegfuse.fmri import Atlas

BRAIN_LEVEL = 51  # of the template's 255
_ADULT_MNI = ("MNI152", "MNI305", "MNIColin27")  # how the names of spaces that AAL fits begin
_MIN_LITRES = 0.02  # a smaller mask could lie inside the template by chance
_MIN_INSIDE = 0.7  # the share of a mask that must be brain in the template


@cache
def template_t1() -> tuple[np.ndarray, np.ndarray]:
    """The template's values, from 0 to 255, and its affine."""
    image: Any = nib.load(template_file("t1"))
    return np.asarray(image.dataobj.get_unscaled()), image.affine


def in_template(mask: np.ndarray, affine: np.ndarray) -> bool:
    voxels = np.argwhere(mask)
    if len(voxels) * abs(np.linalg.det(affine)) / 1e6 <= _MIN_LITRES:
        return False
    places = nib.affines.apply_affine(affine, voxels[::7])
    brightness = Atlas(*template_t1(), {}).numbers_at(places)  # of the nearest voxels
    return bool(np.mean(brightness > BRAIN_LEVEL) > _MIN_INSIDE)


@cache
def _aal() -> Atlas:
    file, labels = aal_files()
    image: Any = nib.load(file)
    return Atlas(np.asarray(image.dataobj), image.affine, read_atlas_labels(str(labels)), True)


@dataclass(frozen=True)
class AtlasChoice:
    """The user's atlas; else AAL, for maps in an adult MNI space; else none.

    Ready maps name no ``space``. They are taken to be in MNI space if they lie in the template.
    """

    file: str | None
    labels_file: str | None
    space: str

    @property
    def labels(self) -> dict[int, str]:
        """Of the user's atlas."""
        return read_atlas_labels(self.labels_file or None)

    def for_mask(self, mask: np.ndarray, affine: np.ndarray) -> Atlas | None:
        if self.file:
            image = read_image(self.file)
            return Atlas(np.nan_to_num(np.asarray(image.dataobj)), image.affine, self.labels)
        is_mni = self.space.startswith(_ADULT_MNI) if self.space else in_template(mask, affine)
        return _aal() if is_mni else None

    def for_maps(self, maps: Maps) -> Atlas | None:
        return self.for_mask(maps.mask, maps.affine)
