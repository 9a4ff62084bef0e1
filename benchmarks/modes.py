"""Speed and accuracy of `eegfuse.modes`.

    EEGFUSE_TEST_DATA=folder python benchmarks/modes.py PART...

Parts: speed, threads, agreement, spikes, curves, ecg, blinks, cry.
"""

import sys
import time

import numpy as np
from modes_data import DATA, ecg, eeg, emg
from scipy import signal
from threadpoolctl import threadpool_limits

from eegfuse import modes
from eegfuse.simulate import _modes as planted
from planted.modes import band_noise, mixed, relative_error


def timed(call, clock=time.process_time):
    start = clock()
    return call(), clock() - start


def speed():
    from PyEMD import EEMD, EMD

    x = band_noise(10_000, 1000, (1, 500), slope=1)
    modes.eemd(x, 2)
    eegfuse_s = np.median([timed(lambda: modes.eemd(x, 100, 0.2, 10, 10))[1] for _ in range(3)])
    # EMD-signal scales its noise by the signal's range.
    peer = EEMD(100, 0.2 * x.std() / np.ptp(x), ext_EMD=EMD(FIXE=10), parallel=False)
    other = timed(lambda: peer.eemd(x, max_imf=10))[1]
    print(f"EEMD: {eegfuse_s:.3f} s, EMD-signal {other:.2f} s, ratio {other / eegfuse_s:.1f}")


def threads():
    x = band_noise(10_000, 1000, (1, 500), slope=1)
    modes.eemd(x, 2)
    runs = [
        [timed(lambda n=n: modes.eemd(x, n_modes=10, n_jobs=n), time.perf_counter) for n in (1, 2)]
        for _ in range(5)
    ]
    one, two = (min(run[k][1] for run in runs) for k in (0, 1))
    same = all(np.array_equal(a[0], b[0]) for a, b in runs)
    print(f"wall clock: {one:.3f} s, two threads {two:.3f} s, ratio {one / two:.2f}; same: {same}")


def agreement():
    from PyEMD import EMD

    t = np.arange(4000) / 1000
    tones = [np.sin(2 * np.pi * f * t + f) for f in (80, 17, 3)]
    for n_sifts, peer in ((10, EMD(FIXE=10)), (None, EMD())):
        eegfuse_modes, other = modes.emd(sum(tones), n_sifts=n_sifts), peer.emd(sum(tones))
        for name, rows in (("truth", tones), ("EMD-signal", other)):
            r = [np.corrcoef(eegfuse_modes[k], rows[k])[0, 1] for k in range(3)]
            print(f"n_sifts={n_sifts}, against {name}: {np.round(r, 4)}")


def best_error(truth, found):
    return min(relative_error(truth, source) for source in found.contributions)


def qrs_train():
    """A real QRS complex every 0.75 s for 10 s at 1 kHz, with zeros between."""
    record = ecg(0, 10)
    peak = 1000 + record[1000:2000].argmax()
    qrs = record[peak - 60 : peak + 60]
    qrs = qrs - np.linspace(qrs[0], qrs[-1], len(qrs))
    return np.tile(np.pad(qrs, 315), 14)[:10_000]


def spikes():
    trains = {"real QRS": qrs_train()}
    trains["Ricker wavelet"] = planted.spikes(10_000, 1000, np.arange(0.4, 10, 0.75))
    for name, train in trains.items():
        inputs = [mixed(train, band_noise(10_000, 1000, (10, 180), seed), 1) for seed in range(8)]
        errors = [best_error(train, modes.eemd_ica(x, noise=2)) for x in inputs]
        print(f"{name}: median {np.median(errors):.1%}, {min(errors):.1%} to {max(errors):.1%}")


def curves():
    raw = next(eeg("attention-eeg", "*.set"))[1]
    brain = signal.resample_poly(raw.filter(0.5, 30, verbose="error").get_data("Cz")[0], 125, 64)
    brain, muscle = brain[5000:7500], emg("emg_1.txt")[10_000:20_000]
    slow_muscle = signal.resample_poly(muscle, 1, 4)
    background = brain / brain.std() + 0.5 * slow_muscle / slow_muscle.std()
    experiments = {
        "oscillation": (np.sin(2 * np.pi * 4 * np.arange(2500) / 250), background, 250, (3, 5)),
        "spike": (qrs_train(), muscle, 1000, (1, 40)),
    }
    for name, (truth, noise, sfreq, band) in experiments.items():
        print(f"{name}\n| NSR | EEMD-ICA, noise 2 | noise 0.2 | wavelet ICA | SCICA | filter |")
        sections = signal.butter(4, band, "bandpass", fs=sfreq, output="sos")
        for nsr in (0.05, 0.1, 0.25, 0.5, 0.75, 1, 1.5, 2):
            x = mixed(truth, noise, nsr)
            found = [modes.eemd_ica(x, noise=2), modes.eemd_ica(x, noise=0.2)]
            found += [modes.wavelet_ica(x), modes.single_channel_ica(x)]
            errors = [best_error(truth, each) for each in found]
            errors.append(relative_error(truth, signal.sosfiltfilt(sections, x, padlen=2 * sfreq)))
            print(f"| {nsr} |", *(f"{100 * error:.0f} |" for error in errors))


