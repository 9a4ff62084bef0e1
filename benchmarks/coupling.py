"""False alarms of the regressors of `coupling`, in real BOLD noise and under simulated movements.

python benchmarks/coupling.py alarms [SUBJECTS [NOISE_MODEL]] | movements [SUBJECTS] | glm | cost
"""

import resource
import sys
import tempfile
import time
from dataclasses import replace

import numpy as np
import pandas as pd
from _hybrids import (
    DATA,
    REGION_MM,
    attention_raw,
    bold_run,
    in_own_process,
    resting_scans,
    share,
    stored_run,
    write_run,
)
from nibabel import Nifti1Image
from scipy import stats
from threadpoolctl import threadpool_limits

from eegfuse import eeg, fmri, fusion
from eegfuse._conventions import LEVEL
from planted.hybrid import TR, wave_topographies
from planted.rest_arrays import SOURCE_VOXEL, resting_subject

N_SHIFTS, SHORT_RUN = 99, 110  # volumes that the real EEG covers
SCENARIOS = {
    "shared movements": {},
    "shared movements, six a minute": {"movements_per_minute": 6},
    "shared movements, TR 0.8 s": {"tr": 0.8, "n_volumes": 500},
    "shared movements, 100 volumes": {"n_volumes": 100},
    "heart rate follows alpha": {"heart_coupling": 0.7},
    "displacement misses half of the movements": {"seen_share": 0.5},
    "coupling of 0.15%": {"coupling_percent": -0.15},
    "coupling of 0.3%": {"coupling_percent": -0.3},
}


def _of_eeg():
    """Times and values of each regressor that comes from the real EEG."""
    raw = attention_raw()
    alpha, theta = (eeg.band_power(raw, band) for band in ([8, 12], [4, 7]))
    spike = wave_topographies(raw.ch_names, np.random.default_rng(0))[0]
    return {
        "alpha power": (alpha.times_s, alpha.power_db),
        "alpha over theta": (alpha.times_s, alpha.power_db - theta.power_db),
        "likeness": eeg.topography_likeness(raw, dict(zip(raw.ch_names, spike, strict=True)))[:2],
    }


def _resting(rng, n_volumes):
    scans = resting_scans()
    parcels = scans[rng.integers(len(scans))][:, :64]
    start = rng.integers(len(parcels) - n_volumes + 1)
    return parcels[start : start + n_volumes]


def _is_found(parcels, regressors_for, noise_model):
    # The regions are no neighbours, so each must have its own estimate of the noise.
    bold = bold_run(1000 + 3 * parcels.T[:, None, None].astype(float), TR, voxel_mm=REGION_MM)
    run = fusion.RegressorRun(bold, regressors_for(bold))
    maps = fusion.fit_regressors([run], noise_model=noise_model, n_shifts=N_SHIFTS).maps
    return {name: found.p_value <= LEVEL for name, found in maps.items()}


def _null_subject(rng, of_eeg, indices, nights, noise_model):
    def short(bold):
        return {
            name: fusion.series_regressor(bold, times_s, np.roll(values, rng.integers(len(values))))
            for name, (times_s, values) in of_eeg.items()
        }

    parcels, index = _resting(rng, 400), rng.choice(indices)[rng.integers(290) :]

    def long(bold):
        series = fusion.series_regressor(bold, TR * np.arange(len(index)), index)
        blocks = fusion.event_regressor(bold, np.arange(rng.uniform(0, 40), 820, 40), 20)
        return {
            "series": series,
            "events": fusion.event_regressor(bold, rng.uniform(0, 820, 25)),
            "PPI with blocks": fusion.ppi_regressor(parcels[:, 0], blocks),
            "PPI with a series": fusion.ppi_regressor(parcels[:, 0], series),
        }

    first, second = (nights[n] for n in rng.choice(len(nights), 2, replace=False))
    n_volumes = min(len(first), len(second))

    def asleep(bold):
        delta = fusion.series_regressor(
            bold, TR * np.arange(n_volumes), second["delta"][:n_volumes]
        )
        return {"delta in sleep": delta, "the same, no high-pass": replace(delta, high_pass_s=None)}

    states = first[["face", "maze", "rest"]].to_numpy()[:n_volumes]
    found = _is_found(_resting(rng, SHORT_RUN), short, noise_model)
    found |= _is_found(parcels[:, 1:], long, noise_model)
    return found | _is_found(states, asleep, noise_model)


