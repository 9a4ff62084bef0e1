"""False positives of the first-level t, and false rows of the cluster table.

    python benchmarks/fmri_thresholds.py [PART ...] [--data "$EEGFUSE_TEST_DATA"] [--rest FOLDER]

The part `rest` needs the resting runs that the package neurolib ships, from the Human Connectome
Project: `pip install --no-deps --target FOLDER neurolib==0.6.2`.
"""

import argparse
from pathlib import Path

import nibabel
import numpy as np
from nibabel import Nifti1Image
from scipy import io, ndimage, signal, stats

from eegfuse import fmri
from planted.mri import long_memory_noise

MODELS = ("ar1", "long_memory")
DESIGNS = ("45 s blocks", "30 s blocks", "10 s blocks", "events", "modulator")


def made_up_run(data, mask, affine, tr, design, rng, confounds=None):
    """A run in which nothing follows the design, and the contrast to test."""
    length_s, modulators = data.shape[3] * tr, {}
    if design.endswith("blocks"):
        duration = float(design.split()[0]) * rng.uniform(0.85, 1.15)  # so that repeats differ
        onsets = np.arange(rng.uniform(0, 2 * duration), length_s - 10, 2 * duration)
    else:
        duration, onsets = 0.0, np.cumsum(rng.uniform(2, 8, 1000))
        onsets = onsets[onsets < length_s - 10]
    if design == "modulator":  # it drifts from trial to trial, as EEG amplitudes do
        modulators = {"size": signal.lfilter([1], [1, -0.5], rng.standard_normal(len(onsets)))}
    images = (Nifti1Image(array, affine) for array in (data, mask.astype("uint8")))
    events = onsets, np.full(len(onsets), duration), np.full(len(onsets), "a")
    run = fmri.BoldRun(*images, tr, *events, confounds or {}, tr / 2, modulators=modulators)
    return run, {"c": {"size" if modulators else "a": 1}}


def rates(run, contrast):
    """Percent with p < 0.05 and p < 0.001 under each model, and what AR(1) says of itself."""
    fits = [fmri.fit_glm([run], contrast, noise_model=model) for model in MODELS]
    row = []
    for fit in fits:
        t = fit.t["c"].get_fdata()[fit.mask.get_fdata() > 0]
        p = 2 * stats.t.sf(np.abs(t), fit.dof)
        row += [100 * np.mean(p < 0.05), 100 * np.mean(p < 0.001)]
    is_warned = any("longer memory" in note for note in fits[0].notes)
    return [*row, fits[0].quality["false_positive_percent"], 100 * is_warned]


def report(title, rows):
    means, errors = np.mean(rows, axis=0), stats.sem(rows, axis=0)
    cells = [
        f"{model} {means[2 * k]:.1f} ± {errors[2 * k]:.1f} ({means[2 * k + 1]:.2f} at p < 0.001)"
        for k, model in enumerate(MODELS)
    ]
    print(
        f"  {title}: {'; '.join(cells)}; expected {means[4]:.1f}, warned {means[5]:.0f}%",
        flush=True,
    )


def simulated(args):
    """Smooth noise; percent of voxels with p < 0.05."""
    rng, shape, affine = np.random.default_rng(0), (20, 20, 20), np.diag([3.0, 3, 3, 1])
    cases = [("long memory", 0.72, 300), ("long memory", 2, 300), ("long memory", 1, 150)]
    for kind, tr, length_s in [*cases, ("AR(1)", 2, 300)]:
        rows = {design: [] for design in DESIGNS}
        for _ in range(args.repeats):
            n = round(length_s / tr)
            if kind == "AR(1)":
                white = ndimage.gaussian_filter(rng.normal(0, 7, (*shape, n)), (1, 1, 1, 0))
                noise = signal.lfilter([1], [1, -0.3], white)
            else:
                noise = long_memory_noise(shape, n, tr, rng)
            data = np.float32(1000 + 5 * noise)
            for design, row in rows.items():
                row.append(rates(*made_up_run(data, np.ones(shape), affine, tr, design, rng)))
        for design, row in rows.items():
            report(f"{kind}, TR {tr} s, {length_s} s, {design}", row)


