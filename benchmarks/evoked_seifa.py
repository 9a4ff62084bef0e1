"""SEIFA: denoising, the paper's experiment, real trials, and the way into the fusion.

python benchmarks/evoked_seifa.py denoising | paper | size | fusion | trials DATA_DIR
"""

import sys
import time
import warnings
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from threadpoolctl import threadpool_limits

from eegfuse import evoked, fusion, ica
from eegfuse.simulate._eeg import simulate_recording
from eegfuse.simulate._sources import SOURCES
from eegfuse.simulate._study import CHANNELS, _scalp_patterns
from planted.evoked import simulate_response
from planted.features import simulate_features


def snr_db(truth, estimate):
    return 10 * np.log10(np.sum(truth**2) / np.sum((truth - estimate) ** 2))


def denoising():
    for sir_db in (-10, 0):
        rows = []
        for seed in range(10):
            made = simulate_response(sir_db, seed=seed)
            fits = [evoked.seifa(unit * made.data, 400).clean / unit for unit in (1, 1e-6)]
            fits.append(evoked.seifa(made.data, 400, prewhiten=False).clean)
            rows.append([snr_db(made.clean, clean) for clean in fits])
        print(f"SIR {sir_db}: µV, V, without prewhitening:", np.mean(rows, axis=0).round(1), end="")
        print(" worst", np.min(rows, axis=0).round(1))


def peers(made):
    """Each peer's clean response and parts. The truth picks the rank and the components."""
    after, clean = made.data[:, 400:], made.clean[:, 400:]
    axes = np.linalg.svd(after, full_matrices=False)[0]
    parts = np.array([np.outer(axis, axis @ after) for axis in axes.T[:5]])
    yield max(np.cumsum(parts, axis=0), key=lambda x: snr_db(clean, x)), parts
    found = ica.jade(made.data, 5)
    parts = found.mixing.T[:, :, None] * (found.unmixing @ after)[:, None]
    subsets = np.indices((2,) * 5).reshape(5, -1).T[1:]
    yield max(np.tensordot(subsets, parts, 1), key=lambda x: snr_db(clean, x)), parts


def paper():
    montage = mne.channels.make_standard_montage("biosemi64")
    info = mne.create_info(montage.ch_names, 1000, "eeg").set_montage(montage)
    forward = evoked.sphere_forward(info)
    gains, points = forward["sol"]["data"].reshape(64, -1, 3), 1000 * forward["source_rr"]
    bases = np.linalg.qr((gains - gains.mean(axis=0)).swapaxes(0, 1))[0]
    for sir_db in (-10, -5, 0, 5, 10):
        rows = []
        for seed in range(12):
            rng = np.random.default_rng(seed)
            at = rng.choice(np.flatnonzero(points[:, 2] > 50), 5, replace=False)
            mixing = np.sum(gains[:, at] * rng.standard_normal((5, 3)), axis=2)
            made = simulate_response(sir_db, mixing=mixing, seed=seed)
            fit, row = evoked.seifa(made.data, 400), []
            by_seifa = (fit.clean[:, 400:], fit.contributions[:, :, 400:])
            for method, (clean, parts) in enumerate([by_seifa, *peers(made)]):
                scores = np.array(
                    [[snr_db(one[:, 400:], part) for part in parts] for one in made.contributions]
                )
                best = scores.argmax(axis=1)
                maps = [part[:, np.abs(part).sum(axis=0).argmax()] for part in parts[best]]
                places = points[np.sum((np.array(maps) @ bases) ** 2, axis=2).argmax(axis=0)]
                if method == 0:
                    places = evoked.localise(fit, forward).positions_mm[best]
                error = np.linalg.norm(places - points[at[:2]], axis=1).mean()
                row.append([snr_db(made.clean[:, 400:], clean), scores.max(axis=1).mean(), error])
            rows.append(row)
        means = np.mean(rows, axis=0).round(1).T.tolist()
        print(f"SIR {sir_db}: clean dB, separation dB, error mm (SEIFA, SVD, JADE):", *means)


def size():
    made, start = simulate_response(0, n_evoked=10, n_channels=275), time.process_time()
    fit = evoked.seifa(made.data, 400, 10)
    seconds, reached = time.process_time() - start, snr_db(made.clean, fit.clean)
    print(f"275 channels, 10 factors: {seconds:.1f} s, {reached:.1f} dB, {fit.converged=}")


