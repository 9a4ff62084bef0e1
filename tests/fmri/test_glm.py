from dataclasses import replace

import nibabel
import numpy as np
import pandas as pd
import pytest
from nibabel import Nifti1Image
from nilearn.glm.first_level import FirstLevelModel, compute_regressor
from scipy import signal, stats

from eegfuse import DataError, fmri
from planted.mri import long_memory_noise

SHAPE = (6, 6, 6)
AFFINE = np.diag([3.0, 3, 3, 1])
ONSETS = np.cumsum(np.random.default_rng(0).uniform(6, 16, 26))
A = {"a": {"a": 1}}


def course(onsets, duration=0.0, amplitudes=1.0, n_volumes=160, reference_s=1.0):
    """nilearn's SPM response, scaled so that one event peaks at 1."""

    def regressor(onsets, amplitudes, times):
        events = np.array(np.broadcast_arrays(onsets, duration, amplitudes))
        return compute_regressor(events, "spm", times, oversampling=100)[0][:, 0]

    frames = 2.0 * np.arange(n_volumes)
    alone = max(regressor([10 + lag], 1, frames).max() for lag in np.arange(0, 2, 0.25))
    return regressor(onsets, amplitudes, frames + reference_s) / alone


def make_run(percent, onsets, types="a", duration=0.0, noise=0.05, rho=0, seed=0, shape=SHAPE):
    white = np.random.default_rng(seed).normal(0, noise, (*shape, len(percent)))
    data = 700 * (1 + (percent + signal.lfilter([1], [1, -rho], white)) / 100)
    return fmri.BoldRun(
        img=Nifti1Image(data.astype("float32"), AFFINE),
        mask=Nifti1Image(np.ones(shape, "uint8"), AFFINE),
        tr=2,
        onsets_s=np.array(onsets),
        durations_s=np.broadcast_to(duration, len(onsets)),
        trial_types=np.resize(types, len(onsets)),
        confounds={},
        reference_s=1,
    )


def effect(result, name="a"):
    return result.effect[name].get_fdata().mean()


@pytest.mark.parametrize(
    ("onsets", "duration", "percent"),
    [(ONSETS, 0, 1), (ONSETS, 0.3, 1), (ONSETS, 3, -2), (np.arange(20, 300, 50), 25, 8)],
)
def test_the_effect_is_the_peak_percent_change_of_one_event(onsets, duration, percent):
    run = make_run(percent * course(onsets, duration), onsets, duration=duration)
    assert effect(fmri.fit_glm([run], A)) == pytest.approx(percent, rel=0.015)


def test_the_reference_time_is_honoured():
    run = replace(make_run(course(ONSETS, reference_s=0), ONSETS), reference_s=0)
    right, wrong = (fmri.fit_glm([replace(run, reference_s=time)], A) for time in (0, 2))
    assert effect(right) == pytest.approx(1, rel=0.015)
    assert effect(wrong) < 0.8


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("noise_model", "tolerance"), [("ols", 0.02), ("ar1", 0.06)])
def test_t_agrees_with_nilearn(noise_model, tolerance):
    run = make_run(2 * course(ONSETS[::2], 1), ONSETS, ["a", "b"], 1, noise=1, rho=0.3)
    events = pd.DataFrame({"onset": ONSETS, "duration": 1, "trial_type": run.trial_types})
    peer = FirstLevelModel(
        t_r=2,
        slice_time_ref=0.5,
        hrf_model="spm",
        high_pass=1 / 128,
        noise_model=noise_model,
        mask_img=run.mask,
    )
    theirs = peer.fit(run.img, events).compute_contrast("a - b", output_type="stat").get_fdata()
    ours = fmri.fit_glm([run], {"d": {"a": 1, "b": -1}}, noise_model=noise_model).t["d"].get_fdata()
    assert ours.mean() == pytest.approx(theirs.mean(), rel=tolerance)
    assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.9


@pytest.mark.parametrize("rho", [0, 0.4])
def test_autocorrelated_noise_gives_five_percent_false_positives(rho):
    blocks = np.arange(10, 200, 40)
    runs = (
        make_run(np.zeros(100), blocks, duration=20, noise=1, rho=rho, seed=seed, shape=(24,) * 3)
        for seed in range(2)
    )
    result = fmri.fit_glm(runs, A)
    p = 2 * stats.t.sf(np.abs(result.t["a"].get_fdata()), result.dof)
    assert np.mean(p < 0.05) == pytest.approx(0.05, abs=0.008)


