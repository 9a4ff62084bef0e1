"""The link trial by trial, on hybrids of real EEG and real BOLD noise.

python benchmarks/single_trials.py measures | power | troubles | real | cost [STUDIES]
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
    attention_raw,
    attention_uv,
    bold_run,
    in_own_process,
    picture_trials,
    resting_scans,
    share,
    stored_run,
    write_run,
)
from scipy.stats import spearmanr, ttest_1samp, zscore
from threadpoolctl import threadpool_limits

from eegfuse import eeg, fmri, fusion, stats
from planted.hybrid import SIDE, TR, TROUBLES, hybrid_subject, region_shapes

WINDOWS = {"early": (0.12, 0.22), "late": (0.23, 0.47)}
MASK = np.ones((SIDE,) * 3, bool)
N_SUBJECTS = 16


def subjects(count, seed, **options):
    rng, raw, scans = np.random.default_rng(seed), attention_raw(), resting_scans()
    for number in rng.permutation(count):
        scan = scans[number % len(scans)]
        yield hybrid_subject(attention_uv(), raw.ch_names, 128, scan, rng, **options)


def amplitudes(subject, channels=slice(None)):
    epoch = (subject.times >= -0.1) & (subject.times <= 0.5)
    trials, times = subject.trials[:, channels][..., epoch], subject.times[epoch]
    return [fusion.trial_amplitudes(trials, times, window) for window in WINDOWS.values()]


def one_channel(subject):
    """The usual measure, for comparison: the window's mean at its best channel, as z scores."""
    values = []
    for start, stop in WINDOWS.values():
        means = subject.trials[..., (subject.times >= start) & (subject.times <= stop)].mean(axis=2)
        average = np.nanmean(means, axis=0)
        best = np.abs(average).argmax()
        values.append(zscore(np.sign(average[best]) * means[:, best], nan_policy="omit"))
    return values


def first_level(subject, values, adjusted=True, with_times=False):
    """Measures × voxels."""
    bold = bold_run(subject.bold, TR, subject.onsets_s)
    if adjusted:
        values = np.where(fusion.moved_trials(bold, subject.displacement_mm), np.nan, values)
    regressors = {
        name: replace(fusion.trial_regressor(bold, measured), beside=tuple(WINDOWS))
        for name, measured in zip(WINDOWS, values, strict=True)
    }
    nuisances = {}
    if adjusted:
        columns = {"response_time": subject.response_times_s} if with_times else {}
        nuisances = fusion.physiological_nuisances(bold, subject.displacement_mm)
        nuisances["trials"] = fusion.trial_nuisances(
            bold, np.isnan(values[0]), subject.displacement_mm, columns
        )
    fit = fusion.fit_regressors([fusion.RegressorRun(bold, regressors, nuisances)], n_shifts=0)
    return np.array([np.asarray(fit.maps[name].effect.dataobj)[MASK] for name in WINDOWS])


def task_map(subject):
    glm = fmri.fit_glm(
        [bold_run(subject.bold, TR, subject.onsets_s)], {"go": {"go": 1}}, noise_model="ols"
    )
    return np.asarray(glm.effect["go"].dataobj)[MASK]


def measures(count=100):
    few = [attention_raw().ch_names.index(name) for name in "Fz Cz Pz Oz P7 P8".split()]
    ways = {"one channel": one_channel, "filter": amplitudes}
    ways["filter, six channels"] = lambda subject: amplitudes(subject, few)
    r = {name: [] for name in ways}
    for subject in subjects(count, 0):
        for name, measure in ways.items():
            r[name].append(np.diag(np.corrcoef(measure(subject), subject.sizes.T)[:2, 2:]))
    for name, values in r.items():
        error = np.std(values, axis=0).max() / np.sqrt(count)
        print(f"{name}: r = {np.mean(values, axis=0).round(2)} (SE {error:.2f})")


def power(n_studies=40):
    cores = region_shapes().reshape(3, -1) > 0.25
    whole, plain, right, wrong, verdicts = [], [], [], [], []
    for seed in range(n_studies):
        group = list(subjects(N_SUBJECTS, seed))
        effects = np.array([first_level(subject, amplitudes(subject)) for subject in group])
        simple = np.array([first_level(subject, one_channel(subject)) for subject in group])
        for hits, maps in ((whole, effects), (plain, simple)):
            for wave in range(2):
                p_values = stats.sign_flip_test(maps[:, wave], seed=seed).p_values
                hits.append(p_values[cores[wave]].min() <= 0.05)
        links = fusion.trial_links(effects, list(map(task_map, group)), MASK, seed=seed)
        verdict = stats.judge(links.pairs.p_values, study_p=links.p_value)
        is_own = cores[:2, links.region_peaks]
        right += list((verdict.found & is_own).any(axis=1))
        wrong.append((verdict.found & ~is_own).any())
        verdicts.append(verdict.passes)
    print(f"whole brain: {share(whole)}; by wave {np.mean(np.reshape(whole, (-1, 2)), axis=0)}")
    print(f"whole brain, one channel: {share(plain)}")
    print(f"right pair: {share(right)}; any wrong pair: {share(wrong)}; verdict: {share(verdicts)}")


