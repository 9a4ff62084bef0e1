"""JointICA: speed beside picard, memory, and how well the tests of trust are calibrated.

python benchmarks/joint_ica.py speed | memory | trust
"""

import resource
import sys
import time

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from threadpoolctl import threadpool_limits

from eegfuse import fusion, ica
from eegfuse.fusion._features import joint_matrix
from eegfuse.simulate._features import simulate_features


def large_study(n_subjects, n_voxels, n_sources, seed=0):
    """Sparse smooth sources in smooth noise, as ERPs of 151 samples and maps."""
    rng = np.random.default_rng(seed)
    side = int(np.ceil(n_voxels ** (1 / 3)))

    def smooth_maps(count, power):
        maps = np.empty((count, n_voxels))
        for row in maps:
            row[:] = (
                gaussian_filter(rng.standard_normal((side,) * 3), 1.5).ravel()[:n_voxels] ** power
            )
        return maps / maps.std()

    latencies = rng.uniform(35, 140, (n_sources, 1))
    waves = 4 * np.exp(-(((np.arange(151) - latencies) / 5) ** 2) / 2)
    loadings = 0.5 + rng.standard_normal((n_subjects, n_sources))
    noise = gaussian_filter1d(rng.standard_normal((n_subjects, 151)), 2)
    maps = smooth_maps(n_subjects, 1)
    maps += loadings @ smooth_maps(n_sources, 3)
    return loadings @ waves + noise / noise.std(), maps


def log_likelihood(unmixing, x):
    """Per sample, under the logistic density, with each source at its best scale."""
    y = unmixing @ (x - x.mean(axis=1, keepdims=True))
    scale = 1.8 / y.std(axis=1, keepdims=True)
    for _ in range(30):
        scale /= np.sqrt(np.mean(scale * y * np.tanh(scale * y / 2), axis=1, keepdims=True))
    y = np.abs(scale * y)
    return (
        np.linalg.slogdet(scale * unmixing)[1] - (y + 2 * np.log1p(np.exp(-y))).mean(axis=1).sum()
    )


def speed():
    from picard import picard
    from picard.densities import Tanh

    print("seed  picard s  eegfuse s  ratio  log-likelihood: picard, eegfuse")
    for seed in range(5):
        erps, maps = large_study(26, 70_000, 12, seed)
        fine = CubicSpline(np.arange(151), erps, axis=1)(np.linspace(0, 150, maps.shape[1]))
        upsampled = np.hstack([part / np.sqrt(np.mean(part**2)) for part in (fine, maps)])
        start = time.process_time()
        density = Tanh(params={"alpha": 0.5})
        whitening, rotation, _ = picard(
            upsampled,
            density,
            ortho=False,
            extended=False,
            tol=1e-5,
            max_iter=2000,
            random_state=seed,
        )
        middle = time.process_time()
        matrix, weights = joint_matrix(erps, maps)
        ours = ica.infomax(matrix, seed=seed, weights=weights, tol=1e-5)
        theirs_s, ours_s = middle - start, time.process_time() - middle
        both = (log_likelihood(w, upsampled) for w in (rotation @ whitening, ours.unmixing))
        print(
            f"{seed:4} {theirs_s:9.2f} {ours_s:10.2f} {theirs_s / ours_s:6.1f}",
            *(f"{x:.4f}" for x in both),
        )


def memory():
    erps, maps = large_study(200, 200_000, 20)
    start = time.process_time()
    fusion.joint_ica(erps, maps, 30, n_runs=30, n_threads=2)
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(
        "200 subjects, 200,000 voxels, 30 components, 30 runs: "
        f"{time.process_time() - start:.0f} CPU s, {peak_gb:.2f} GB"
    )


def trust():
    for linked, n_studies in ((False, 1000), (True, 200)):
        passed = []
        for seed in range(n_studies):
            study = simulate_features(linked=linked, noise=0.1, side=10, seed=seed)
            fit = fusion.joint_ica(study.erps, study.maps, n_runs=1)
            whole = fusion.linking_test(study.erps, study.maps, 199, seed).p_value
            parts = fusion.component_links(study.erps, study.maps, fit, 199, seed).p_values
            passed.append([whole <= 0.05, parts.min() <= 0.05, max(whole, parts.min()) <= 0.05])
        shares = "study-wide {:.1%}, any component {:.1%}, both {:.1%}".format(
            *np.mean(passed, axis=0)
        )
        print(f"{n_studies} {'linked' if linked else 'unrelated'} studies of 14 subjects: {shares}")
    held = []
    for seed in range(20):
        study = simulate_features(side=12, seed=seed)
        fit = fusion.joint_ica(study.erps, study.maps, n_runs=3)
        real = np.abs(np.corrcoef(study.source_maps, fit.maps)[:3, 3:]).argmax(axis=1)
        found = fusion.bootstrap_intervals(study.erps, study.maps, fit)
        truth = study.source_erps * np.sqrt(1 + 0.4**2)  # the population's RMS loading
        inside = (found.erps[0, real] <= truth) & (truth <= found.erps[1, real])
        wave, peak = (
            np.abs(truth) > 0.05 * np.abs(truth).max(axis=1)[:, None],
            np.abs(truth).argmax(axis=1),
        )
        low, high = found.latencies[:, real]
        held.append([inside.mean(), inside[wave].mean(), np.mean((low <= peak) & (peak <= high))])
    print(
        "95% intervals hold: waveform {:.0%}, within the wave {:.0%}, latency {:.0%}".format(
            *np.mean(held, axis=0)
        )
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        {"speed": speed, "memory": memory, "trust": trust}[sys.argv[1]]()
