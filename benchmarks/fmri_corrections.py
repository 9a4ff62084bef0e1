"""What distortion correction, the registration checks and the confounds achieve, and their cost.

    python benchmarks/fmri_corrections.py --data "$EEGFUSE_TEST_DATA" [PART ...]

Times are CPU seconds on one thread.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import _registration_phantoms as phantoms
import nibabel
import numpy as np
from nibabel import Nifti1Image
from nibabel.affines import apply_affine
from nibabel.processing import resample_from_to
from scipy import stats

from eegfuse import fmri
from eegfuse.fmri._resample import subject_points
from eegfuse.simulate._mri import Physiology, Region, simulate_bold, simulate_head
from eegfuse.simulate._mri_field import ECHO_TIMES_S, simulate_fieldmaps, true_field
from eegfuse.simulate._mri_head import BRAIN_CENTRE_MM, field_of_view
from planted.mri import coil_shading, heartbeats

LOCALISER = "localiser-bold/sub-01/func/sub-01_task-localiser_bold.nii.gz"
PLACES = [(42, -22, 52), (-10, -88, 2), (-52, -20, 8), (4, 22, 36), (36, 16, 0), (-8, -18, 8)]


def fields(args):
    """The real pair before and after correction, and the error of a planted field."""
    first, second, phase, magnitude = (
        nibabel.load(args.data / f"field-maps/{name}.nii.gz")
        for name in ("b0_AP", "b0_PA", "phasediff", "magnitude1")
    )
    readout_s = json.loads((args.data / "field-maps/b0_AP.json").read_text())["TotalReadoutTime"]
    total = first.get_fdata() + second.get_fdata()

    def agreement(*images):
        return np.corrcoef([image.get_fdata()[total > np.median(total)] for image in images])[0, 1]

    by_phase = fmri.field_from_phase(phase, magnitude, 0.00246)
    by_pair = fmri.field_from_pair(first, second, "j-", readout_s)
    negated = Nifti1Image(-by_phase.get_fdata(), by_phase.affine)
    print(f"  uncorrected: r = {agreement(first, second):.3f}")
    for name, field in (("phase", by_phase), ("pair", by_pair), ("wrong sign", negated)):
        pair = (fmri.unwarp(x, field, way, readout_s) for x, way in ((first, "j-"), (second, "j")))
        print(f"  {name}: r = {agreement(*pair):.3f}")
    regridded = resample_from_to(by_phase, by_pair, order=1, mode="nearest")
    print(f"  the two fields: r = {agreement(regridded, by_pair):.3f}")

    head = simulate_head(0)
    grid = field_of_view(apply_affine(head.affine, BRAIN_CENTRE_MM), (190, 230, 190), 3.5)
    true = true_field(head, *grid)
    for direction in ("i", "i-", "j", "j-", "k", "k-"):
        maps = simulate_fieldmaps(head, *grid, direction=direction)
        found = (
            fmri.field_from_phase(maps["phasediff"], maps["magnitude"], np.ptp(ECHO_TIMES_S)),
            fmri.field_from_pair(maps["first"], maps["second"], direction, 0.04),
        )
        brain = maps["magnitude"].get_fdata() > 600
        errors = (true, *(image.get_fdata() - true for image in found))
        sizes = [np.sqrt(np.mean(error_hz[brain] ** 2)) for error_hz in errors]
        print(
            "  {}: planted {:.0f} Hz; error by phase {:.1f}, by pair {:.1f}".format(
                direction, *sizes
            )
        )


def first_volumes(file):
    start = nibabel.load(file).slicer[..., 2:8]
    return Nifti1Image(start.get_fdata().mean(axis=3), start.affine)


def registration(args):
    """Real heads under a coil's shading, slabs of a real EPI, and other people's anatomy."""
    mask, fits = fmri.template_mask(8), {}
    points = apply_affine(mask.affine, np.argwhere(mask.get_fdata()))
    for name in ("localiser-bold/sub-01/anat/sub-01_T1w.nii.gz", "head/ch2.nii.gz"):
        t1w = nibabel.load(args.data / name)
        plain = fits[name] = fmri.register_to_template(t1w)
        shaded = coil_shading(t1w, apply_affine(plain.affine, BRAIN_CENTRE_MM))
        both = plain, fmri.register_to_template(shaded)
        first, second = (
            subject_points(registration.affine, registration.displacement, points)
            for registration in both
        )
        moved_mm = np.linalg.norm(first - second, axis=1).mean()
        print(f"  {name}: shading moves the fit by {moved_mm:.2f} mm")

    anatomy_fit, epi = next(iter(fits.values())), first_volumes(args.data / LOCALISER)
    other = first_volumes(args.data / "auditory-bold/sub-01/func/sub-01_task-auditory_bold.nii.gz")
    for title, image in (("localiser", epi), ("auditory", other)):
        for name, fit in fits.items():
            found = fmri.coregister(image, fit.brain)
            figures = {key[15:]: round(value, 2) for key, value in found.quality.items()}
            print(f"  {title} EPI to {name}: {figures}")

    in_place = Nifti1Image(
        epi.dataobj, np.linalg.solve(fmri.coregister(epi, anatomy_fit.brain).affine, epi.affine)
    )
    centre, rng = apply_affine(anatomy_fit.affine, BRAIN_CENTRE_MM), np.random.default_rng(0)
    for height_mm in (-50, -40, -30, -20, 0, 20, 45):
        slab = resample_from_to(
            in_place,
            field_of_view(centre + np.array([0, 0, height_mm]), (216, 216, 45), 3),
            order=1,
        )
        shown = apply_affine(slab.affine, np.argwhere(slab.get_fdata() > slab.get_fdata().mean()))
        pose = phantoms.random_pose(rng, 1.5, 1.5, at_limit=True)
        fit = fmri.coregister(Nifti1Image(slab.dataobj, pose @ slab.affine), anatomy_fit.brain)
        header, error = (
            np.linalg.norm(apply_affine(found - pose, shown), axis=1).mean()
            for found in (np.eye(4), fit.affine)
        )
        verdict = "failed" if fit.failed else "noted" if fit.notes else "passed"
        print(
            f"  slab at {height_mm:+} mm: header {header:.1f} mm off, fit {error:.1f} mm, {verdict}"
        )


def physiology(args):
    """Planted pulse, heart rate, breathing and four jerks; 200 volumes, 6 mm smoothing."""
    n, tr, head = 200, 2.0, simulate_head(0)
    anatomy, rows = fmri.register_to_template(head.t1w, nonlinear=False), {}
    tissue = fmri.segment_tissue(anatomy)
    for seed in range(args.repeats):
        rng = np.random.default_rng(seed)
        beats_s, onsets = heartbeats(n * tr, rng), np.cumsum(rng.uniform(5, 14, 40))
        raw = simulate_bold(
            head,
            n_volumes=n,
            tr=tr,
            regions=[Region(place, 16, onsets, np.ones(40)) for place in PLACES],
            seed=seed,
            motion_mm=0.3,
            physiology=Physiology(beats_s),
            jerks_mm={int(k): rng.choice([-1, 1]) * 0.8 for k in rng.choice(np.arange(10, n), 4)},
        )
        img = fmri.correct_slice_timing(raw.img, raw.slice_times_s, tr)
        moved = fmri.realign(img)
        run = fmri.resample_to_template(img, moved.transforms, raw.offset, anatomy, resolution_mm=4)
        kept = ~fmri.censored_volumes(moved.confounds, 0.5)
        censoring = fmri.select_confounds(moved.confounds, "none", censor_fd_mm=0.5)
        heart = fmri.cardiac_confounds(beats_s, n, tr, slice_times_s=raw.slice_times_s)
        choices = {
            "motion alone": {},
            "censoring": censoring,
            "tissue components": fmri.tissue_confounds(run.bold, run.mask, tissue, tr),
            "cardiac phase": {name: column for name, column in heart.items() if "phase" in name},
            "heart rate": {name: column for name, column in heart.items() if "rate" in name},
            "phase and rate": heart,
            "all": censoring
            | heart
            | fmri.tissue_confounds(run.bold, run.mask, tissue, tr, sample_mask=kept),
        }
        bold, events = fmri.smooth(run.bold, 6, run.mask), (onsets, 0 * onsets, ["a"] * 40)
        voxels = tuple(np.round(apply_affine(np.linalg.inv(bold.affine), PLACES)).astype(int).T)
        places = apply_affine(bold.affine, np.argwhere(inside := run.mask.get_fdata() > 0))
        far = np.linalg.norm(places[:, None] - PLACES, axis=2).min(axis=1) > 30
        for name, added in choices.items():
            confounds = fmri.select_confounds(moved.confounds) | added
            prepared = fmri.BoldRun(bold, run.mask, tr, *events, confounds, tr / 2)
            fit = fmri.fit_glm([prepared], {"a": {"a": 1}}, noise_model="long_memory")
            t, effect = fit.t["a"].get_fdata(), fit.effect["a"].get_fdata()
            error = np.sqrt(np.mean(effect[inside][far] ** 2))
            rows.setdefault(name, []).append(
                [t[voxels].mean(), effect[voxels].mean(), error, fit.dof]
            )
    for name, figures in rows.items():
        ratios = np.divide(figures, rows["motion alone"])[:, 0]
        t, effect, error, dof = np.mean(figures, axis=0)
        print(
            f"  {name}: t {t:.1f} ({ratios.mean():.2f} ± {stats.sem(ratios):.2f} times), effect "
            f"{effect:.2f}%, error elsewhere {error:.3f}%, dof {dof:.0f}"
        )


def write_study(root, n_copies):
    """One subject with a 1 mm T1w, a run of 160 volumes at 3 mm or copies of it, and a pair."""
    head, onsets = simulate_head(0, voxel_mm=1), np.arange(10, 320 * n_copies - 20, 11.3)
    run = simulate_bold(
        head, n_volumes=160, tr=2, regions=[], seed=0, voxel_mm=3, encoding=("j-", 0.04)
    )
    data, maps = (
        np.asarray(run.img.dataobj),
        simulate_fieldmaps(head, run.img.shape, run.img.affine),
    )
    series = np.concatenate([data[..., :: (-1) ** k] for k in range(n_copies)], axis=3)
    bold = {"RepetitionTime": 2, "SliceTiming": run.slice_times_s.tolist(), "B0FieldSource": "b0"}
    files = {
        "anat/sub-01_T1w": (head.t1w, "j", {}),
        "func/sub-01_task-a_bold": (Nifti1Image(series, None, run.img.header), "j-", bold),
        "fmap/sub-01_dir-AP_epi": (maps["first"], "j-", {"B0FieldIdentifier": "b0"}),
        "fmap/sub-01_dir-PA_epi": (maps["second"], "j", {"B0FieldIdentifier": "b0"}),
    }
    for name, (image, direction, sidecar) in files.items():
        stem = root / "sub-01" / name
        stem.parent.mkdir(parents=True, exist_ok=True)
        image.to_filename(f"{stem}.nii")
        encoding = {"PhaseEncodingDirection": direction, "TotalReadoutTime": 0.04}
        stem.with_suffix(".json").write_text(json.dumps(sidecar | encoding))
    rows = "".join(f"{onset:.1f}\t0\tgo\n" for onset in onsets)
    (root / "sub-01/func/sub-01_task-a_events.tsv").write_text(
        f"onset\tduration\ttrial_type\n{rows}"
    )


def run_workflow(root, name, settings):
    """Print each rule's CPU seconds and peak MB, and return the sum of the seconds."""
    (root / "config.yaml").write_text(
        json.dumps({"bids_dir": str(root / "bids"), "fmri": settings})
    )
    words = ["run", root / name, "--config", root / "config.yaml", "--cores", "1"]
    subprocess.run([sys.executable, "-m", "eegfuse", *words], check=True, capture_output=True)
    rules = {}
    for log in sorted((root / name).glob("logs/*/**/*.log")):
        if found := re.search(
            r"([\d.]+) to start, ([\d.]+) to work; peak memory (\d+)", log.read_text()
        ):
            rule = log.relative_to(root / name).parts[1]
            rules[rule] = float(found[1]) + float(found[2]), int(found[3])
    print(
        f"  {name}: " + "; ".join(f"{rule} {s:.1f} s, {mb} MB" for rule, (s, mb) in rules.items())
    )
    return sum(seconds for seconds, _ in rules.values())


def cost(args):
    """A subject's steps in the workflow, with a pair of field maps and without."""
    with tempfile.TemporaryDirectory() as name:
        write_study(Path(name, "bids"), 1)
        corrected = run_workflow(Path(name), "corrected", {"distortion_correction": True})
        plain = run_workflow(Path(name), "plain", {})
    print(f"  {corrected:.1f} s against {plain:.1f} s: {corrected / plain:.2f} times")


def memory(args):
    """The same subject with 1,600 volumes, field maps and tissue components."""
    with tempfile.TemporaryDirectory() as name:
        write_study(Path(name, "bids"), 10)
        run_workflow(Path(name), "long", {"distortion_correction": True, "tissue_components": 5})


def main():
    parts = {part.__name__: part for part in (fields, registration, physiology, cost, memory)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    parser.add_argument("--data", type=Path, required=True, help="the folder of real recordings")
    parser.add_argument("--repeats", type=int, default=5, help="runs in the part physiology")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for name in args.parts or parts:
        print(f"{name}: {parts[name].__doc__}", flush=True)
        parts[name](args)


if __name__ == "__main__":
    main()