def troubles(n_studies=200, n_people=320):
    """Studies are drawn from a pool of subjects, who cost far more than a group's test does."""
    for trouble in (None, *TROUBLES):
        pool = {"adjusted": [], "not adjusted": []}
        task = []
        for subject in subjects(n_people, 1, link=0, trouble=trouble):
            values = amplitudes(subject)
            pool["adjusted"].append(first_level(subject, values, True, trouble == "response_time"))
            if len(task) < 96:
                pool["not adjusted"].append(first_level(subject, values, False))
                task.append(task_map(subject))
        rng, results = np.random.default_rng(0), []
        for name, effects in pool.items():
            hits, effects = [], np.array(effects)
            for seed in range(n_studies if name == "adjusted" else 50):
                chosen = effects[rng.choice(len(effects), N_SUBJECTS, replace=False)]
                links = fusion.trial_links(chosen, task[:16], MASK, n_permutations=199, seed=seed)
                hits.append(links.p_value <= 0.05)
            results.append(f"{name} {share(hits)}")
        print(f"{trouble or 'no trouble'}: {'; '.join(results)}", flush=True)


def real():
    events = pd.read_csv(next(DATA.glob("attention-eeg/sub-01/eeg/*_events.tsv")), sep="\t")
    answered = events[(events.trial_type == "square") & (events.trial_type.shift(-1) == "rt")]
    times_s = events.onset.shift(-1)[answered.index].to_numpy() - answered.onset.to_numpy()
    erps = eeg.average_epochs(
        [(attention_raw(), {"go": answered.onset})], epoch=(-0.1, 0.9), reject_uv=None
    )
    trials, times = 1e6 * erps.trials["go"].data, erps.evokeds[0].times
    pz = trials[:, erps.evokeds[0].ch_names.index("Pz")]
    late = (times >= 0.25) & (times <= 0.65)
    for name, values in (
        ("filter", fusion.trial_latencies(trials, times, (0.25, 0.65))),
        ("peak at Pz", times[late][pz[:, late].argmax(axis=1)]),
    ):
        rho, p = spearmanr(values, times_s[erps.trials["go"].index])
        print(
            f"P3 latency against response time, {name}: rho {rho:.2f}, p {p:.2g}, n {len(values)}"
        )
    data, _, conditions, _ = picture_trials()
    for window in ((0, 0.06), (0.22, 0.26), (0.3, 0.4)):
        areas = []
        for trials, names in zip(data, conditions, strict=True):
            second = np.char.startswith(names, "S2")
            is_first = names[second] == "S2 nomatch"
            areas.append(
                fusion.trial_discriminant(
                    trials[second], np.arange(256) / 256, window, is_first
                ).auc
            )
        error, p = np.std(areas, ddof=1) / np.sqrt(len(areas)), ttest_1samp(areas, 0.5).pvalue
        print(
            f"nomatch against match, {window} s: AUC {np.mean(areas):.2f} (SE {error:.2f}), p "
            f"{p:.2g}"
        )


def _fit(kind, file):
    onsets_s, rng = np.arange(5, 3180, 4.0), np.random.default_rng(0)
    bold = stored_run(file, onsets_s)
    start = time.process_time()
    with threadpool_limits(1):
        if kind == "fit_glm":
            fmri.fit_glm([bold], {"go": {"go": 1}})
        else:
            values = {name: rng.normal(size=len(onsets_s)) for name in "abc"}
            regressors = {
                n: replace(fusion.trial_regressor(bold, v), beside=tuple(values))
                for n, v in values.items()
            }
            moved_mm = rng.uniform(0, 0.2, 1600)
            nuisances = fusion.physiological_nuisances(bold, moved_mm)
            nuisances["trials"] = fusion.trial_nuisances(bold, None, moved_mm)
            fusion.fit_regressors([fusion.RegressorRun(bold, regressors, nuisances)], n_shifts=0)
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def cost():
    with tempfile.TemporaryDirectory() as folder:
        in_own_process(write_run, f"{folder}/run.npz", 1600)
        peer, ours = (
            in_own_process(_fit, kind, f"{folder}/run.npz") for kind in ("fit_glm", "trials")
        )
    print(
        f"three measures: {ours[0] / peer[0]:.2f} times fit_glm's {peer[0]:.1f} s; {ours[1]:.2f} GB"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        globals()[sys.argv[1]](*map(int, sys.argv[2:]))
