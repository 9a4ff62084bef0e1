"""The one first level, on planted responses."""

from dataclasses import replace

import numpy as np
import pytest
from nibabel import Nifti1Image
from scipy.signal import butter, filtfilt, lfilter
from scipy.stats import gamma, norm

from eegfuse import DataError, fmri, fusion

TR, N = 2.0, 240
TIMES = TR * np.arange(N)


def bold_of(percent, seed=0):
    """``percent`` is added to the first voxels, one row each."""
    data = np.random.default_rng(seed).normal(0, 0.3, (27, N))
    data[: len(percent)] += percent
    img = Nifti1Image(1000 + 10 * data.reshape(3, 3, 3, N), np.eye(4))
    return fmri.BoldRun(img, Nifti1Image(np.ones((3, 3, 3)), np.eye(4)), TR, [], [], [], {}, 0)


def response(onsets_s, peak_s):
    shape = gamma(1 + peak_s**2 / 5, scale=5 / peak_s)
    return shape.pdf(TIMES[:, None] - onsets_s).sum(axis=1) / shape.pdf(peak_s)


def flat(image):
    return image.get_fdata().ravel()


def spikes(seed):
    return np.random.default_rng(seed).uniform(0, 460, 25)


def slow_bold(percent, seed=0):
    """27 voxels that are no neighbours, whose AR(1) coefficients run from 0 to 0.7."""
    rng = np.random.default_rng(seed)
    noise = [lfilter([0.3], [1, -rho], rng.normal(size=N)) for rho in np.linspace(0, 0.7, 27)]
    data = 1000 + 10 * (np.array(noise) + percent).reshape(3, 3, 3, N)
    img, mask = (Nifti1Image(x, np.diag([30, 30, 30, 1])) for x in (data, np.ones((3, 3, 3))))
    return fmri.BoldRun(img, mask, TR, [], [], [], {}, 0)


