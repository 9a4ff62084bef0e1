"""The response to events without an assumed shape."""

import numpy as np
import pandas as pd
import pytest
from nibabel import Nifti1Image
from scipy.signal import lfilter

from eegfuse import DataError, fmri, fusion
from eegfuse._analyses.coupling.fitting import CouplingModel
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


def late_and_early(noise, onsets_s):
    """Regions with SPM's response to "a", and with the opposite one 4 s later to "b"."""
    times_s = 2.0 * np.arange(len(noise))[:, None] + 1
    a = fmri.response(times_s - onsets_s["a"], 0).sum(axis=1)
    b = fmri.response(times_s - onsets_s["b"] - 4, 0).sum(axis=1)
    return fusion.RegionRun(noise + 5 * (a - b)[:, None], 2, 1, onsets_s)


def test_in_slow_noise_whitening_gives_honest_errors_and_smaller_ones():
    rng = np.random.default_rng(0)
    noise = lfilter([1], [1, -0.8], rng.normal(size=(300, 120)), axis=0)
    noise[100:130] = np.nan
    run = fusion.RegionRun(noise, 2, 1, {"a": rng.uniform(0, 590, 60)})
    unwhitened = fusion.fit_responses([run], noise_model="ols")["a"]
    for noise_model in ("ar1", "long_memory"):
        found = fusion.fit_responses([run], noise_model=noise_model)["a"]
        assert np.std(found.percent / found.standard_error) == pytest.approx(1, abs=0.12)
        assert found.percent.std() < 0.9 * unwhitened.percent.std()


def test_two_kinds_of_event_are_told_apart_and_one_that_cannot_be_is_left_out():
    rng = np.random.default_rng(0)
    onsets_s = {"a": rng.uniform(0, 790, 50), "b": rng.uniform(0, 790, 50), "last": [795]}
    run = late_and_early(rng.normal(0, 0.05, (400, 2)), onsets_s)
    found = fusion.fit_responses([run], (0, 32))
    assert list(found) == ["a", "b"]
    times_s = found["a"].times_s
    assert found["a"].percent[0] == pytest.approx(5 * fmri.response(times_s, 0), abs=0.1)
    assert found["b"].percent[0] == pytest.approx(-5 * fmri.response(times_s - 4, 0), abs=0.1)


def test_events_in_step_with_the_volumes_get_the_lags_that_were_sampled():
    rng = np.random.default_rng(0)
    onsets_s = {name: 2.0 * rng.choice(390, 50, replace=False) for name in "ab"}
    found = fusion.fit_responses([late_and_early(rng.normal(0, 0.05, (400, 1)), onsets_s)])["a"]
    assert found.times_s == pytest.approx(np.arange(-1, 22, 2))
    assert found.percent[0] == pytest.approx(5 * fmri.response(found.times_s, 0), abs=0.06)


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
    write_foci(files, [None], fit, CouplingModel(settings, [], None, 128, "ar1"), ["like"])
    clusters, responses = (pd.read_csv(file, sep="\t") for file in files.values())
    columns = ["kind", "x", "y", "size_mm3", "peak_time_s"]
    assert clusters[columns].to_numpy().tolist() == [["deactivation", 1, 2, 2, 9]]
    assert responses.set_index("time")["r"].idxmin() in (8, 10)