def test_runs_may_differ_in_length_and_conditions():
    names = ["go left/2", "7"]
    both = make_run(course(ONSETS[::2]) + 3 * course(ONSETS[1::2]), ONSETS, names)
    one = make_run(course(ONSETS[:12], n_volumes=90), ONSETS[:12], names[0], seed=1)
    contrasts = {name: {name: 1} for name in [*names, "never"]} | {"d": {"7": 1, names[0]: -1}}
    result = fmri.fit_glm(iter([both, one]), contrasts)
    found = {name: effect(result, name) for name in result.effect}
    assert found == pytest.approx({names[0]: 1, "7": 3, "d": 2}, rel=0.02)
    assert result.dof == result.contrast_dof[names[0]] == (160 - 8) + (90 - 4)
    assert result.contrast_dof["7"] == 160 - 8
    assert any("No run can estimate the contrast 'never'" in note for note in result.notes)


def test_events_outside_the_contrasts_are_still_modelled():
    percent = course(ONSETS) + 5 * course(ONSETS[::2] + 2)
    run = make_run(percent, np.r_[ONSETS, ONSETS[::2] + 2], ["a"] * 26 + ["button"] * 13)
    assert effect(fmri.fit_glm([run], A)) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("rest_s", [20, 8])
def test_conditions_that_fill_the_run_have_a_difference_but_no_baseline(rest_s):
    starts = np.arange(0, 320, 20 + rest_s)
    onsets = np.column_stack([starts, starts + rest_s]).ravel()
    durations = np.resize([rest_s, 20], len(onsets))
    run = make_run(course(starts + rest_s, 20), onsets, ["rest", "a"], durations)
    result = fmri.fit_glm([run], A | {"d": {"a": 1, "rest": -1}})
    assert list(result.effect) == list(result.t) == ["d"]
    assert effect(result, "d") == pytest.approx(1, rel=0.03)
    assert any("no baseline" in note for note in result.notes)


@pytest.mark.parametrize("onsets", [[400, 500], [318.5], ONSETS])
def test_late_or_duplicated_conditions_get_no_map(onsets):
    run = make_run(course(ONSETS), np.r_[ONSETS, onsets], ["a"] * 26 + ["b"] * len(onsets))
    result = fmri.fit_glm([run], {"b": {"b": 1}})
    assert not result.effect
    assert "No run can estimate" in result.notes[-1]


def test_a_modulator_gives_change_per_unit_and_leaves_the_mean_alone():
    values = np.random.default_rng(1).normal(10, 2, len(ONSETS))
    values[3] = np.nan
    amplitudes = 1 + 0.25 * np.nan_to_num(values - np.nanmean(values))
    run = make_run(course(ONSETS, amplitudes=amplitudes), ONSETS)
    result = fmri.fit_glm([replace(run, modulators={"p3": values})], A | {"p3": {"p3": 1}})
    assert [effect(result), effect(result, "p3")] == pytest.approx([1, 0.25], rel=0.02)


@pytest.mark.parametrize("as_indices", [True, False])
def test_censored_volumes_and_confounds_are_kept_out_of_the_effect(as_indices):
    wobble = np.random.default_rng(2).normal(size=160) + course(ONSETS)
    wobble[0] = wobble[1]
    percent = course(ONSETS) + wobble - wobble.mean()
    keep = ~np.isin(np.arange(160), [0, 40, 41])
    percent[~keep] = [300, -50, np.nan]
    run = replace(
        make_run(percent, ONSETS),
        confounds=pd.DataFrame({"wobble": np.r_[np.nan, wobble[1:]], "flat": 0.0}),
        sample_mask=np.flatnonzero(keep) if as_indices else keep,
    )
    result = fmri.fit_glm([run], A)
    assert effect(result) == pytest.approx(1, rel=0.02)
    assert result.dof == 160 - 8 - 3