@pytest.mark.parametrize(
    ("noise_model", "tolerance"), [("ols", 0.01), ("ar1", 0.1), ("long_memory", 0.25)]
)
def test_a_regressor_has_the_t_and_the_effect_of_the_same_events_in_the_glm(noise_model, tolerance):
    """Only the GLM estimates the noise beside the events, so a link's t is smaller here."""
    onsets_s = spikes(1)
    kept = (np.arange(N) % 50 > 2) & (np.arange(N) // 20 != 4)
    linked = np.arange(27) == 13
    bold = replace(slow_bold(np.outer(0.4 * linked, response(onsets_s, 5))), sample_mask=kept)
    task = replace(bold, onsets_s=onsets_s, durations_s=0 * onsets_s, trial_types=np.full(25, "r"))
    glm = fmri.fit_glm([task], {"r": {"r": 1}}, noise_model=noise_model)
    run = fusion.RegressorRun(bold, {"r": fusion.event_regressor(bold, onsets_s)})
    found = fusion.fit_regressors([run], noise_model=noise_model, n_shifts=0).maps["r"]
    t = flat(glm.t["r"])
    assert flat(found.t)[~linked] == pytest.approx(t[~linked], rel=tolerance, abs=tolerance)
    assert 1 - 2 * tolerance < flat(found.t)[13] / t[13] < 1.001
    standard_errors = flat(glm.effect["r"]) / t
    misses = np.abs(flat(found.effect) - flat(glm.effect["r"])) / standard_errors
    assert misses[~linked].max() < tolerance
    assert flat(found.effect)[13] == pytest.approx(flat(glm.effect["r"])[13], rel=tolerance)


def test_an_unknown_noise_model_is_refused():
    run = fusion.RegressorRun(bold_of([0 * TIMES]), {"r": fusion.Regressor(np.sin(TIMES))})
    with pytest.raises(DataError, match="no noise model 'ar2'"):
        fusion.fit_regressors([run], noise_model="ar2")


def test_the_ends_of_a_band_passed_run_make_no_link_under_long_memory():
    rng = np.random.default_rng(0)
    band = butter(6, [0.01, 0.08], "bandpass", fs=1 / TR)
    noise = filtfilt(*band, rng.normal(size=(27, 3 * N)))[:, N : 2 * N]
    bold = bold_of(15 * noise / noise.std())
    signals = filtfilt(*band, rng.normal(size=(20, 3 * N)))[:, N : 2 * N]
    run = fusion.RegressorRun(bold, {str(k): fusion.Regressor(x) for k, x in enumerate(signals)})
    maps = fusion.fit_regressors([run], noise_model="long_memory", n_shifts=99).maps
    assert sum(found.p_value <= 0.05 for found in maps.values()) <= 4


def test_runs_with_different_masks_are_pooled_in_the_voxels_that_they_share():
    signals = np.random.default_rng(9).normal(size=(2, N))
    sizes = np.linspace(-1, 1, 27)
    runs = []
    for seed, lacking in enumerate([3, 26]):
        bold = slow_bold(np.outer(sizes, signals[seed]), seed)
        mask = Nifti1Image(1.0 * (np.arange(27) != lacking).reshape(3, 3, 3), bold.img.affine)
        regressor = fusion.Regressor(signals[seed], per_sd=False)
        runs.append(fusion.RegressorRun(replace(bold, mask=mask), {"r": regressor}))
    found = fusion.fit_regressors(runs).maps["r"]
    assert np.flatnonzero(flat(found.mask) == 0).tolist() == [3, 26]
    assert flat(found.effect) == pytest.approx(sizes * flat(found.mask), abs=0.05)


def test_a_flexible_response_finds_early_and_late_ones_and_deactivations():
    bold = bold_of([size * response(spikes(1), peak) for size, peak in ((0.8, 3), (-0.8, 9))])
    regressors = {
        kind: fusion.event_regressor(bold, spikes(1), response=kind)
        for kind in ("flexible", "canonical")
    }
    maps = fusion.fit_regressors([fusion.RegressorRun(bold, regressors)]).maps
    found = maps["flexible"]
    assert flat(found.effect)[:2] == pytest.approx([0.8, -0.8], abs=0.12)
    assert [fusion.FLEXIBLE_PEAKS_S[int(n) - 1] for n in flat(found.shape)[:2]] == [3, 9]
    assert np.flatnonzero(flat(found.p) <= 0.05).tolist() == [0, 1]
    assert abs(flat(maps["canonical"].effect)[1]) < 0.45


def test_the_p_of_a_flexible_response_allows_for_the_choice_of_shape():
    hits = []
    for seed in range(120):
        bold = bold_of([0 * TIMES], seed)
        regressor = fusion.event_regressor(bold, spikes(seed), response="flexible")
        fit = fusion.fit_regressors(
            [fusion.RegressorRun(bold, {"r": regressor})], n_shifts=59, seed=seed
        )
        hits.append(fit.maps["r"].p_value <= 0.05)
    assert np.mean(hits) <= 0.09


def test_fitted_together_each_map_shows_what_its_regressor_adds():
    first, other = np.random.default_rng(5).normal(size=(2, N))
    bold, regressors = bold_of([0.5 * first]), {"first": first, "second": first + other}
    for beside, expected in (((), 0.25), (("first", "second"), 0)):
        given = {
            name: fusion.Regressor(x, per_sd=False, beside=beside) for name, x in regressors.items()
        }
        maps = fusion.fit_regressors([fusion.RegressorRun(bold, given)]).maps
        assert flat(maps["second"].effect)[0] == pytest.approx(expected, abs=0.05)
        assert flat(maps["first"].effect)[0] == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize("without", [0, 1, 2])
def test_a_run_without_spikes_adds_nothing_and_a_list_gives_a_generators_p(without):
    runs = []
    for seed in range(3):
        bold = bold_of([0.3 * response(spikes(seed), 5)], seed)
        given = {"other": fusion.event_regressor(bold, spikes(seed + 9))}
        given |= {} if seed == without else {"spikes": fusion.event_regressor(bold, spikes(seed))}
        runs.append(fusion.RegressorRun(bold, given))
    found = fusion.fit_regressors(runs).maps["spikes"]
    expected = fusion.fit_regressors(run for run in runs if "spikes" in run.regressors).maps[
        "spikes"
    ]
    assert flat(found.t) == pytest.approx(flat(expected.t)) and flat(found.t)[0] > 3
    assert flat(found.p) == pytest.approx(flat(expected.p))
    assert [run.run for run in found.regressors] == [n for n in range(3) if n != without]


def pooled(runs, given_as):
    """The map of "r". The three ways of giving runs end the pooling at different places."""
    if given_as == "a list whose last run lacks it":
        runs = [*runs, fusion.RegressorRun(bold_of([0 * TIMES]), {"s": runs[0].regressors["r"]})]
    return fusion.fit_regressors(iter(runs) if given_as == "a generator" else runs).maps["r"]


@pytest.mark.parametrize("given_as", ["a list", "a generator", "a list whose last run lacks it"])
def test_the_null_holds_every_run(given_as):
    signals = np.random.default_rng(9).normal(size=(3, N))
    runs = [
        fusion.RegressorRun(bold_of([0 * TIMES], seed), {"r": fusion.Regressor(signal)})
        for seed, signal in enumerate(signals)
    ]
    sidak = norm.isf((1 - 0.95 ** (1 / 27)) / 2)  # for 27 independent voxels
    assert pooled(runs, given_as).threshold == pytest.approx(sidak, abs=0.2)

    # Only the first run has a link, and every second shift of its regressor fits as well.
    repeating = np.resize([1.0, 0, -1, 0], N)
    runs[0] = fusion.RegressorRun(bold_of([repeating]), {"r": fusion.Regressor(repeating)})
    found = pooled(runs, given_as)
    assert flat(found.t)[0] > 4 and found.p_value > 0.02


def test_unusable_volumes_count_for_nothing():
    signal, usable = np.random.default_rng(5).normal(size=N), np.arange(N) // 20 % 3 == 0
    bold = bold_of([np.where(usable, 0.5, -2) * signal])
    run = fusion.RegressorRun(bold, {"r": fusion.Regressor(signal, usable, per_sd=False)})
    assert flat(fusion.fit_regressors([run]).maps["r"].effect)[0] == pytest.approx(0.5, abs=0.08)
    few = replace(run, regressors={"r": fusion.Regressor(signal, np.arange(N) < 15)})
    fit = fusion.fit_regressors([few])
    assert not fit.maps and "Only 15 of 240 volumes" in fit.skipped[0][2]


def test_the_high_pass_can_turn_a_slow_regressors_sign_and_its_share_is_told():
    slow, fast = np.cos(np.pi * TIMES / 240), 0.3 * np.random.default_rng(5).normal(size=N)
    bold = bold_of([slow - fast])
    given = {str(s): fusion.Regressor(slow + fast, high_pass_s=s) for s in (128, None)}
    maps = fusion.fit_regressors([fusion.RegressorRun(bold, given)]).maps
    assert flat(maps["128"].effect)[0] < 0 < flat(maps["None"].effect)[0]
    assert maps["128"].regressors[0].share_filtered == pytest.approx(0.5 / 0.59, abs=0.04)


def test_a_ppi_finds_a_slope_that_changes_with_the_task_and_no_main_effect():
    seed, blocks = np.random.default_rng(5).normal(size=N), np.arange(10, 460, 60)
    task = fusion.event_regressor(bold_of([seed]), blocks, 30)
    context = task.values[:, 0]
    bold = bold_of([seed * context, seed + 2 * context])
    found = fusion.fit_regressors(
        [fusion.RegressorRun(bold, {"r": fusion.ppi_regressor(seed, task)})]
    ).maps["r"]
    assert np.flatnonzero(flat(found.p) <= 0.05).tolist() == [0]
    assert flat(found.effect)[0] == pytest.approx(seed.std() * context.std(), abs=0.05)


def test_a_fast_series_is_averaged_and_not_aliased():
    at_s = np.arange(0, 480, 0.001)
    slow = np.sin(2 * np.pi * at_s / 40)
    regressors = (
        fusion.series_regressor(
            bold_of([0 * TIMES]), at_s, slow + hum * np.sin(2 * np.pi * 50.02 * at_s)
        )
        for hum in (0, 5)
    )
    assert np.corrcoef([regressor.values[:, 0] for regressor in regressors])[0, 1] > 0.999
