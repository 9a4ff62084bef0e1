"""The noise model that every first level shares."""

import numpy as np
import pytest
from scipy.linalg import orth
from scipy.signal import lfilter

from eegfuse import fmri

N = 200
KEPT = (np.arange(N) % 40 > 1) & (np.arange(N) // 15 != 5)
DESIGN = np.column_stack([np.ones(N), *fmri.drift_columns(N, 2, 128)])


def courses_of(rho, count):
    noise = np.random.default_rng(0).normal(size=(N + 50, count))
    return lfilter([1], [1, -rho], noise, axis=0)[50:].astype(np.float32)


def whitened_residuals(courses, design, noise_model, kept):
    basis = orth(design[kept])
    residuals = np.empty((kept.sum(), courses.shape[1]))
    for columns, whiten in fmri.noise_groups(courses, basis, 2, noise_model, kept=kept):
        data = whiten(courses[kept][:, columns].astype(float))
        residuals[:, columns] = data - whiten(basis) @ np.linalg.lstsq(whiten(basis), data)[0]
    return residuals


@pytest.mark.parametrize("noise_model", ["ar1", "long_memory"])
def test_planted_noise_becomes_white_and_equally_large_beside_gaps(noise_model):
    residuals = whitened_residuals(courses_of(0.6, 600), DESIGN, noise_model, KEPT)
    residuals /= residuals.std(axis=0)
    assert abs(np.mean(residuals[1:] * residuals[:-1])) < 0.06
    assert residuals.std(axis=1) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("noise_model", ["ols", "ar1", "long_memory"])
def test_leaving_a_volume_out_equals_giving_it_a_column(noise_model):
    courses = courses_of(0.6, 5)
    courses[~KEPT] = 50
    left_out = whitened_residuals(courses, DESIGN, noise_model, KEPT)
    with_columns = np.hstack([DESIGN, np.eye(N)[:, ~KEPT]])
    modelled = whitened_residuals(courses, with_columns, noise_model, np.ones(N, bool))
    assert np.sum(left_out**2, axis=0) == pytest.approx(np.sum(modelled**2, axis=0), rel=1e-4)