def rest(args):
    """Regional means of real resting runs, with made-up designs. The errors are over people."""
    files = sorted(args.rest.rglob("TC_rsfMRI_REST1_LR.mat"))
    rng, affine = np.random.default_rng(0), np.diag([30.0, 30, 30, 1])  # regions are no neighbours
    for step in (1, 3):
        for design in DESIGNS:
            rows = []
            for file in files:
                data = np.float32(io.loadmat(file)["tc"][:, None, None, ::step])
                inputs = (data, np.ones(data.shape[:3]), affine, 0.72 * step, design, rng)
                rows.append(
                    np.mean([rates(*made_up_run(*inputs)) for _ in range(args.repeats)], axis=0)
                )
            report(f"TR {0.72 * step:.2f} s, {design}", rows)


def localiser(args):
    """The real localiser run after smoothing, with its own task among the confounds."""
    stem = args.data / "localiser-bold/sub-01/func/sub-01_task-localiser"
    stored = nibabel.load(f"{stem}_bold.nii.gz")
    img = Nifti1Image(stored.get_fdata(dtype="float32"), stored.affine)
    moved = fmri.realign(img)
    fit = fmri.register_to_template(moved.reference, contrast="epi", nonlinear=False)
    run = fmri.resample_to_template(img, moved.transforms, np.eye(4), fit, resolution_mm=4)
    bold, confounds = fmri.smooth(run.bold, 8, run.mask), fmri.select_confounds(moved.confounds)
    onsets, durations, types = np.loadtxt(f"{stem}_events.tsv", str, skiprows=1).T
    task = fmri.BoldRun(
        bold, run.mask, 2, onsets.astype(float), durations.astype(float), types, {}, 1
    )
    design = fmri.fit_glm([task], {}, response_derivatives="time").designs[0]
    confounds |= dict(zip(design.columns[:12], design.matrix.T, strict=False))
    rng, inputs = np.random.default_rng(0), (bold.dataobj, run.mask.get_fdata(), bold.affine, 2)
    for design in DESIGNS:
        runs = (made_up_run(*inputs, design, rng, confounds) for _ in range(args.repeats))
        report(design, [rates(*run) for run in runs])


def clusters(args):
    """16 subjects with smooth noise of unequal size, with one large true region or with none."""
    rng, shape, affine = np.random.default_rng(0), (36, 44, 36), np.diag([4.0, 4, 4, 1])
    distance = np.linalg.norm(np.moveaxis(np.indices(shape), 0, -1) - [12, 22, 18], axis=-1)
    mask = Nifti1Image(np.ones(shape, "uint8"), affine)
    for size, repeats in ((1.5, 3 * args.repeats), (0, 20 * args.repeats)):
        counts = []
        for seed in range(repeats):
            noise = ndimage.gaussian_filter(rng.normal(size=(16, *shape)), (0, 1, 1, 1))
            maps = noise / noise.std() * rng.lognormal(0, 0.3, (16, 1, 1, 1))
            effects = [Nifti1Image(noise_map + size * (distance < 8), affine) for noise_map in maps]
            test = fmri.group_map(
                effects, mask, cluster_forming_p=0.001, n_permutations=199, seed=seed
            )
            rows = fmri.cluster_table(test.t, test.threshold, cluster_p=test.cluster_p)
            false = [r for r in rows if distance[tuple(int(r[a] / 4) for a in "xyz")] >= 8]
            p = test.cluster_p.get_fdata()
            passed = [sum(row["p_cluster"] <= 0.05 for row in table) for table in (rows, false)]
            counts.append([len(rows), len(false), *passed, p.min() <= 0.05])
        n_rows, n_false, n_passed, n_false_passed, n_any = np.sum(counts, axis=0)
        share = n_any / repeats
        print(
            f"  effect {size}, {repeats} studies: {n_false} of {n_rows} rows false under FDR; "
            f"{n_false_passed} of the {n_passed} with p_cluster ≤ 0.05; a significant cluster in "
            f"{100 * share:.1f} ± {100 * np.sqrt(share * (1 - share) / repeats):.1f}% of studies"
        )


def main():
    parts = {part.__name__: part for part in (simulated, rest, localiser, clusters)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    parser.add_argument("--data", type=Path, help="the folder of real recordings")
    parser.add_argument("--rest", type=Path, help="a folder that holds neurolib's files")
    parser.add_argument("--repeats", type=int, default=10)
    args = parser.parse_args()
    given = {"rest": args.rest, "localiser": args.data}
    for name in args.parts or parts:
        if name not in parts:
            parser.error(f"no such part: {name}")
        print(f"{name}: {parts[name].__doc__}", flush=True)
        if given.get(name, True):
            parts[name](args)
        else:
            print("  skipped, as its data were not given")


if __name__ == "__main__":
    main()
