"""The response to events without an assumed shape."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from nibabel import Nifti1Image

from eegfuse import DataError, fmri, fusion
from eegfuse._analyses.coupling.foci import write_foci

REGIONS = np.array([1, 2]).repeat(4).reshape(2, 2, 2)


def biphasic(lags_s):
    """In percent: a dip before the event, and a late peak."""
    return np.interp(lags_s, [-4, -2, 0, 4, 10, 16], [0, -0.5, 0, 0, 1, 0])


def planted_run(onsets_s, rng):
    data = rng.normal(1000, 2, (2, 2, 2, 200))
    data[0] += 10 * biphasic(2 * np.arange(200)[:, None] + 1 - onsets_s).sum(axis=1)
    img, mask = (Nifti1Image(x, np.eye(4)) for x in (data, np.ones((2, 2, 2))))
    bold = fmri.BoldRun(img, mask, 2, [], [], [], {}, reference_s=1)
    return fusion.RegressorRun(bold, {"spikes": fusion.event_regressor(bold, onsets_s)})


def test_a_planted_shape_is_recovered_with_honest_errors():
    rng, misses = np.random.default_rng(0), []
    for _ in range(20):
        onsets_s = list(rng.uniform(0, 390, (2, 20)))
        runs = [planted_run(onsets, rng) for onsets in onsets_s]
        found = fusion.event_response(runs, "spikes", onsets_s, REGIONS)
        truth = np.array([biphasic(found.times_s), 0 * found.times_s])
        assert found.percent == pytest.approx(truth, abs=0.12)
        misses.append((found.percent - truth) / found.standard_error)
    assert np.std(misses) == pytest.approx(1, abs=0.2)


def test_lags_that_no_event_reaches_are_refused():
    onsets_s = np.array([390.0])
    with pytest.raises(DataError, match="too few"):
        run = planted_run(onsets_s, np.random.default_rng(0))
        fusion.event_response([run], "spikes", [onsets_s], REGIONS)


def test_a_topographys_cluster_gets_its_correlation_by_lag(tmp_path):
    rng, times_s = np.random.default_rng(0), np.arange(0, 900, 0.25)
    likeness, data = rng.random(len(times_s)), rng.normal(1000, 1, (4, 4, 4, 450))
    late = fmri.response(2 * np.arange(450)[:, None] - times_s - 4, 0) @ (likeness - 0.5)
    data[1, 2, :2] -= 5 * late / late.std()
    img, mask = (Nifti1Image(x, np.eye(4)) for x in (data, np.ones((4, 4, 4))))
    bold = fmri.BoldRun(img, mask, 2, [], [], [], {}, reference_s=0)
    regressor = fusion.series_regressor(bold, times_s, likeness, response="flexible")
    fit = fusion.fit_regressors([fusion.RegressorRun(bold, {"like": regressor})])
    files = {name: tmp_path / f"{name}.tsv" for name in ("clusters", "responses")}
    settings = {"like": {"topography": "spike.tsv", "response": "flexible"}}
    write_foci(files, [None], fit, SimpleNamespace(written=["like"], regressors=settings))
    clusters, responses = (pd.read_csv(file, sep="\t") for file in files.values())
    columns = ["kind", "x", "y", "size_mm3", "peak_time_s"]
    assert clusters[columns].to_numpy().tolist() == [["deactivation", 1, 2, 2, 9]]
    assert responses.set_index("time")["r"].idxmin() in (8, 10)