def heart():
    for name in ("emg.txt", "emg_1.txt"):
        muscle = emg(name)[:60_000]
        print(f"{name} alone: {len(modes.remove_ecg(muscle, 1000).events_s)} beats")
        for start_s, lead, nsr in ((0, 0, 1), (600, 0, 1), (1200, 1, 1), (0, 0, 0.5), (0, 0, 2)):
            truth = ecg(start_s, 60, lead)
            x = mixed(truth, muscle, nsr)
            found, seconds = timed(lambda x=x: modes.remove_ecg(x, 1000))
            print(
                f"{name}, lead {lead} from {start_s} s, NSR {nsr}: {len(found.events_s)} beats, "
                f"error {relative_error(truth, found.extracted):.1%}, {seconds:.1f} s"
            )


def blinks():
    import mne

    from eegfuse.eeg._few_channels import clean_few_channels

    raw = next(eeg("attention-eeg", "*.set"))[1].filter(1, 30, verbose="error")
    brain, rng = raw.get_data("Oz")[0], np.random.default_rng(0)
    for count in (3, 60):
        truth = 150e-6 * planted.blinks(len(brain), 128, rng.uniform(1, raw.times[-1] - 1, count))
        found = modes.remove_blinks(brain + truth, 128)
        error = relative_error(truth, found.extracted)
        print(f"{count} planted blinks in real EEG: {len(found.events_s)} found, error {error:.0%}")
    rows = []
    for _, raw in eeg("oddball-eeg", "*.vhdr"):
        raw.filter(1, 30, verbose="error")
        starts, lags = np.arange(256, raw.n_times - 256, 230), np.arange(154)
        wave, added = 10e-6 * np.exp(-0.5 * ((lags / 256 - 0.33) / 0.06) ** 2), raw.get_data()
        added[:, starts[:, None] + lags] += wave
        cleaning = clean_few_channels(raw)
        other = clean_few_channels(mne.io.RawArray(added, raw.info, verbose="error"))
        before, after, probed = (
            each.get_data()[:, starts[:, None] + lags] for each in (raw, cleaning.raw, other.raw)
        )
        quiet = [np.mean(np.ptp(x, axis=2).max(axis=0) < 100e-6) for x in (before, after)]
        kept = (probed - after).mean(axis=(0, 1)) @ wave / (wave @ wave)
        rows.append([cleaning.quality["n_blinks_removed"], *quiet, kept])
    print(f"{len(rows)} oddball runs: blinks, epochs under 100 µV before and after, response kept")
    for name, summary in (("least", np.min), ("mean", np.mean), ("most", np.max)):
        print(name, summary(rows, axis=0).round(3))


def cry():
    from scipy.io import wavfile

    for name, options in {
        "plain": {},
        "weak fundamental": {"harmonics": (0.3, 1, 0.6), "pitch_hz": 400},
        "noisy": {"noise": 0.2},
    }.items():
        misses, counts = [], []
        for seed, r in enumerate((-0.8, -0.4, 0, 0.4, 0.8)):
            bouts = modes.cry_bouts(planted.cry(r, seed=seed, **options), 8000)
            misses.append(modes.summarise_bouts(bout.correlation for bout in bouts).mean - r)
            counts.append(len(bouts))
        print(f"{name}: largest miss {np.abs(misses).max():.3f}; bouts {counts}")
    for file in sorted((DATA / "cry").glob("*.wav")):
        sfreq, sound = wavfile.read(file)
        bouts = modes.cry_bouts(sound, sfreq)
        pitch = np.nanmedian(np.concatenate([b.fundamental for b in bouts])) if bouts else np.nan
        print(file.stem, f"{pitch:.0f} Hz", modes.summarise_bouts(b.correlation for b in bouts))


PARTS = {part.__name__: part for part in (speed, threads, agreement, spikes, curves, blinks, cry)}
PARTS["ecg"] = heart

if __name__ == "__main__":
    with threadpool_limits(1):
        for part in sys.argv[1:] or PARTS:
            PARTS[part]()