def trials(folder):
    stem = Path(folder) / "attention-eeg/sub-01/eeg/sub-01_task-attention"
    raw = mne.io.read_raw_eeglab(f"{stem}_eeg.set", preload=True)
    data = raw.drop_channels([c for c in raw.ch_names if "EOG" in c]).filter(1, 30).get_data()
    onsets = pd.read_csv(f"{stem}_events.tsv", sep="\t").query("trial_type == 'square'")["sample"]
    for before in (13, 102):
        epochs = np.array([data[:, onset - before : onset + 65] for onset in onsets])
        epochs -= epochs[:, :, :before].mean(axis=2, keepdims=True)
        for n in (5, 10, 20):
            rng, rows = np.random.default_rng(0), []
            for _ in range(8):
                few, rest = np.split(rng.permutation(epochs), [n])
                fits = evoked.seifa(few.mean(axis=0), before), evoked.seifa_trials(few, before)
                estimates = [few.mean(axis=0), *(fit.clean for fit in fits)]
                rows.append([snr_db(rest.mean(0)[:, before:], x[:, before:]) for x in estimates])
            wins = np.sum(np.array(rows)[:, 1:] > np.array(rows)[:, :1], axis=0)
            print(f"{before} before, {n} trials: mean, seifa, seifa_trials", end=" ")
            print(np.mean(rows, axis=0).round(1), "closer than the mean:", wins)


def into_fusion(n_trials=10):
    """The demo's sources in 6 µV of background and 4 of alpha, without the scanner."""
    times, patterns = np.arange(-25, 126) / 250, _scalp_patterns(0.09)
    waves = np.array([source.peak_uv * source.wave(times) for source in SOURCES])
    mastoids, scores = [CHANNELS.index(name) for name in ("TP9", "TP10")], {}
    for seed in range(3):
        truth, rng, study = (
            simulate_features(12, side=12, seed=seed),
            np.random.default_rng(seed),
            [],
        )
        for subject, strengths in enumerate(truth.map_loadings):
            noise = simulate_recording(
                channels=CHANNELS,
                sfreq=250,
                duration_s=n_trials + 1,
                seed=100 * seed + subject,
                background_uv=6,
                alpha_uv=4,
                brain="field",
            ).clean
            noise = 1e6 * mne.filter.filter_data(noise, 250, 1, 30)[:, 125:-125]
            epochs = noise.reshape(len(CHANNELS), n_trials, -1).swapaxes(0, 1)[:, :, : len(times)]
            epochs = epochs + patterns * strengths * rng.normal(1, 0.25, (n_trials, 1, 3)) @ waves
            epochs -= epochs[:, mastoids].mean(axis=1, keepdims=True)
            study.append(epochs - epochs[:, :, :25].mean(axis=2, keepdims=True))
        means = np.mean(study, axis=1)
        best = np.abs(means.mean(axis=0)).max(axis=1).argmax()
        components = [evoked.subject_components([epochs], 10) for epochs in study]
        sources = {"electrode": means}
        sources["seifa, baseline"] = np.array([evoked.seifa(mean, 25).clean for mean in means])
        sources["seifa, trials"] = np.array(
            [evoked.seifa_trials(subject_trials, 25).clean for subject_trials in study]
        )
        erps = {f"{name}, one channel": estimate[:, best] for name, estimate in sources.items()}
        erps |= {f"{name}, all channels": estimate for name, estimate in sources.items()}
        erps["pool"] = evoked.channel_pools(components, times).weights @ means
        for name, denoised in erps.items():
            found = fusion.joint_ica(denoised, truth.maps, n_components=6, n_runs=3)
            r = np.corrcoef(truth.source_maps, found.maps)[:3, 3:]
            row = []
            for source, match in zip(*linear_sum_assignment(np.abs(r), maximize=True), strict=True):
                wave = np.atleast_2d(found.erps[match])
                wave = wave[np.abs(wave).max(axis=1).argmax()]
                row.append(abs(np.corrcoef(wave, waves[source])[0, 1]))
            scores.setdefault(name, []).append(row)
    for name, rows in scores.items():
        print(f"{name}: |r| with P1, N170, P3", np.mean(rows, 0).round(2), f"{np.mean(rows):.2f}")


if __name__ == "__main__":
    mne.set_log_level("error")
    warnings.simplefilter("ignore", ica.ConvergenceWarning)
    parts = {"denoising": denoising, "paper": paper, "size": size, "trials": trials}
    with threadpool_limits(1):
        (parts | {"fusion": into_fusion})[sys.argv[1]](*sys.argv[2:])
