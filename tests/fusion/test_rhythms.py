"""BOLD that follows an EEG rhythm, on planted coupling, movement and heart rate."""

from dataclasses import replace

import mne
import nibabel as nib
import numpy as np
import pytest

from eegfuse import eeg, fmri, fusion
from planted.rest_arrays import SOURCE_VOXEL, resting_subject


def run_of(made, delay_s=0):
    power = eeg.band_power(made.raw, (8, 12), ["Oz", "O1", "O2"])
    mask = nib.Nifti1Image(np.ones(made.bold.shape[:3]), made.bold.affine)
    bold = fmri.BoldRun(made.bold, mask, 2, *np.empty((3, 0)), {}, 1)
    times_s = power.times_s - made.start_s + delay_s
    alpha = fusion.series_regressor(bold, times_s, power.power_db, power.good)
    beats_s = made.beats_s - made.start_s
    nuisances = fusion.physiological_nuisances(bold, made.displacement_mm, beats_s)
    return fusion.RegressorRun(bold, {"alpha": alpha}, nuisances)


def alpha_map(runs):
    return fusion.fit_regressors(runs).maps["alpha"]


def test_the_planted_effect_its_place_and_its_lag_come_back_from_runs_of_unequal_length():
    made = [
        resting_subject(s, coupling_percent=-0.4, n_volumes=n) for s, n in enumerate([200, 150])
    ]
    found = alpha_map(map(run_of, made))
    t = found.t.get_fdata()
    assert np.abs(np.subtract(np.unravel_index(t.argmin(), t.shape), SOURCE_VOXEL)).max() <= 1
    assert found.effect.get_fdata()[SOURCE_VOXEL] == pytest.approx(-0.4, abs=0.08)
    assert found.p_value == 1 / 500
    assert np.array_equal(found.p.get_fdata() <= 0.05 + 1e-7, np.abs(t) > found.threshold)
    assert found.lags_s[found.by_lag.get_fdata()[SOURCE_VOXEL].argmin()] in (4, 6)


def test_false_alarms_stay_rare_where_movements_and_heart_rate_would_cause_them():
    adjusted, plain = [], []
    for seed in range(30):
        run = run_of(resting_subject(seed, movements_per_minute=6, heart_coupling=0.7))
        adjusted.append(alpha_map([run]))
        plain.append(alpha_map([replace(run, nuisances={})]))
    assert sum(result.p_value <= 0.05 for result in adjusted) <= 4  # chance exceeds that once in 64
    assert sum(result.p_value <= 0.05 for result in plain) >= 10
    for name in ("displacement", "heart_rate"):
        assert np.mean([result.regressors[0].correlations[name] for result in adjusted]) > 0.15


def test_a_bad_stretch_is_bridged_and_censored_whatever_it_holds():
    made = resting_subject(3, coupling_percent=-0.4, movements_per_minute=0)
    made.raw.set_annotations(mne.Annotations(112, 30, "BAD_electrode"))
    before = alpha_map([run_of(made)])
    made.raw[0, 11_400:14_000] = 1e-3 * np.sin(np.arange(2600) * 0.6)
    after = alpha_map([run_of(made)])
    assert after.t.get_fdata() == pytest.approx(before.t.get_fdata(), abs=0.02)
    times, kept = after.regressors[0].times_s, after.regressors[0].kept
    assert (
        not kept[(times > 106) & (times < 134)].any() and kept[(times < 100) | (times > 146)].all()
    )


def test_an_unmarked_burst_in_all_channels_does_not_count():
    made = resting_subject(0, movements_per_minute=0)
    made.raw[:, 5000:5200] = 3e-4 * np.random.default_rng(0).standard_normal((4, 200))
    power = eeg.band_power(made.raw, (8, 12))
    assert np.all(np.abs(power.times_s[~power.good] - 51) < 2.5) and np.sum(~power.good) >= 8


def test_a_task_that_changes_both_signals_is_no_coupling():
    made, onsets = resting_subject(5, movements_per_minute=0), np.arange(10.0, 380, 40)
    is_on = (made.raw.times - made.start_s - 10) % 40 < 20
    made.raw.apply_function(lambda data: data * np.where(is_on, 0.4, 1))
    course = fmri.response(np.arange(200)[:, None] * 2.0 + 1 - onsets, 20).sum(axis=1)
    made.bold.dataobj[SOURCE_VOXEL] += 30 * course
    run = run_of(made)
    events = {"onsets_s": onsets, "durations_s": 20, "trial_types": np.full(len(onsets), "look")}
    modelled = alpha_map([replace(run, bold=replace(run.bold, **events))])
    assert alpha_map([run]).t.get_fdata()[SOURCE_VOXEL] < -6
    assert abs(modelled.t.get_fdata()[SOURCE_VOXEL]) < 3


def test_a_run_whose_eeg_does_not_cover_the_scan_is_left_out_with_the_cause():
    fit = fusion.fit_regressors([run_of(resting_subject(0), delay_s=380)])
    assert not fit.maps and "of 200 volumes have usable EEG" in fit.skipped[0][2]
