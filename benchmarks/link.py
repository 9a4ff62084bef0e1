"""The tests of the link on simulated groups: false alarms, power, and the quality of components.

python benchmarks/link.py level | others | power | naming | components | bands [STUDIES]
"""

import sys

import numpy as np
from scipy.optimize import linear_sum_assignment
from threadpoolctl import threadpool_limits

from eegfuse import fusion
from planted.groups import simulate_group

N_PERMUTATIONS = 199
HARDER = ("overlapping", "channels", "extended", "hardest")


def table(cases, measure, n_studies, form=".1%"):
    """A row for each (scenario, subjects, link): the mean of each figure that ``measure`` gives."""
    for row, (scenario, n, link, *options) in enumerate(cases):
        seeds = range(100_000 * (row + 1), 100_000 * (row + 1) + n_studies)
        # One link of three falls on each source in turn.
        links = [0.8 * np.eye(3)[seed % 3] if link == "one" else link for seed in seeds]
        results = [
            measure(simulate_group(n, scenario, link=strength, seed=seed), seed, *options)
            for seed, strength in zip(seeds, links, strict=True)
        ]
        means = (f"{key} {np.mean([r[key] for r in results]):{form}}" for key in results[0])
        print(scenario, n, link, *options, "|", ", ".join(means), flush=True)


def verdict(group, seed, nuisance=None):
    test = fusion.linking_test(
        group.erps,
        group.maps,
        N_PERMUTATIONS,
        seed,
        covariates=getattr(group, nuisance) if nuisance else None,
        times=group.times,
        mask=group.mask,
    )
    parts = {key: test.parts.get(key, 1) <= 0.05 for key in ("rv", "pairs", "relative")}
    flags = {"gain only": test.gain_only, "one subject": test.carried_by is not None}
    return {"study-wide": test.p_value <= 0.05, **parts, **flags}


