"""Spikes in real BOLD noise: python benchmarks/spikes.py [PATIENTS]

EEGFUSE_TEST_DATA names the folder with rest-parcels. Each patient is one resting scan of 64
regions with 25 spikes at random times, whose response is added to one region.
"""

import sys

import numpy as np
from _hybrids import REGION_MM, bold_run, resting_scans, share
from scipy.stats import gamma

from eegfuse import fusion

TR, N_SPIKES, N_REGIONS = 2.1, 25, 64
NOISE_PERCENT = 1.0  # the scans are stored as z scores, so their size has to be assumed
# The time of the response's peak in s, and its size in percent.
SCENARIOS = {
    "peak at 3 s": (3, 0.8),
    "peak at 5 s": (5, 0.8),
    "peak at 9 s": (9, 0.8),
    "deactivation at 5 s": (5, -0.8),
    "no response": (5, 0),
}


def planted(lags_s, peak_s):
    """SPM's double gamma, moved in time; none of the flexible shapes is the same."""
    lags_s = lags_s - peak_s + 5
    return (gamma.pdf(lags_s, 6) - gamma.pdf(lags_s, 16) / 6) / gamma.pdf(5, 6)


def patient(number, peak_s, percent, noise_percent):
    """Whether each model finds the region or, with no response, any; and the best shape's peak."""
    rng, scans = np.random.default_rng(number), resting_scans()
    noise = scans[number % len(scans)][:, :N_REGIONS].astype(float)
    times_s, focus = TR * np.arange(len(noise)), rng.integers(N_REGIONS)
    onsets_s, change = rng.uniform(0, times_s[-1] - 15, N_SPIKES), noise_percent * noise
    change[:, focus] += percent * planted(times_s[:, None] - onsets_s, peak_s).sum(axis=1)
    bold = bold_run((1000 + 10 * change.T).reshape(4, 4, 4, -1), TR, voxel_mm=REGION_MM)
    regressors = {
        kind: fusion.event_regressor(bold, onsets_s, response=kind)
        for kind in ("canonical", "flexible")
    }
    maps = fusion.fit_regressors([fusion.RegressorRun(bold, regressors)], seed=number).maps
    found = [
        fit.p.get_fdata().flat[focus] <= 0.05 and fit.t.get_fdata().flat[focus] * percent > 0
        if percent
        else fit.p_value <= 0.05
        for fit in maps.values()
    ]
    shape = int(maps["flexible"].shape.get_fdata().flat[focus])
    return *found, fusion.FLEXIBLE_PEAKS_S[shape - 1] == peak_s


def main(n_patients):
    print("| noise SD | response | canonical | flexible | right peak time |")
    for noise_percent in (NOISE_PERCENT / 2, NOISE_PERCENT):
        for name, (peak_s, percent) in SCENARIOS.items():
            if not percent and noise_percent != NOISE_PERCENT:  # the size makes no difference
                continue
            rows = [patient(n, peak_s, percent, noise_percent) for n in range(n_patients)]
            shares = [share(column) for column in np.transpose(rows)[: 3 if percent else 2]]
            print(f"| {noise_percent}% | {name} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
