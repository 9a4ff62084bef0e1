import numpy as np
import pytest
from nibabel.affines import apply_affine

from eegfuse import fmri
from eegfuse.simulate._mri import simulate_bold, simulate_head


@pytest.fixture(scope="session")
def head():
    return simulate_head(3, max_tilt_deg=14, max_shift_mm=30, shading_strength=0.3)


@pytest.fixture(scope="session")
def anatomy(head):
    return fmri.register_to_template(head.t1w, nonlinear=False)


@pytest.fixture(scope="session")
def bold(head):
    """A short run with much motion, 15 mm and 15° at most from the T1w image."""
    return simulate_bold(head, n_volumes=12, tr=2, regions=[], seed=1, motion_mm=2, offset_mm=15)


@pytest.fixture(scope="session")
def brain_points():
    mask = fmri.template_mask(8)
    return apply_affine(mask.affine, np.argwhere(mask.get_fdata()))


@pytest.fixture(scope="session")
def error_mm(brain_points):
    """The mean distance between where two matrices put the template's brain."""

    def error(found, true):
        return np.linalg.norm(apply_affine(found - true, brain_points), axis=1).mean()

    return error