def level(n_studies=1000):
    cases = [(name, 20, 0) for name in ("movers", "outlier", "realistic", "hardest")]
    cases += [("movers", 40, 0), ("sites", 40, 0, "sites"), ("ages", 40, 0, "ages")]
    table(cases, verdict, n_studies)
    table([("sites", 40, 0), ("gain", 20, 0), ("gain", 40, 0)], verdict, n_studies // 5)


def power(n_studies=200):
    cases = [("realistic", n, link) for link in (0.8, 0.5, "one") for n in (12, 20, 30, 40, 60)]
    cases += [(name, n, 0.8) for name in HARDER for n in (20, 40)]
    table([*cases, ("sites", 40, 0.8, "sites")], verdict, n_studies)


def other_tests(group, seed, nuisance=None):
    data, draws = (group.erps, group.maps), {"n_permutations": N_PERMUTATIONS, "seed": seed}
    draws["covariates"] = getattr(group, nuisance) if nuisance else None
    regions = {str(i): blob > 0.3 * blob.max() for i, blob in enumerate(group.source_maps)}
    fit = fusion.joint_ica(*data, n_runs=1)
    found = {
        "CCA": fusion.cca_fusion(*data, **draws),
        "parallel ICA": fusion.parallel_ica(*data, **draws),
        "regions": fusion.correlate_regions(*data, group.times, regions, **draws),
        "components": fusion.component_links(*data, fit, **draws),
    }
    # A measure such as head motion, which rises with a subject's noise and not with any source.
    noise = np.std(group.erps[..., group.times < 0].reshape(len(group.erps), -1), axis=1)
    columns = {"noise": noise, "noisy": np.where(noise > np.quantile(noise, 0.7), "yes", "no")}
    for name, values in columns.items():
        found[name] = fusion.relate_loadings(fit.loadings, {name: values}, 199, seed)[name]
    return {name: test.p_values.min() <= 0.05 for name, test in found.items()}


def others(n_studies=300):
    cases = [(name, 20, 0) for name in ("outlier", "movers", "realistic")]
    table([*cases, ("sites", 40, 0, "sites")], other_tests, n_studies)
    table([("realistic", 20, 0.8)], other_tests, n_studies // 3)


def named(group, seed):
    links = fusion.wave_region_links(
        group.erps, group.maps, group.times, group.mask, n_permutations=N_PERMUTATIONS, seed=seed
    )
    waves = np.abs(group.source_erps).reshape(3, -1, len(group.times)).max(axis=1)
    wave_of = np.abs(links.latencies_s[:, None] - group.times[waves.argmax(axis=1)]).argmin(axis=1)
    region_of = np.abs(group.source_maps[:, links.peak_voxels]).argmax(axis=0)
    right, passed = np.outer(wave_of == seed % 3, region_of == seed % 3), links.p_values <= 0.05
    study = verdict(group, seed)
    reported = passed & study["study-wide"] & (not study["gain only"])
    return {
        "right pair": (passed & right).any(),
        "wrong pair": (passed & ~right).any(),
        "right in the report": (reported & right).any(),
        "wrong in the report": (reported & ~right).any(),
    }


def any_named(group, seed, nuisance=None):
    draws = {"n_permutations": N_PERMUTATIONS, "seed": seed}
    draws["covariates"] = getattr(group, nuisance) if nuisance else None
    links = fusion.wave_region_links(group.erps, group.maps, group.times, group.mask, **draws)
    return {"any pair": links.p_values.min() <= 0.05}


def naming(n_studies=400):
    cases = [("realistic", n, "one") for n in (20, 40, 60)]
    table(cases + [(name, 40, "one") for name in HARDER], named, n_studies)
    table([(name, 20, 0) for name in ("movers", "outlier")], any_named, n_studies)
    table([("sites", 40, 0, "sites")], any_named, n_studies)


def matched(group, fit):
    """For each source its component, and the correlations of their waves and of their maps."""
    erp_r, map_r = (
        np.corrcoef(truth.reshape(3, -1), found.reshape(len(found), -1))[:3, 3:]
        for truth, found in ((group.source_erps, fit.erps), (group.source_maps, fit.maps))
    )
    chosen = linear_sum_assignment(np.abs(erp_r), maximize=True)
    return chosen[1], erp_r[chosen], map_r[chosen]


def recovered(group, seed):
    figures = {}
    for name, prepare in (("as given", False), ("prepared", True)):
        fit = fusion.joint_ica(group.erps, group.maps, n_runs=3, prepare=prepare, times=group.times)
        _, erp_r, map_r = matched(group, fit)
        figures[f"{name}: components"] = len(fit.maps)
        figures |= {f"{name}: waves": np.abs(erp_r).mean(), f"{name}: maps": np.abs(map_r).mean()}
    return figures


def components(n_studies=40):
    cases = [(name, 20, 0.8) for name in ("plain", "movers", "outlier", "realistic")]
    table(cases + [(name, 40, 0.8) for name in ("realistic", *HARDER)], recovered, n_studies, ".2f")


def held(group, seed, how):
    prepare = how == "prepared"
    fit = fusion.joint_ica(group.erps, group.maps, n_runs=3, prepare=prepare, times=group.times)
    found = fusion.bootstrap_intervals(group.erps, group.maps, fit, 50, seed)
    chosen, erp_r, _ = matched(group, fit)
    strengths = group.erp_loadings
    if prepare:
        strengths = (
            strengths
            / fusion.prepare_features(group.erps, group.maps, group.times).erp_gains[:, None]
        )
    truth = group.source_erps * (np.sign(erp_r) * np.sqrt(np.mean(strengths**2, axis=0)))[:, None]
    inside = (found.erps[0, chosen] <= truth) & (truth <= found.erps[1, chosen])
    wave, peak = np.abs(truth) > 0.05 * np.abs(truth).max(axis=1)[:, None], np.abs(truth).argmax(1)
    low, high = found.latencies[:, chosen]
    return {
        "within the wave": inside[wave].mean(),
        "latency": np.mean((low <= peak) & (peak <= high)),
    }


def bands(n_studies=30):
    cases = [
        (name, 20, 0.8, how) for name in ("plain", "realistic") for how in ("as given", "prepared")
    ]
    table(cases, held, n_studies)


if __name__ == "__main__":
    parts = (level, others, power, naming, components, bands)
    with threadpool_limits(1):
        {part.__name__: part for part in parts}[sys.argv[1]](*map(int, sys.argv[2:]))