def test_voxels_without_signal_leave_the_mask():
    run = make_run(course(ONSETS), ONSETS)
    run.img.dataobj[0, 0, 0] = 0
    run.img.dataobj[1, 0, 0, 5] = np.nan
    result = fmri.fit_glm([run], A)
    assert result.mask.get_fdata().sum() == 214
    assert np.count_nonzero(result.t["a"].get_fdata()) == 214


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tr": 2000}, "in seconds"),
        ({"confounds": {"x": np.arange(5)}}, "5 values for 160"),
        ({"sample_mask": np.arange(8)}, "too short"),
        ({"sample_mask": np.arange(170)}, "does not fit"),
        ({"onsets_s": ONSETS * np.nan}, "no onset"),
        ({"modulators": {"a": ONSETS}}, "name of a trial type"),
        ({"mask": Nifti1Image(np.ones(SHAPE), np.eye(4))}, "different grids"),
        ({"img": make_run(np.full(160, -100.0), ONSETS).img}, "no positive baseline"),
    ],
)
def test_unusable_runs_are_refused(change, message):
    with pytest.raises(DataError, match=message):
        fmri.fit_glm([replace(make_run(np.zeros(160), ONSETS), **change)], A)


def test_long_memory_is_modelled_and_ar1_says_how_wrong_it_is():
    rng, blocks, shape = np.random.default_rng(0), np.arange(10, 290, 60), (22, 22, 22)
    noise = long_memory_noise(shape, 400, 0.75, rng, fwhm_voxels=1.5)
    run = replace(
        make_run(np.zeros(400), blocks, duration=30, shape=shape),
        img=Nifti1Image(1000 + 5 * noise, AFFINE),
        tr=0.75,
        reference_s=0.375,
    )
    simple, better = (fmri.fit_glm([run], A, noise_model=model) for model in ("ar1", "long_memory"))
    too_many, honest = (
        100 * np.mean(2 * stats.t.sf(np.abs(glm.t["a"].get_fdata()), glm.dof) < 0.05)
        for glm in (simple, better)
    )
    assert too_many > 15 and honest == pytest.approx(5, abs=2)
    assert simple.quality["false_positive_percent"] == pytest.approx(too_many, abs=4)
    assert "long_memory" in simple.notes[0]
    [caution] = better.notes
    assert "may be too large even under 'long_memory'" in caution


def test_on_plain_noise_both_models_agree_and_neither_warns():
    run = make_run(course(ONSETS), ONSETS, noise=0.5, rho=0.3)
    simple, better = (fmri.fit_glm([run], A, noise_model=model) for model in ("ar1", "long_memory"))
    assert effect(better) == pytest.approx(1, abs=0.03)
    assert better.t["a"].get_fdata().mean() == pytest.approx(
        simple.t["a"].get_fdata().mean(), rel=0.05
    )
    assert not simple.notes and not better.notes


@pytest.mark.parametrize(("duration", "derivatives"), [(0, "time"), (4, "time_dispersion")])
def test_derivatives_take_up_a_late_response_and_span_nilearns(duration, derivatives):
    run = make_run(course(ONSETS + 1, duration), ONSETS, duration=duration)
    plain, flexible = (
        fmri.fit_glm([run], A, noise_model="ols", response_derivatives=setting)
        for setting in ("none", derivatives)
    )
    assert effect(flexible) == pytest.approx(effect(plain), rel=0.03)
    assert flexible.t["a"].get_fdata().mean() > 2 * plain.t["a"].get_fdata().mean()
    model = "spm + derivative" + (" + dispersion" if duration else "")
    events = np.array(np.broadcast_arrays(ONSETS, duration, 1))
    theirs = compute_regressor(events, model, 2.0 * np.arange(160) + 1, oversampling=100)[0]
    ours = flexible.designs[0].matrix
    left = theirs - ours @ np.linalg.lstsq(ours, theirs, rcond=None)[0]
    assert (left.std(axis=0) < 0.1 * theirs.std(axis=0)).all()


def test_a_run_is_fitted_from_its_file_as_from_memory(tmp_path):
    run = make_run(course(ONSETS), ONSETS)
    run.img.set_data_dtype("int16")  # so that the file has a scale and an offset
    run.img.to_filename(tmp_path / "run.nii.gz")
    stored = replace(run, img=nibabel.load(tmp_path / "run.nii.gz"))
    assert effect(fmri.fit_glm([stored], A)) == pytest.approx(
        effect(fmri.fit_glm([run], A)), abs=1e-4
    )
