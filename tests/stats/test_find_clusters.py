"""Which voxels form a cluster."""

import numpy as np
import pytest
from nibabel import Nifti1Image
from scipy import ndimage

from eegfuse import stats
from eegfuse._analyses.regions.correlations import localiser_regions
from eegfuse._io import Maps


@pytest.mark.parametrize("threshold", [0, 1.5, np.inf])
def test_clusters_are_scipys_of_each_sign_with_the_strongest_peak_first(threshold):
    volume = np.random.default_rng(0).standard_normal((9, 10, 11))
    volume[:, 4] = 0
    expected = []
    for signed in (volume, -volume):
        labels, count = ndimage.label(signed > threshold, ndimage.generate_binary_structure(3, 2))
        expected += [labels == number for number in range(1, count + 1)]
    expected.sort(key=lambda cluster: -np.abs(volume[cluster]).max())
    numbers = sum(number * cluster for number, cluster in enumerate(expected, 1))
    assert (stats.find_clusters(volume, threshold) == numbers).all()


def test_a_localisers_regions_join_at_edges_but_not_at_corners(tmp_path):
    t = np.zeros((6, 6, 6), np.float32)
    t[[0, 1, 2, 5], [0, 1, 2, 5], [0, 0, 1, 5]] = 4, 5, 6, -7
    Nifti1Image(t, np.eye(4)).to_filename(tmp_path / "t.nii")
    maps = Maps(t.reshape(1, -1), np.ones(t.shape, bool), np.eye(4))
    regions = localiser_regions(maps, str(tmp_path / "t.nii"), 3)
    sizes = {name: region.sum() for name, region in regions.items()}
    assert sizes == {"cluster at 1, 1, 0": 2, "cluster at 2, 2, 1": 1}