def alarms(n_subjects=200, noise_model="ar1"):
    files = sorted(DATA.glob("alertness-pairs/*_series.tsv"))
    indices = [pd.read_csv(file, sep="\t")["eeg_deconvolved"].to_numpy() for file in files]
    nights = [pd.read_csv(f, sep="\t") for f in sorted(DATA.glob("sleep-power-states/*.tsv.gz"))]
    rng, of_eeg = np.random.default_rng(0), _of_eeg()
    hits = pd.DataFrame(
        [_null_subject(rng, of_eeg, indices, nights, noise_model) for _ in range(n_subjects)]
    )
    for name in hits:
        print(f"{name}: {share(hits[name].dropna().astype(bool))}")


def _moving_subject(seed, options):
    """Whether any voxel passes: by shifts, by shifts without nuisances, and by Bonferroni on t."""
    made = resting_subject(seed, **options)
    tr = options.get("tr", 2.0)
    mask = Nifti1Image(np.ones(made.bold.shape[:3]), made.bold.affine)
    bold = fmri.BoldRun(made.bold, mask, tr, *np.empty((3, 0)), {}, tr / 2)
    power = eeg.band_power(made.raw, (8, 12), ["Oz", "O1", "O2"])
    alpha = fusion.series_regressor(bold, power.times_s - made.start_s, power.power_db, power.good)

    def fit(nuisances):
        run = fusion.RegressorRun(bold, {"alpha": alpha}, nuisances)
        return fusion.fit_regressors([run], seed=seed).maps["alpha"]

    beats_s = made.beats_s - made.start_s
    found = fit(fusion.physiological_nuisances(bold, made.displacement_mm, beats_s))
    t = np.abs(found.t.get_fdata())
    usual = 2 * stats.t.sf(t.max(), len(bold.times_s) - 20) * t.size
    passes = np.array([found.p_value, fit({}).p_value, usual]) <= LEVEL
    return passes, found.effect.get_fdata()[SOURCE_VOXEL]


def movements(n_subjects=200):
    print("| scenario | shifts | shifts, not adjusted | Bonferroni on t | effect (%) |")
    for name, options in SCENARIOS.items():
        subjects = [_moving_subject(seed, options) for seed in range(n_subjects)]
        passes, effects = zip(*subjects, strict=True)
        rates = " | ".join(map(share, np.transpose(passes)))
        print(f"| {name} | {rates} | {np.mean(effects):.2f} |", flush=True)


def _both_fits(scan, size, noise_model, rng):
    """Each region's t by fit_glm and by fit_regressors, for 40 events with a planted response."""
    onsets_s = rng.uniform(0, 1190, 40)
    planted = fmri.response(TR * np.arange(len(scan))[:, None] - onsets_s, 0).sum(axis=1)
    data = 1000 + 5 * (scan[:, :64].T + size * planted)[:, None, None]
    task = bold_run(data, TR, onsets_s, voxel_mm=REGION_MM)
    rest = bold_run(data, TR, voxel_mm=REGION_MM)
    run = fusion.RegressorRun(rest, {"go": fusion.event_regressor(rest, onsets_s)})
    by_glm = fmri.fit_glm([task], {"go": {"go": 1}}, noise_model=noise_model).t["go"]
    by_regressors = fusion.fit_regressors([run], noise_model=noise_model, n_shifts=0).maps["go"].t
    return by_glm.get_fdata().ravel(), by_regressors.get_fdata().ravel()


def glm():
    print("| noise model | mean t of fit_glm | of fit_regressors | RMS difference |")
    for noise_model in ("ols", "ar1", "long_memory"):
        for size in (0, 3, 8):
            rng = np.random.default_rng(0)
            fits = [_both_fits(scan, size, noise_model, rng) for scan in resting_scans()[:8]]
            theirs, ours = np.hstack(fits)
            rms = np.sqrt(np.mean((theirs - ours) ** 2))
            print(f"| {noise_model} | {theirs.mean():.2f} | {ours.mean():.2f} | {rms:.2f} |")


def _fit(file, n_regressors):
    bold, rng = stored_run(file), np.random.default_rng(0)
    times_s, start = np.arange(2.0 * bold.img.shape[3]), time.process_time()
    regressors = {
        f"r{number}": fusion.series_regressor(bold, times_s, rng.standard_normal(len(times_s)))
        for number in range(n_regressors)
    }
    fusion.fit_regressors([fusion.RegressorRun(bold, regressors)])
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def cost():
    with tempfile.TemporaryDirectory() as folder:
        in_own_process(write_run, f"{folder}/run.npz", 3600)
        one, six = (in_own_process(_fit, f"{folder}/run.npz", n) for n in (1, 6))
    print(f"two hours, six regressors: {six[0] / one[0]:.2f} times {one[0]:.1f} s; {six[1]:.2f} GB")


if __name__ == "__main__":
    with threadpool_limits(1):
        globals()[sys.argv[1]](*map(int, sys.argv[2:3]), *sys.argv[3:])
